"""The two maps of check. The one that zooms is used in a real browser, as a user would."""

import csv
import xml.etree.ElementTree as ElementTree

import numpy as np
import pytest
import yaml
from browser import DESKTOP, PHONE, browser, opened  # noqa: F401
from support import tiny_network, tiny_ocean, write_config

from hdplugin import commands
from hdplugin.check.map import page as map_page
from hdplugin.demo.files import write_discharge
from hdplugin.errors import HdPluginError

# ruff: noqa: F811

HOSTILE = '</script><img src=x onerror="alert(1)"> $\\frac$'
LON, LAT = 175 + 0.5 * np.arange(20), 2.5 - 0.5 * np.arange(10)  # across the date line, with the sea in the west
RIVERS = {"Große Aa": (1, 8, 900), HOSTILE: (4, 8, 100), "Dry Fork": (6, 8, 0), "Lost River": (8, 10, 400)}


def case(folder, **ocean):
    """Four rivers flow west, each by its row, its last column and its flow. The last ends in a sink near the coast."""
    fdir, flow = np.full((10, 20), -1), np.zeros((10, 20))
    fdir[:, 9:] = 4
    fdir[:, 9] = 2
    with (folder / "names.csv").open("w", newline="", encoding="utf-8") as names:
        table = csv.writer(names)
        table.writerow(["name", "lon", "lat"])
        for name, (row, column, size) in RIVERS.items():
            fdir[row, 9] = 4
            fdir[row, column] = 5 if name == "Lost River" else 0
            flow[row, column] = size
            table.writerow([name, LON[column], LAT[row]])
    fdir[7:, 9] = -1
    fdir[[7, 9], 10:] = -1
    network = tiny_network(folder, fdir, LON, LAT)
    write_discharge(folder / "flow.nc", network, [flow] * 2)
    return write_config(
        folder,
        river={"network": network.path, "names": "names.csv"},
        correction={"method": "none"},
        ocean={"grid": tiny_ocean(folder, np.broadcast_to(LON < 179.2, (10, 20)), LON, LAT)} | ocean,
        replay={"input": "flow.nc", "output": "inflow.nc"},
    )


def river(config, name):
    rivers = commands.check(config).rivers
    row = rivers["name"].tolist().index(name)
    return {key: column[row] for key, column in rivers.items()}


def circles(axes, label):
    return next(each for each in axes.collections if each.get_label() == label)


def test_the_picture_sizes_rivers_by_flow_and_crops_none(tmp_path):
    axes = commands.check(case(tmp_path)).draw().axes[0]
    delivered, dropped = circles(axes, "delivered"), circles(axes, "dropped near the coast")
    largest, smaller, dry = delivered.get_sizes()
    assert (largest / smaller, largest / dropped.get_sizes()[0]) == pytest.approx((9, 9 / 4))
    assert 0 < dry < smaller
    x, y = np.concatenate([delivered.get_offsets(), dropped.get_offsets()]).T
    assert axes.get_xlim()[0] < x.min() and x.max() < axes.get_xlim()[1] < axes.get_xlim()[0] + 15
    assert axes.get_ylim()[0] < y.min() and y.max() < axes.get_ylim()[1]
    assert "Lost River, 400 m³/s, sink" in [text.get_text() for text in axes.texts]


def test_the_picture_zooms_in_on_a_global_ocean(tmp_path):
    config = case(tmp_path)
    lon, lat = np.arange(0, 360.0), np.arange(-80, 81.0)
    tiny_ocean(tmp_path, ~((lon > 179.2) & (lon < 200) & (np.abs(lat[:, None]) < 10)), lon, lat)
    axes = commands.check(config).draw().axes[0]
    assert np.ptp(axes.get_xlim()) < 15 and np.ptp(axes.get_ylim()) < 15


def test_the_picture_has_a_colour_bar_only_for_cells_that_can_be_seen(tmp_path):
    config = case(tmp_path)
    assert len(commands.check(config).draw().axes[0].child_axes) == 1
    lon, lat = np.arange(178.9, 179.3, 0.05), np.arange(-2.5, 3, 0.004)
    tiny_ocean(tmp_path, np.broadcast_to(lon < 179.2, (len(lat), len(lon))), lon, lat)
    assert commands.check(config).draw().axes[0].child_axes == []


def test_formats(tmp_path):
    config = case(tmp_path)
    result = commands.check(config, plot=tmp_path / "map.SVG")
    assert ElementTree.parse(tmp_path / "map.SVG").find(".//img") is None
    assert '<img alt="The result as a picture"' in result._repr_html_()
    with pytest.raises(HdPluginError, match=r"End the name with \.html"):
        commands.check(config, plot=tmp_path / "map.gif")


def view(page):
    return page.evaluate("currentView()")


def pixel(page, lon, lat):
    """Where a place is on the screen. The map's axes take room at its left and below it."""
    seen, frame = view(page), page.locator("#map").bounding_box()
    east = (lon - seen["left"]) % 360 + seen["left"]
    from_right, from_top = (seen["right"] - east) / seen["dx"], (seen["top"] - lat) / seen["dy"]
    return frame["x"] + frame["width"] - from_right, frame["y"] + from_top


