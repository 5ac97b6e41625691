"""The report's maps, and saving its figures."""

import csv
import xml.etree.ElementTree as ElementTree

import numpy as np
import pytest
from browser import PHONE, browser, opened  # noqa: F401
from matplotlib.image import imread
from support import write_config

from hdplugin import commands

# ruff: noqa: F811

SVG = "{http://www.w3.org/2000/svg}"
NAME = "<b>Loire</b> & more"


@pytest.fixture
def result(tmp_path):
    """Synthetic series without a grid, at three places in the west of France."""
    dates = np.arange("2001-01-01", "2003-01-01", dtype="M8[D]")
    flow = np.exp(np.random.default_rng(0).standard_normal(len(dates)))
    for name, factor in (("sim.csv", 2), ("obs.csv", 1)):
        lines = "".join(f"{date},{value},{value},{value}\n" for date, value in zip(dates, factor * flow, strict=True))
        (tmp_path / name).write_text(f"# m3/s\ndate,A,B,C\n{lines}")
    with (tmp_path / "stations.csv").open("w") as file:
        rows = [["id", "name", "lon", "lat"], ["A", NAME, -0.9, 47.4], ["B", "B", 1.2, 49.3], ["C", "C", 0.3, 44.4]]
        csv.writer(file).writerows(rows)
    series = {"simulated": "sim.csv", "observed": "obs.csv"}
    return commands.evaluate(write_config(tmp_path, gauges={"stations": "stations.csv"}, evaluate=series))


def saved(page, button, path):
    with page.expect_download() as download:
        page.locator(button).first.click()
    download.value.save_as(path)
    return path


def test_figures_are_saved_whole(tmp_path, browser, result):
    with opened(browser, result.files[0]) as page:
        drawing = ElementTree.parse(saved(page, ".maps:visible button:text('SVG')", tmp_path / "map.svg"))
        chart = ElementTree.parse(saved(page, "#detail button:text('SVG')", tmp_path / "chart.svg"))
        picture = imread(saved(page, ".maps:visible button:text('PNG')", tmp_path / "map.png"))
    assert len(drawing.findall(f".//{SVG}circle")) == 3
    assert {"KGE, raw", "split sample", "0.4", "coast: GSHHG"} <= {each.text for each in drawing.iter(f"{SVG}text")}
    assert {f"Hydrograph: A {NAME}", "observed", "m³/s"} <= {each.text for each in chart.iter(f"{SVG}text")}
    assert {each.get("fill") for each in chart.iter(f"{SVG}path") if "line" in each.get("class", "")} == {"none"}

    height, width, _ = picture.shape
    assert width == 2400
    west, east = (picture[int(0.6 * height), int(share * width), :3] for share in (0.15, 0.9))
    assert west[2] > west[0] + 0.1  # the Bay of Biscay is blue
    assert east[0] > east[2]  # and the Massif Central is not


def test_on_a_phone_the_hydrograph_can_be_read(browser, result):
    with opened(browser, result.files[0], PHONE) as page:
        assert page.locator("#hydrograph text").first.bounding_box()["height"] >= 10
        assert page.evaluate("document.documentElement.scrollWidth") == PHONE["viewport"]["width"]


def test_a_notebook_gets_the_maps(result):
    maps = [axes for axes in result.draw().axes if axes.get_title("left")]
    assert len(maps) == 6
    raw_bias = maps[3].collections[0]
    assert raw_bias.get_offsets().tolist()[0] == pytest.approx([-0.9, 47.4])
    assert raw_bias.get_array().tolist() == pytest.approx([100] * 3)
