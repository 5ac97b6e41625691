"""The shapes of cells on every kind of grid. An outline must hold the marked cells, and no others."""

from pathlib import Path

import numpy as np
import pytest
from matplotlib.path import Path as Polygon
from support import reference

from hdplugin.config.ocean import OceanSettings
from hdplugin.maps.cells import ocean_shapes
from hdplugin.maps.lines import twice_the_area
from hdplugin.maps.projection import Projection
from hdplugin.ocean.grid.meshes import mesh_of_nodes
from hdplugin.ocean.grid.ocean_grid import OceanGrid
from hdplugin.ocean.grid.reader import read_corners, read_ocean


def grid(lon, lat, **more):
    return OceanGrid(Path("synthetic"), *np.meshgrid(lon, lat), **more)


def polar_grid(pole):
    x, y = np.meshgrid(np.arange(-20.5, 21), np.arange(-15.5, 16))
    return OceanGrid(Path("synthetic"), *Projection(-45, pole).places(np.stack([x, y], axis=-1)))


def shapes_of(ocean, corners=None):
    known = np.isfinite(ocean.lat)
    return ocean_shapes(ocean, corners, Projection.for_region(ocean.lon[known], ocean.lat[known]))


def filled(area, points):
    """By the even-odd rule, as a browser fills."""
    rings = np.split(area.rings, np.flatnonzero(np.isnan(area.rings[:, 0])) + 1)[:-1]
    return np.sum([Polygon(ring[:-1]).contains_points(points) for ring in rings], axis=0) % 2 == 1


GRIDS = {
    "north first": grid(np.arange(10.0), np.arange(60.0, 50, -1)),
    "across the date line": grid((np.arange(170.0, 195) + 180) % 360 - 180, np.arange(-10.0, 5)),
    "the globe": grid(np.arange(5.0, 360, 10), np.arange(-85.0, 90, 10)),
    "the Arctic": polar_grid(1),
    "the Antarctic": polar_grid(-1),
    "one row": grid(np.arange(12.0), [40.0]),
}


@pytest.mark.parametrize("name", GRIDS)
def test_the_outline_holds_exactly_the_marked_cells(name):
    ocean = GRIDS[name]
    shapes = shapes_of(ocean)
    marked = np.random.default_rng(0).random(ocean.lon.size) < 0.6
    centres = shapes.centres(np.arange(ocean.lon.size))
    assert (filled(shapes.area(marked), centres) == marked).all()


@pytest.mark.parametrize(("name", "pole"), [("the Arctic", 1), ("the Antarctic", -1), ("the globe", 0)])
def test_a_polar_grid_is_seen_from_above(name, pole):
    assert shapes_of(GRIDS[name]).projection.pole == pole


def test_corners_lie_half_way_even_beside_land_without_a_position():
    ocean = grid(np.arange(0, 0.5, 0.1), np.arange(50, 50.5, 0.1))
    ocean.lon[:, 3:] = ocean.lat[:, 3:] = np.nan
    expected = [[0.15, 49.95], [0.25, 49.95], [0.25, 50.05], [0.15, 50.05]]
    assert shapes_of(ocean).points(np.array([2]))[0] == pytest.approx(np.array(expected), abs=5e-4)


def test_the_edge_of_the_grid_or_of_the_map_is_no_coast():
    ocean = GRIDS["the globe"]
    sea = np.ones(ocean.shape, dtype=bool)
    sea[9, 2] = False
    coast = shapes_of(ocean).area(sea.ravel()).coast
    assert len(coast) == 6  # four corners, the first again, and the end
    assert coast[:-1].min(axis=0) == pytest.approx([20, 0], abs=0.1)
    assert coast[:-1].max(axis=0) == pytest.approx([30, 10], abs=0.1)


def test_a_node_has_a_third_of_its_triangles():
    lon, lat = np.array([0.0, 3, 0, 3]), np.array([0.0, 0, 2, 2])
    mesh = mesh_of_nodes(np.array([[0, 1, 2], [1, 2, 3]]), 4)
    shapes = shapes_of(OceanGrid(Path("synthetic"), lon, lat, mesh=mesh))
    thirds, owners = shapes.cell_points(np.array([0, 1]))
    assert np.bincount(owners, twice_the_area(thirds) / 2) == pytest.approx([1, 2])


@pytest.mark.parametrize("name", ["icon_triangular_grid.nc", "nemo_orca2_votemper.nc", "roms_nordic4km_subset.nc"])
def test_real_grids(name):
    settings = OceanSettings(grid=reference(f"ocean/{name}"))
    ocean = read_ocean(settings, areas=False)
    shapes = shapes_of(ocean, read_corners(settings))
    sea = ocean.sea.flatten()
    sea[ocean.mirrors[:, 0]] = False
    cells = np.flatnonzero(sea & (np.abs(ocean.lat.ravel()) < 88))
    assert filled(shapes.area(sea), shapes.centres(cells)).all()
    assert not filled(shapes.area(sea), np.array([[10.0, 20], [-60, -10], [90, 45]])).any()