def copied(page):
    page.get_by_role("button", name="Copy").click()
    page.get_by_text("Copied.").wait_for()
    return yaml.safe_load(page.evaluate("navigator.clipboard.readText()"))


@pytest.mark.parametrize("device", [DESKTOP, PHONE], ids=["desktop", "phone"])
def test_find_a_river_zoom_to_it_and_copy_its_override(tmp_path, browser, device):
    commands.check(case(tmp_path), plot=tmp_path / "map.html")
    with opened(browser, tmp_path / "map.html", device) as page:
        page.wait_for_selector("body[data-ready]")
        assert page.locator("#list b").all_text_contents() == ["Lost River", "Große Aa", HOSTILE, "Dry Fork"]
        assert page.locator("img").count() == 0
        page.get_by_label("Zoom out").click()
        before = view(page)
        page.get_by_label("Find a river").fill("lost")
        page.locator("#list button").click()
        after = view(page)
        middle = (after["left"] + after["right"]) / 2 % 360, (after["bottom"] + after["top"]) / 2
        assert middle == pytest.approx((LON[10], LAT[8]), abs=1e-3)
        assert after["dy"] < before["dy"]
        assert "400 m³/s" in page.locator("#figures").inner_text()
        offered = copied(page)

        page.get_by_role("button", name="Choose a cell").click()
        press = page.touchscreen.tap if device is PHONE else page.mouse.click
        press(*pixel(page, LON[7] + 0.1, LAT[7] - 0.1))
        page.wait_for_selector("#aim[aria-pressed=false]")
        chosen = copied(page)
        page.get_by_role("button", name="Leave out").click()
        left_out = copied(page)
        assert page.evaluate("document.documentElement.scrollWidth") == device["viewport"]["width"]

    assert river(case(tmp_path, overrides=[offered]), "Lost River")["distance_km"] < 120
    aimed = river(case(tmp_path, overrides=[chosen]), "Lost River")
    assert (aimed["target_lon"], aimed["target_lat"]) == (LON[7], LAT[7])
    assert river(case(tmp_path, overrides=[left_out]), "Lost River")["status"] == "left out"


def test_the_mouse_zooms_and_picks_and_a_large_ocean_keeps_its_coast(tmp_path, browser, monkeypatch):
    monkeypatch.setattr(map_page, "MOST_CELLS", 35)
    commands.check(case(tmp_path), plot=tmp_path / "map.html")
    with opened(browser, tmp_path / "map.html") as page:
        page.wait_for_selector("body[data-ready]")
        assert page.evaluate("data.cells.count") == 30  # three of nine columns
        before = view(page)
        page.mouse.click(*pixel(page, LON[8], LAT[4]))
        page.wait_for_selector("#card:visible")
        assert page.locator("#name").text_content() == HOSTILE
        scale = page.locator("#scale").text_content()
        page.mouse.wheel(0, -300)
        page.wait_for_selector(f"#scale:not(:text-is('{scale}'))")
        assert view(page)["dy"] < before["dy"]
        page.get_by_label("Find a river").fill("179, -0.4")
        assert page.locator("#list b").first.text_content() == "Dry Fork"


def test_on_a_phone_a_label_at_the_right_edge_goes_to_the_left(tmp_path, browser):
    commands.check(case(tmp_path), plot=tmp_path / "map.html")
    with opened(browser, tmp_path / "map.html", PHONE) as page:
        page.wait_for_selector("body[data-ready]")
        for pixels_to_the_right, align in ((0, "left"), (150, "right")):
            page.evaluate(f"lookAt(rivers.x[0] - {pixels_to_the_right} * 0.002, rivers.y[0], 0.002)")
            labels = page.evaluate("layers.labels.data")
            assert (labels["text"], labels["align"]) == (["Lost River"], [align])


@pytest.mark.parametrize("polar", [True, False], ids=["the Arctic", "the Bering Sea"])
def test_a_regional_ocean_stays_in_one_piece_among_the_rivers_of_the_world(tmp_path, polar):
    lon, lat = np.arange(-175.0, 180, 10), np.arange(85.0, -90, -10)
    fdir = np.broadcast_to(
        np.select([lat == 65, lat == 55, lat == -35, lat == -25], [0, 8, 0, 2], -1)[:, None], (18, 36)
    )
    ocean_lon = np.arange(-179.0, 180, 2) if polar else np.arange(161.0, 200, 2)
    ocean_lat = np.arange(60.0, 90 if polar else 75, 2)
    sea = np.broadcast_to(ocean_lat[:, None] > 65, (len(ocean_lat), len(ocean_lon)))
    config = write_config(
        tmp_path,
        river={"network": tiny_network(tmp_path, fdir, lon, lat).path},
        correction={"method": "none"},
        ocean={"grid": tiny_ocean(tmp_path, sea, ocean_lon, ocean_lat)},
    )
    axes = commands.check(config).draw().axes[0]
    assert len(circles(axes, "delivered").get_offsets()) == (36 if polar else 4)
    assert np.ptp(axes.get_xlim()) < 90
