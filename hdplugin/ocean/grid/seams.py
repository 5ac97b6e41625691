"""Finding where a structured grid joins itself: periodic seams, halo columns and the north fold."""

import dataclasses

import numpy as np
from scipy.spatial import KDTree

from ...arrays import Bools, Ints
from ...sphere import distance_km, unit_vectors, wrap_longitude
from .ocean_grid import OceanGrid

POLE = 89.999  # degrees
_HALO = 4  # rows and columns at an edge in which copies are looked for
_SAME = 0.02  # of the distance to the next cell: closer centres are the same point
_MOST_ON_A_POINT = 5  # a corner cell and its four copies; more are filler on land
_USUAL_STEP = 1.5  # times the step beside it: so far apart may the two sides of a seam lie
_SAMPLED_ROWS = 20
_WHOLE_TURN_WITHIN = 90  # degrees; land without positions leaves gaps in a row
_LEAST_CLOSING = 0.3  # of the rows; those near a displaced pole do not go round the globe
_LEAST_FOLDING = 0.8  # of the last row's cells


def find_seams(ocean: OceanGrid, periodic: bool = False, t_pivot: bool = False) -> OceanGrid:
    """Fill in a structured grid's seams from its coordinates. The flags are what the file declares."""
    sea = np.ones(ocean.shape, dtype=bool) if ocean.sea is None else ocean.sea
    pairs = _coincident(ocean, sea)
    has_halo = _has_halo_columns(pairs, ocean.shape)
    if t_pivot and not has_halo:
        pairs = np.concatenate([pairs, _pairs_about_t_pivot(ocean.shape)])
    mirrors = _choose_owners(pairs, sea)
    periodic = not has_halo and (periodic or _closes(ocean))
    folded = periodic and len(mirrors) == 0 and _folds(ocean)
    return dataclasses.replace(ocean, mirrors=mirrors, periodic=periodic, folded=folded)


def _coincident(ocean: OceanGrid, sea: Bools) -> Ints:
    """(pair, 2): cells near the edges that have the same centre, the later one first. At least one is sea."""
    cells = _possible_copies(ocean)
    if len(cells) < 2:
        return np.empty((0, 2), dtype=np.int64)
    points = unit_vectors(*ocean.position(cells))
    in_first_column = cells % ocean.shape[1] == 0
    beside = np.where(in_first_column, np.minimum(cells + 1, ocean.lon.size - 1), cells - 1)
    spacing = np.nan_to_num(np.linalg.norm(points - unit_vectors(*ocean.position(beside)), axis=1))

    distance, nearest = KDTree(points).query(points, k=min(_MOST_ON_A_POINT + 1, len(cells)))
    same_point = distance <= _SAME * np.minimum(spacing[:, None], spacing[nearest])
    same_point[spacing == 0] = False
    same_point[same_point.sum(axis=1) > _MOST_ON_A_POINT] = False

    pairs = np.column_stack([cells[np.nonzero(same_point)[0]], cells[nearest[same_point]]])
    later_first = pairs[:, 0] > pairs[:, 1]
    return pairs[later_first & sea.ravel()[pairs].any(axis=1)]


def _possible_copies(ocean: OceanGrid) -> Ints:
    """The cells near the western, eastern and northern edge. A whole row at the pole is one point, but no copy."""
    near_edge = np.zeros(ocean.shape, dtype=bool)
    near_edge[:, :_HALO] = True
    near_edge[:, -_HALO:] = True
    near_edge[-_HALO:] = True
    at_pole = np.abs(ocean.lat) >= POLE
    in_polar_row = at_pole & (at_pole.mean(axis=1, keepdims=True) > 0.5)
    return np.flatnonzero(near_edge & np.isfinite(ocean.lat) & ~in_polar_row)


def _has_halo_columns(pairs: Ints, shape: tuple[int, ...]) -> bool:
    """Whether the last column repeats an early one. In the last row that may be the fold instead."""
    rows, columns = shape
    row, column = np.divmod(pairs, columns)
    in_one_row = row[:, 0] == row[:, 1]
    below_fold = row[:, 0] < max(rows - 1, 1)
    last_repeats_early = (column[:, 0] == columns - 1) & (column[:, 1] < _HALO)
    return bool((in_one_row & below_fold & last_repeats_early).any())


def _pairs_about_t_pivot(shape: tuple[int, ...]) -> Ints:
    """In NEMO without halos, the second half of the last row repeats the first."""
    rows, columns = shape
    second_half = np.arange(columns // 2 + 1, columns)
    return (rows - 1) * columns + np.column_stack([second_half, columns - second_half])


def _choose_owners(pairs: Ints, sea: Bools) -> Ints:
    """Rows of (copy, owner). Of equal cells the owner is one that is sea, then one off the edge, then the first."""
    rows, columns = sea.shape
    row, column = np.divmod(pairs, columns)
    edges_touched = (row == rows - 1).astype(int) + ((column == 0) | (column == columns - 1))
    is_land = ~sea.ravel()[pairs]
    demerit = 3 * is_land + edges_touched  # land weighs more than both edges
    rank = demerit * sea.size + pairs  # lower is better, and no two cells are equal

    copies = np.where(rank[:, 0] > rank[:, 1], pairs[:, 0], pairs[:, 1])
    owner_ranks = rank.min(axis=1)
    # A cell with several equals stands in several pairs, and takes the best owner among them.
    best_first = np.lexsort((owner_ranks, copies))
    copies, first = np.unique(copies[best_first], return_index=True)
    owners = owner_ranks[best_first][first] % sea.size
    return np.column_stack([copies, owners])


def _closes(ocean: OceanGrid) -> bool:
    """Whether rows go round the globe and end a usual step from their start."""
    lon = ocean.lon[:: max(1, len(ocean.lon) // _SAMPLED_ROWS)]
    if lon.shape[1] < 3:
        return False
    steps = wrap_longitude(np.roll(lon, -1, axis=1) - lon)  # the last leads back to the first column
    step_beside_seam = np.abs(steps[:, [0, -2]]).max(axis=1)
    ends_near_start = np.abs(steps[:, -1]) < _USUAL_STEP * step_beside_seam
    turn = np.abs(np.nansum(steps, axis=1))
    goes_round = np.abs(turn - 360) < _WHOLE_TURN_WITHIN
    return bool((ends_near_start & goes_round).mean() > _LEAST_CLOSING)


def _folds(ocean: OceanGrid) -> bool:
    """Whether the last row lies a usual step from itself reversed."""
    if len(ocean.lon) < 2:
        return False
    lon, lat = ocean.lon[-1], ocean.lat[-1]
    across_fold = distance_km(lon, lat, lon[::-1], lat[::-1])
    to_row_before = distance_km(lon, lat, ocean.lon[-2], ocean.lat[-2])
    return bool((across_fold < _USUAL_STEP * to_row_before).mean() > _LEAST_FOLDING)
