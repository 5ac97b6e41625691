"""The coast and the rivers behind a map."""

from pathlib import Path

import numpy as np
import pytest

from hdplugin.demo.world import SMALL, make_network
from hdplugin.maps.land import find_land, matches_the_world
from hdplugin.maps.projection import Box, Projection
from hdplugin.maps.shoreline import on_land, world_land
from hdplugin.rivers.network.river_network import RiverNetwork


def test_land_sea_and_lake():
    paris_biscay_erie = np.array([2.35, 355.0, -81.2]), np.array([48.85, 45.5, 42.2])
    assert on_land(*paris_biscay_erie, lakes=False).tolist() == [True, False, False]
    assert on_land(*paris_biscay_erie, lakes=True).tolist() == [True, False, True]


def test_the_coast_goes_on_across_the_date_line():
    box = Box(170, 195, 60, 70)
    coast = world_land(Projection(180), box).coast
    east = coast[box.holds(coast), 0]
    assert (east < 179).any() and (east > 189).any()
    assert not (east == 180).any()  # where GSHHG cuts Siberia


def test_a_synthetic_world_keeps_its_own_coast():
    network = make_network(SMALL)
    assert not matches_the_world(network.position, network.land)
    land = find_land(Projection(8), Box(2, 14, 52, 60), network, real=False, river_cells=100)
    assert land.credit == ""
    assert np.nanmin(land.area.rings, axis=0) == pytest.approx([2, 52], abs=0.01)


def test_rivers_are_lines_along_the_network_that_widen_downstream():
    fdir = np.full((2, 40), -1, dtype=np.int8)
    fdir[:, 1:] = [[4], [8]]  # one river flows west, and the other row feeds it
    fdir[0, 0] = 0
    network = RiverNetwork(Path("synthetic"), np.arange(40.0), np.array([1.0, 0]), fdir)
    rivers = find_land(Projection(20), Box(-1, 41, -1, 2), network, real=False, river_cells=10).rivers
    points = np.concatenate(rivers[::-1])
    assert np.isnan(points[:, 0]).sum() == len(rivers)  # one line in each width
    assert np.unique(points[~np.isnan(points[:, 0])], axis=0).tolist() == [[x, 1] for x in range(11)]
    assert np.nanmin(rivers[-1][:, 0]) == 0 and np.nanmax(rivers[0][:, 0]) == 10
