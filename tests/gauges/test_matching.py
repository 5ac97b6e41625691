"""Finding a gauge's cell on fine and on coarse networks."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support import reference, tiny_network

from hdplugin.config.gauges import GaugeSettings
from hdplugin.config.river import RiverSettings
from hdplugin.gauges.gauge import Gauge
from hdplugin.gauges.matching import match_gauges
from hdplugin.rivers.network.drainage import upstream_area
from hdplugin.rivers.network.reader import read_network
from hdplugin.stations.reader import read_file


def gauge(lon, lat, area, name="g"):
    return Gauge(name, name, Path(name), np.empty(0, int), np.empty(0), lon, lat, area)


def test_the_default_distance_reaches_a_gauges_own_cell_on_a_coarse_grid(tmp_path):
    network = tiny_network(tmp_path, [[6, 6, 6, 0], [-1] * 4], np.arange(4) / 2, np.array([0.5, 0]))
    in_a_corner = [gauge(0.74, 0.74, upstream_area(network)[1])]
    assert [match.cell for match in match_gauges(in_a_corner, network)[0]] == [1]
    assert "beyond the distance of 25 km" in match_gauges(in_a_corner, network, 25)[1][0].reason


@pytest.mark.parametrize(("cells", "row", "column"), [(4, 0, 3), (6, 0, 5), (8, None, None), (12, 4, 11)])
def test_a_far_river_of_the_right_area_does_not_win_over_the_gauges_own(tmp_path, cells, row, column):
    fdir = np.full((5, 14), -1)
    fdir[0, :7], fdir[4] = [6] * 6 + [0], [6] * 13 + [0]
    network = tiny_network(tmp_path, fdir, np.arange(14) * 0.02, 0.08 - np.arange(5) * 0.02)
    matches, rejected = match_gauges([gauge(0.1, 0.08, cells * upstream_area(network)[0])], network)
    if row is None:
        assert "the one that fits is another" in rejected[0].reason
    else:
        assert divmod(matches[0].cell, 14) == (row, column)


@pytest.mark.parametrize(("cells", "found"), [(7, [7]), (7.3, [7]), (8, [7]), (6, [5])])
def test_a_gauge_in_a_mouth_that_is_land_stays_there(tmp_path, cells, found):
    network = tiny_network(tmp_path, [[6] * 7 + [0], [-1] * 8], np.arange(8) / 10, np.array([0.1, 0]))
    network = replace(network, land_mouths=True)
    matches = match_gauges([gauge(0.7, 0.1, cells * upstream_area(network)[0])], network)[0]
    assert [match.cell for match in matches] == found


def test_stations_of_efas_come_onto_their_own_rivers():
    network = read_network(RiverSettings(network=reference("rivers/efas_ldd.nc")))
    path = reference("rivers/efas_stations.csv")
    stations = read_file(path, GaugeSettings())[1]
    matches = match_gauges([gauge(s.lon, s.lat, s.area_km2, s.id) for s in stations], network)[0]
    with open(path, encoding="latin-1") as file:
        places = {row["ObsID"]: (float(row["LisfloodX"]), float(row["LisfloodY"])) for row in csv.DictReader(file)}
    theirs = np.array([places[match.gauge.id] for match in matches])
    columns, rows = (
        np.abs(axis - wanted[:, None]).argmin(axis=1) for axis, wanted in zip(network.axes, theirs.T, strict=True)
    )
    cells, ours = rows * network.shape[1] + columns, np.array([match.cell for match in matches])
    right = np.array([cell in match.course for cell, match in zip(cells, matches, strict=True)])
    while (cells >= 0).any():
        right |= cells == ours
        cells = np.where(cells >= 0, network.downstream(np.maximum(cells, 0)), -1)
    assert len(matches) > 0.9 * len(stations)
    assert right.mean() >= 0.98
