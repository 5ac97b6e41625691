"""Names of rivers, the table of rivers and its files, checking before the fit, and results in a notebook."""

import csv
import dataclasses
import json
import pickle
import shutil

import numpy as np
import pandas as pd
import pytest
from fit_support import Valley
from support import ROOT, tiny_ocean, write_config

from hdplugin import HdPluginError, commands
from hdplugin.check.links_file import write_links
from hdplugin.config import load_config
from hdplugin.demo.files import write_discharge
from hdplugin.result import Table
from hdplugin.step.setup import read_setup

LON, LAT = 0.4 + np.arange(6) / 10, np.arange(7) / 10
NORTH, SOUTH, SMALL = 0.5, 0.3, 0.1  # latitudes of the valley's mouths, all at longitude 0.5
HOSTILE = ("=cmd|'/c calc'!A1", "</script><img src=x onerror=alert(1)>")


@pytest.fixture
def valley(tmp_path):
    valley = Valley(tmp_path, count=365)
    valley.gauge("north", 1, 4, factor=2.0)
    tiny_ocean(tmp_path, np.broadcast_to(LON > 0.55, (7, 6)), LON, LAT)
    return valley


def config(valley, names=None, **sections):
    river = {"network": "network.nc"}
    if names:
        (valley.folder / "names.csv").write_text(names)
        river["names"] = "names.csv"
    usual = {
        "river": river,
        "correction": {"method": "mean", "factors": "factors.nc"},
        "gauges": {"stations": "stations.csv"},
        "fit": {"simulated": "run.nc", "observed": "gauges/*", "output": "factors.nc", "transfer_radius_km": 0},
        "ocean": {"grid": "ocean.nc"},
        "replay": {"input": "run.nc", "output": "inflow.nc"},
    }
    return write_config(valley.folder, **{key: value for key, value in (usual | sections).items() if value})


def names(result):
    return {round(lat, 3): name for name, lat in zip(result.rivers["name"], result.rivers["lat"], strict=True) if name}


def test_the_table_has_each_rivers_figures_the_largest_first(valley):
    commands.fit(config(valley))
    rivers = pd.DataFrame(commands.check(config(valley)).rivers)
    assert rivers.flow.is_monotonic_decreasing and rivers.status.tolist().count("linked") == 3
    north = rivers.set_index("name").loc["north"]
    assert (north.lon, north.lat, north.target_lon, north.target_lat) == pytest.approx((0.5, NORTH, 0.6, NORTH))
    assert (north.flow, north.area_km2) == pytest.approx((valley.flow[:, 1, 5].mean(), valley.area[1, 5]))
    assert (north.factor, north.distance_km) == pytest.approx((2, 11.119), abs=1e-3)


def test_without_discharge_the_factor_is_the_files(valley):
    commands.fit(config(valley))
    rivers = commands.check(config(valley, replay=None)).rivers
    assert np.isnan(rivers["flow"]).all() and rivers["factor"][rivers["name"] == "north"] == pytest.approx([2])


def test_before_the_fit_check_places_the_gauges_and_the_replay_says_what_to_do(valley):
    result = commands.check(config(valley))
    assert "`hdplugin fit` writes them" in result.text and result.text.endswith("is valid.")
    assert names(result) == {NORTH: "north"} and result.gauges["river"].tolist() == ["north"]
    with pytest.raises(HdPluginError, match="Run `hdplugin fit` first"):
        commands.replay(config(valley))


def test_missing_factors_that_no_fit_writes_stay_an_error(valley):
    with pytest.raises(HdPluginError, match=r"other\.nc: cannot be read"):
        commands.check(config(valley, correction={"factors": "other.nc"}))


def test_gauges_that_cannot_be_read_keep_the_set_up_from_being_valid(valley, caplog):
    (valley.folder / "gauges" / "north.csv").write_text("no table")
    assert "has no gauge that can be used" in commands.check(config(valley)).text
    assert "north.csv" in caplog.text


def test_a_run_takes_the_names_from_the_factor_file_and_needs_no_gauge(valley):
    commands.fit(config(valley))
    shutil.rmtree(valley.folder / "gauges")
    network = read_setup(load_config(config(valley))).network
    described = [network.describe(cell) for cell in network.mouths[:2]]
    assert described == ["north (lon 0.500, lat 0.500)", "the mouth at lon 0.500, lat 0.300"]


