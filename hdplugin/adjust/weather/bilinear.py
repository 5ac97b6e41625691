"""Bilinear interpolation to any points, from a longitude-latitude grid or from a curved one."""

import numpy as np
from scipy.spatial import cKDTree

from ...arrays import Floats, Ints

_TO_CELL_EDGE = 0.501  # of a step: half of it, and room for rounding
_CLOSES_THE_CIRCLE = 1.01  # steps from the last longitude on to the first, at most, in a grid round the globe
_NEWTON_STEPS = 4  # from the nearest centre; the quadrilaterals are nearly parallelograms


def corners(lon: Floats, lat: Floats, to_lon: Floats, to_lat: Floats) -> tuple[Ints, Ints, Floats]:
    """Return the rows, columns (from 0) and weights of the four centres around each point, all (point, 4).

    The 1-D axes may run either way and across the date line. The outermost values hold up to their cells' edges;
    points beyond those have weights of 0.
    """
    lon = np.unwrap(lon, period=360)
    column_order = np.argsort(lon)
    lon = lon[column_order]
    step = np.diff(lon).max(initial=0)
    if 0 < lon[0] + 360 - lon[-1] < _CLOSES_THE_CIRCLE * step:
        lon = np.append(lon, lon[0] + 360)
        column_order = np.append(column_order, column_order[0])
        west = lon[0]
    else:
        west = lon[0] - _TO_CELL_EDGE * step
    columns, column_weights = _neighbours(lon, (to_lon - west) % 360 + west)

    row_order = np.argsort(lat)
    rows, row_weights = _neighbours(lat[row_order], to_lat)
    return _four_corners(row_order[rows], row_weights, column_order[columns], column_weights)


def curved_corners(mesh: Floats, tree: cKDTree, points: Floats) -> tuple[Ints, Ints, Floats]:
    """`corners` for unit vectors: the centres ``mesh`` (row, column, 3), their ``tree``, and ``points`` (n, 3)."""
    distance, nearest = tree.query(points)
    place = np.array(np.divmod(nearest, mesh.shape[1]), dtype=np.float64)  # fractional row and column, (2, point)
    for _ in range(_NEWTON_STEPS):
        found, u, v = on_mesh(mesh, *place)
        # The move along the slopes u and v that best makes up the miss, from the normal equations.
        miss = points - found
        uu, uv, vv = _dot(u, u), _dot(u, v), _dot(v, v)
        u_miss, v_miss = _dot(u, miss), _dot(v, miss)
        determinant = np.maximum(uu * vv - uv**2, 1e-60)  # it is 0 where centres coincide, as at a pole
        move = np.array([vv * u_miss - uv * v_miss, uu * v_miss - uv * u_miss]) / determinant
        place += np.clip(move, -1, 1)
    beyond_a_diagonal = distance**2 > uu + vv
    place[:, beyond_a_diagonal] = -1  # outside the mesh

    rows, row_weights = _neighbours(np.arange(mesh.shape[0], dtype=np.float64), place[0])
    columns, column_weights = _neighbours(np.arange(mesh.shape[1], dtype=np.float64), place[1])
    return _four_corners(rows, row_weights, columns, column_weights)


def on_mesh(mesh: Floats, rows: Floats, columns: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the points of ``mesh`` (row, column, 3) at fractional indices from 0, and their slopes along both axes.

    All are (point, 3). The outermost quadrilaterals reach beyond the edges.
    """
    i = np.clip(np.floor(rows), 0, mesh.shape[0] - 2).astype(np.int64)
    j = np.clip(np.floor(columns), 0, mesh.shape[1] - 2).astype(np.int64)
    down = (rows - i)[:, None]
    across = (columns - j)[:, None]
    top_edge = mesh[i, j + 1] - mesh[i, j]
    bottom_edge = mesh[i + 1, j + 1] - mesh[i + 1, j]
    on_top = mesh[i, j] + across * top_edge
    on_bottom = mesh[i + 1, j] + across * bottom_edge
    slope_down = on_bottom - on_top
    slope_across = top_edge + down * (bottom_edge - top_edge)
    return on_top + down * slope_down, slope_down, slope_across


def _dot(one: Floats, other: Floats) -> Floats:
    return (one * other).sum(axis=1)


def _neighbours(axis: Floats, points: Floats) -> tuple[Ints, Floats]:
    """The indices of the ascending ``axis`` on either side of each point, and their weights, both (point, 2)."""
    reach = _TO_CELL_EDGE * np.diff(axis).max(initial=0)
    inside = (points >= axis[0] - reach) & (points <= axis[-1] + reach)
    place = np.interp(np.nan_to_num(points), axis, np.arange(len(axis)))
    below = place.astype(np.int64)
    share = place - below
    above = np.where(share > 0, below + 1, below)
    return np.stack([below, above], axis=1), np.stack([1 - share, share], axis=1) * inside[:, None]


def _four_corners(rows: Ints, row_weights: Floats, columns: Ints, column_weights: Floats) -> tuple[Ints, Ints, Floats]:
    """Every pair of two rows and two columns: from (point, 2) to (point, 4)."""
    weights = (row_weights[:, :, None] * column_weights[:, None, :]).reshape(-1, 4)
    return np.repeat(rows, 2, axis=1), np.tile(columns, 2), weights


def interpolate(values: Floats, cells: Ints, weights: Floats) -> Floats:
    """Return ``values`` (cell, record) as (point, record), from each point's ``cells`` and ``weights`` (point, corner).

    Missing corners are left out, and a point with none is NaN.
    """

    def weighted(field: Floats) -> Floats:
        return np.einsum("pc,pcr->pr", weights.astype(values.dtype), field[cells])

    missing = np.isnan(values)
    if weights.any(axis=1).all() and not missing.any():
        return weighted(values)
    with np.errstate(invalid="ignore"):
        return weighted(np.where(missing, 0, values)) / weighted((~missing).astype(values.dtype))
