"""Finding where a grid joins itself: periodic seams, halo columns, the north fold, and the edges of a mesh."""

import dataclasses

import numpy as np
from scipy.spatial import KDTree

from ...arrays import Bools, Floats, Ints
from ...sphere import distance_km, unit_vectors, wrap_longitude
from .ocean_grid import Mesh, OceanGrid

POLE = 89.999  # degrees
_HALO = 4  # rows and columns at an edge in which copies are looked for
_SAME = 0.02  # of the distance to the next cell: closer centres are the same point


def find_seams(ocean: OceanGrid, periodic: bool = False, t_pivot: bool = False) -> OceanGrid:
    """Fill in a structured grid's seams from its coordinates. The flags are what the file declares."""
    sea = np.ones(ocean.shape, dtype=bool) if ocean.sea is None else ocean.sea
    rows, columns = ocean.shape
    pairs = _coincident(ocean, sea)
    halo = _has_halo_columns(pairs, ocean.shape)
    if t_pivot and not halo:  # NEMO without halos: the second half of the last row repeats the first
        twins = np.arange(columns // 2 + 1, columns)
        pairs = np.concatenate([pairs, (rows - 1) * columns + np.column_stack([twins, columns - twins])])
    mirrors = _choose_owners(pairs, sea)
    periodic = not halo and (periodic or _closes(ocean))
    folded = periodic and not len(mirrors) and _folds(ocean)
    return dataclasses.replace(ocean, mirrors=mirrors, periodic=periodic, folded=folded)


def _coincident(ocean: OceanGrid, sea: Bools) -> Ints:
    """Pairs of cells near the edges that have the same centre, at least one of them sea."""
    edge = np.zeros(ocean.shape, dtype=bool)
    edge[:, :_HALO] = edge[:, -_HALO:] = edge[-_HALO:] = True
    polar = np.abs(ocean.lat) >= POLE  # a whole row at the pole is one point, but no copy
    cells = np.flatnonzero(edge & np.isfinite(ocean.lat) & ~(polar & (polar.mean(axis=1, keepdims=True) > 0.5)))
    if len(cells) < 2:
        return np.empty((0, 2), dtype=np.int64)
    columns = ocean.shape[1]
    beside = np.where(cells % columns > 0, cells - 1, np.minimum(cells + 1, ocean.lon.size - 1))
    points = unit_vectors(*ocean.position(cells))
    reach = np.nan_to_num(np.linalg.norm(points - unit_vectors(*ocean.position(beside)), axis=1))
    distance, found = KDTree(points).query(points, k=min(6, len(cells)))  # a corner cell has at most four copies
    close = (distance <= _SAME * np.minimum(reach[:, None], reach[found])) & (reach[:, None] > 0)
    close &= close.sum(axis=1, keepdims=True) < 6  # more are filler on land
    pairs = np.column_stack([cells[np.nonzero(close)[0]], cells[found[close]]])
    return pairs[(pairs[:, 0] > pairs[:, 1]) & sea.ravel()[pairs].any(axis=1)]


def _has_halo_columns(pairs: Ints, shape: tuple[int, ...]) -> bool:
    """Whether the last column repeats an early one. In the last row that may be the fold instead."""
    rows, columns = shape
    row, column = np.divmod(pairs, columns)
    in_one_row = (row[:, 0] == row[:, 1]) & (row[:, 0] < max(rows - 1, 1))
    return bool((in_one_row & (column[:, 0] == columns - 1) & (column[:, 1] < _HALO)).any())


def _choose_owners(pairs: Ints, sea: Bools) -> Ints:
    """Of equal cells the owner is one that the file marks as sea, then one off the edge, then the first."""
    rows, columns = sea.shape
    row, column = np.divmod(pairs, columns)
    on_edge = (row == rows - 1).astype(int) + ((column == 0) | (column == columns - 1))
    rank = (4 * ~sea.ravel()[pairs] + on_edge) * sea.size + pairs
    copies = np.where(rank[:, 0] > rank[:, 1], pairs[:, 0], pairs[:, 1])
    order = np.lexsort((rank.min(axis=1), copies))
    copies, first = np.unique(copies[order], return_index=True)
    return np.column_stack([copies, rank.min(axis=1)[order][first] % sea.size])


def _closes(ocean: OceanGrid) -> bool:
    """Whether rows go round the globe and end a usual step from their start."""
    lon = ocean.lon[:: max(1, len(ocean.lon) // 20)]
    if lon.shape[1] < 3:
        return False
    steps = wrap_longitude(np.roll(lon, -1, axis=1) - lon)
    closing = np.abs(steps[:, -1]) < 1.5 * np.abs(steps[:, [0, -2]]).max(axis=1)
    return bool((closing & (np.abs(np.abs(np.nansum(steps, axis=1)) - 360) < 90)).mean() > 0.3)


def _folds(ocean: OceanGrid) -> bool:
    if len(ocean.lon) < 2:
        return False
    top = ocean.lon[-1], ocean.lat[-1]
    across = distance_km(*top, ocean.lon[-1, ::-1], ocean.lat[-1, ::-1])
    return bool((across < 1.5 * distance_km(*top, ocean.lon[-2], ocean.lat[-2])).mean() > 0.8)


def mesh_of_cells(corner_lon: Floats, corner_lat: Floats) -> Mesh:
    """Cells that share two corners are neighbours. Corners are (cell, corner) in degrees; repeats pad them."""
    points = np.rint(np.nan_to_num(unit_vectors(corner_lon, corner_lat)) * 1e7).reshape(-1, 3)
    order = np.lexsort(points.T)
    corners = np.empty(len(points), dtype=np.int64)
    corners[order] = np.cumsum(np.append(0, np.diff(points[order], axis=0).any(axis=1)))
    _, cells, twice, once = _sides(corners.reshape(corner_lon.shape))
    return Mesh(np.column_stack([cells[twice], cells[twice + 1]]), np.bincount(cells[once], None, len(corner_lon)) > 0)


def mesh_of_nodes(triangles: Ints, nodes: int) -> Mesh:
    """The nodes of ``triangles`` (element, 3; from 0) are the cells, as in FESOM."""
    sides, _, twice, once = _sides(triangles.astype(np.int64))
    return Mesh(sides[np.append(twice, once)], np.bincount(sides[once].ravel(), None, nodes) > 0)


def _sides(polygons: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    """Sorted sides as corner pairs, their polygons, and where a side occurs twice running or only once."""
    sides = np.sort(np.stack([polygons, np.roll(polygons, -1, axis=1)], axis=-1).reshape(-1, 2), axis=1)
    real = np.flatnonzero(sides[:, 0] != sides[:, 1])
    order = real[np.lexsort(sides[real].T)]
    sides = sides[order]
    repeated = (sides[1:] == sides[:-1]).all(axis=1)
    once = np.flatnonzero(~(np.append(repeated, False) | np.append(False, repeated))[: len(sides)])
    return sides, order // polygons.shape[1], np.flatnonzero(repeated), once
