"""Files of reaches are never summed, and a list of outlets picks from them."""

import numpy as np
import pytest
from river_files import DAYS, at_mouths, opened, write_netcdf

from hdplugin.config.river import RiverSettings
from hdplugin.errors import HdPluginError
from hdplugin.rivers.network.reader import read_network

IDS, FLOW = np.array([70, 12, 55, 31], "i4"), np.arange(12.0).reshape(3, 4)
M3S, TIME = {"units": "m3 s-1"}, {"time": ("time", [0.0, 1, 2], DAYS)}


def placed(dimension, lon="lon", lat="lat"):
    return {lon: (dimension, [1.0, 2, 3, 4], {}), lat: (dimension, [50.0, 51, 52, 53], {})}


def rapid(folder):
    variables = {"rivid": ("rivid", IDS, {}), "Qout": ("rivid time", FLOW.T, M3S)}
    return [write_netcdf(folder / "q.nc", TIME | placed("rivid") | variables)]


def mizuroute(folder):
    variables = {"reachID": ("seg", IDS, {}), "IRFroutedRunoff": ("time seg", FLOW, M3S)}
    return [write_netcdf(folder / "q.nc", TIME | variables)]


def national_water_model(folder):
    fixed = placed("feature_id", "longitude", "latitude") | {"feature_id": ("feature_id", IDS, {})}
    fixed |= {"reference_time": ("reference_time", [-9], DAYS), "q_lateral": ("feature_id", FLOW[0], M3S)}
    packed = [("feature_id", (flow * 4).astype("i4"), M3S | {"scale_factor": 0.25}) for flow in FLOW]
    return [
        write_netcdf(folder / f"{day}.nc", fixed | {"time": ("time", [day], DAYS), "streamflow": packed[day]})
        for day in range(3)
    ]


def outlets(folder, text):
    (folder / "outlets.csv").write_text(text)
    return read_network(RiverSettings(network=folder / "outlets.csv"))


@pytest.mark.parametrize("model", [rapid, mizuroute, national_water_model])
def test_reaches_are_refused_as_mouths_and_the_advice_works(tmp_path, model):
    paths = model(tmp_path)
    with pytest.raises(HdPluginError, match=r"holds 4 river reaches, not mouths.*table of the outlets"):
        read_network(RiverSettings(network=paths[0]))
    network = outlets(tmp_path, "id,name,lon,lat\n31,Avon,4,53\n70,Stour,1,50\n")
    source = opened(*paths, network=network)
    np.testing.assert_array_equal(at_mouths(source, network), FLOW[:, [3, 0]])
    assert source.notes[-1] == "2 outlets are picked from 4 reaches."


@pytest.mark.parametrize(
    ("rows", "phrase"),
    [
        ("31,4,53\n32,1,50\n", "has no reach 32, 1 of the 2"),
        ("31,4,53\n031,1,50\n", "lists the reach 31 twice"),
        ("31,4,53\nStour,1,50\n", "Give each its rivid in a column id"),
    ],
)
def test_a_wrong_list_is_refused(tmp_path, rows, phrase):
    with pytest.raises(HdPluginError, match=phrase):
        opened(*rapid(tmp_path), network=outlets(tmp_path, "id,lon,lat\n" + rows))


def test_a_list_without_ids_picks_nothing(tmp_path):
    with pytest.raises(HdPluginError, match="Give each its rivid"):
        opened(*rapid(tmp_path), network=outlets(tmp_path, "lon,lat\n4,53\n"))


def test_reaches_do_not_fit_a_grid(tmp_path):
    with pytest.raises(HdPluginError, match="holds series for river reaches, not a grid"):
        opened(*rapid(tmp_path))


@pytest.mark.parametrize(("name", "count"), [("link", 4), ("nhm_seg", 4), ("river_id", 100_001)])
def test_other_names_for_reaches(tmp_path, name, count):
    ids = np.arange(count, dtype="i4")
    path = write_netcdf(tmp_path / "q.nc", TIME | {name: (name, ids, {}), "Q": (f"time {name}", [ids] * 3, M3S)})
    with pytest.raises(HdPluginError, match="river reaches, not mouths"):
        read_network(RiverSettings(network=path))
    network = outlets(tmp_path, "id,lon,lat\n3,4,53\n")
    assert at_mouths(opened(path, network=network), network).tolist() == [[3]] * 3