def test_factors_of_an_earlier_release_name_rivers_by_their_gauges_ids():
    network = read_setup(load_config(ROOT / "tests/stored/version_2/hdplugin.yaml")).network
    assert network.river_names and set(network.river_names) <= set(network.mouths.tolist())


def test_a_gauge_on_a_small_tributary_does_not_pass_for_the_river(valley):
    valley.gauge("brook", 2, 1)
    assert names(commands.check(config(valley)))[SOUTH] == "river below brook"


def test_a_table_of_names_goes_before_the_gauges(valley):
    found = names(commands.check(config(valley, "name,lon,lat\nAa,0.52,0.49\nBe,0.5,0.12\n")))
    assert found == {NORTH: "Aa", SMALL: "Be"}


def test_an_area_chooses_the_river_and_not_the_nearer_creek(valley):
    found = names(commands.check(config(valley, f"name,lon,lat,area\nBig,0.5,0.12,{valley.area[3, 5]:.0f}\n")))
    assert found == {NORTH: "north", SOUTH: "Big"}


def test_a_name_in_the_oceans_region_that_fits_no_mouth_is_warned_of(valley, caplog):
    commands.check(config(valley, "name,lon,lat,area\nAa,0.5,0.5,\nHuge,0.5,0.3,900000\nAmazon,-50,0,6000000\n"))
    assert "Huge" in caplog.text and "Amazon" not in caplog.text


def test_names_with_markup_or_formulas_stay_text(valley):
    path = config(valley, f"name,lon,lat\n{HOSTILE[0]},0.5,0.5\n{HOSTILE[1]},0.5,0.3\n")
    result = commands.check(path, links=valley.folder / "links.csv")
    with open(valley.folder / "links.csv") as file:
        assert {f"'{HOSTILE[0]}", HOSTILE[1]} <= {row["name"] for row in csv.DictReader(file)}
    assert "<img src=x" not in result._repr_html_()
    commands.check(path, links=valley.folder / "links.geojson")
    text = (valley.folder / "links.geojson").read_text()
    assert "<" not in text and set(HOSTILE) <= {each["properties"]["name"] for each in json.loads(text)["features"]}


def test_geojson_has_lines_points_and_no_nan(tmp_path):
    header = ("lon", "lat", "target_lon", "target_lat")
    rivers = Table.from_rows(header, [(1.0, 2.0, 3.0, 4.0), (1.0, 2.0, "", ""), (179.0, 0.0, -177.0, 4.0)])
    write_links(tmp_path / "links.geojson", rivers, [])
    features = json.loads((tmp_path / "links.geojson").read_text())["features"]
    assert [each["geometry"]["coordinates"] for each in features] == [
        [[1, 2], [3, 4]],
        [1, 2],
        [[[179, 0], [180, 1]], [[-180, 1], [-177, 4]]],
    ]
    assert features[1]["properties"]["target_lon"] is None


@pytest.mark.parametrize(("name", "cause"), [("links.shp", "unknown kind"), ("stations.csv", "would overwrite")])
def test_links_refuses_another_kind_of_file_and_an_input(valley, name, cause):
    with pytest.raises(HdPluginError, match=cause):
        commands.check(config(valley), links=valley.folder / name)


def test_a_notebook_shows_tables_and_a_picture_and_a_result_can_be_pickled(valley):
    result = commands.check(config(valley))
    page = result._repr_html_()
    assert "<td>north</td>" in page and "data:image/png;base64,iVBOR" in page
    assert "data:image/png" in commands.fit(config(valley))._repr_html_()
    assert pickle.loads(pickle.dumps(result)).rivers["name"].tolist() == result.rivers["name"].tolist()


def test_the_fit_speaks_only_of_the_oceans_region(valley):
    window = dataclasses.replace(valley.network, lat=valley.network.lat[:3], fdir=valley.network.fdir[:3])
    write_discharge(valley.folder / "run.nc", window, valley.flow[:, :3], start="2001-01-01")
    assert "2 of 3 mouths lie outside" in commands.fit(config(valley)).text
    tiny_ocean(valley.folder, np.broadcast_to(LON > 0.55, (2, 6)), LON, LAT[5:])
    assert "lie outside" not in commands.fit(config(valley)).text


@pytest.mark.parametrize(("lat", "named"), [(0.1, 0.1), (0.12, 0.1), (0.19, 0.3)])
def test_without_an_area_a_far_larger_river_goes_before_a_somewhat_nearer_creek(valley, lat, named):
    assert names(commands.check(config(valley, f"name,lon,lat\nAa,0.5,{lat}\n")))[named] == "Aa"
