"""Finding the neighbours and the rim of an unstructured grid."""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ...sphere import unit_vectors
from .ocean_grid import Mesh

_STEPS_PER_RADIUS = 1e7  # corners that round to the same step, of 0.6 m, are one


class _Sides(NamedTuple):
    """The sides of all polygons, sorted so that the two copies of a shared one follow each other."""

    corners: Ints  # (side, 2)
    polygon: Ints  # (side,)
    shared: Ints  # the positions of those that the next side repeats
    single: Ints  # the positions of those that only one polygon has


def mesh_of_cells(corner_lon: Floats, corner_lat: Floats) -> Mesh:
    """Cells that share two corners are neighbours. Corners are (cell, corner) in degrees; repeats pad them."""
    sides = _sides(_corner_numbers(corner_lon, corner_lat))
    edges = np.column_stack([sides.polygon[sides.shared], sides.polygon[sides.shared + 1]])
    rim = np.zeros(len(corner_lon), dtype=bool)
    rim[sides.polygon[sides.single]] = True
    return Mesh(edges, rim)


def mesh_of_nodes(triangles: Ints, nodes: int) -> Mesh:
    """The nodes of ``triangles`` (element, 3; from 0) are the cells, as in FESOM."""
    sides = _sides(triangles.astype(np.int64))
    edges = sides.corners[np.append(sides.shared, sides.single)]
    rim = np.zeros(nodes, dtype=bool)
    rim[sides.corners[sides.single]] = True
    return Mesh(edges, rim)


def _corner_numbers(corner_lon: Floats, corner_lat: Floats) -> Ints:
    """(cell, corner): one number for all corners that lie on the same point."""
    points = np.nan_to_num(unit_vectors(corner_lon, corner_lat)).reshape(-1, 3)
    points = np.rint(points * _STEPS_PER_RADIUS)
    order = np.lexsort(points.T)
    is_new_point = np.diff(points[order], axis=0).any(axis=1)
    numbers = np.empty(len(points), dtype=np.int64)
    numbers[order] = np.cumsum(np.append(0, is_new_point))
    return numbers.reshape(corner_lon.shape)


def _sides(polygons: Ints) -> _Sides:
    """From the corners' numbers (polygon, corner)."""
    next_corners = np.roll(polygons, -1, axis=1)
    pairs = np.stack([polygons, next_corners], axis=-1).reshape(-1, 2)
    pairs = np.sort(pairs, axis=1)  # neighbours run along their side in opposite directions
    with_length = np.flatnonzero(pairs[:, 0] != pairs[:, 1])
    order = with_length[np.lexsort(pairs[with_length].T)]
    pairs = pairs[order]
    shared = np.flatnonzero((pairs[1:] == pairs[:-1]).all(axis=1))
    is_single = np.ones(len(pairs), dtype=bool)
    is_single[shared] = False
    is_single[shared + 1] = False
    return _Sides(pairs, order // polygons.shape[1], shared, np.flatnonzero(is_single))
