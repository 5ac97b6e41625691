"""Bilinear interpolation to any points, from a longitude-latitude grid or from a curved one."""

import numpy as np
from scipy.spatial import cKDTree

from ...arrays import Floats, Ints


def corners(lon: Floats, lat: Floats, to_lon: Floats, to_lat: Floats) -> tuple[Ints, Ints, Floats]:
    """Rows, columns (from 0) and weights of the four centres around each point, all (point, 4).

    The 1-D axes may run either way and across the date line. The outermost values hold up to their cells' edges;
    points beyond those have weights of 0.
    """
    lon = np.unwrap(lon, period=360)
    columns = np.argsort(lon)
    lon = lon[columns]
    step = np.diff(lon).max(initial=0)
    if 0 < lon[0] + 360 - lon[-1] < 1.01 * step:  # round the globe
        lon, columns, step = np.append(lon, lon[0] + 360), np.append(columns, columns[0]), 0
    west = lon[0] - 0.501 * step
    across, x_weights = _neighbours(lon, (to_lon - west) % 360 + west)
    rows = np.argsort(lat)
    along, y_weights = _neighbours(lat[rows], to_lat)
    weights = (y_weights[:, :, None] * x_weights[:, None, :]).reshape(-1, 4)
    return np.repeat(rows[along], 2, axis=1), np.tile(columns[across], 2), weights


def on_mesh(mesh: Floats, rows: Floats, columns: Floats) -> tuple[Floats, Floats, Floats]:
    """The points of ``mesh`` (row, column, 3) at fractional indices from 0, and their slopes along the two axes.

    All are (point, 3). The outermost quadrilaterals reach beyond the edges.
    """
    i, j = (np.clip(np.floor(x), 0, n - 2).astype(np.int64) for x, n in zip((rows, columns), mesh.shape, strict=False))
    down, across = (rows - i)[:, None], (columns - j)[:, None]
    top, bottom = mesh[i, j + 1] - mesh[i, j], mesh[i + 1, j + 1] - mesh[i + 1, j]
    start = mesh[i, j] + across * top
    slope = mesh[i + 1, j] + across * bottom - start
    return start + down * slope, slope, top + down * (bottom - top)


def curved_corners(mesh: Floats, tree: cKDTree, points: Floats) -> tuple[Ints, Ints, Floats]:
    """`corners` for unit vectors: the centres ``mesh`` (row, column, 3), their ``tree``, and ``points`` (n, 3)."""
    distance, nearest = tree.query(points)
    place = np.array(np.divmod(nearest, mesh.shape[1]), dtype=np.float64)
    for _ in range(4):  # Newton's method from the nearest centre
        found, u, v = on_mesh(mesh, *place)
        uu, uv, vv, ur, vr = (
            (a * b).sum(axis=1) for a, b in ((u, u), (u, v), (v, v), *((w, points - found) for w in (u, v)))
        )
        place += np.clip(np.array([vv * ur - uv * vr, uu * vr - uv * ur]) / np.maximum(uu * vv - uv**2, 1e-60), -1, 1)
    place[:, distance**2 > uu + vv] = -1  # far away
    (along, y_weights), (across, x_weights) = (
        _neighbours(np.arange(n, dtype=np.float64), x) for n, x in zip(mesh.shape, place, strict=False)
    )
    weights = (y_weights[:, :, None] * x_weights[:, None, :]).reshape(-1, 4)
    return np.repeat(along, 2, axis=1), np.tile(across, 2), weights


def _neighbours(axis: Floats, points: Floats) -> tuple[Ints, Floats]:
    reach = 0.501 * np.diff(axis).max(initial=0)
    inside = (points >= axis[0] - reach) & (points <= axis[-1] + reach)
    place = np.interp(np.nan_to_num(points), axis, np.arange(len(axis)))
    below = place.astype(np.int64)
    share = place - below
    return np.stack([below, below + (share > 0)], axis=1), np.stack([1 - share, share], axis=1) * inside[:, None]


def interpolate(values: Floats, cells: Ints, weights: Floats) -> Floats:
    """``values`` (cell, record) at points with ``cells`` and ``weights`` (point, corner); shape (point, record).

    Missing corners are left out, and a point with none is NaN.
    """

    def weighted(field: Floats) -> Floats:
        return np.einsum("pc,pcr->pr", weights.astype(values.dtype), field[cells])

    missing = np.isnan(values)
    if weights.any(axis=1).all() and not missing.any():
        return weighted(values)
    with np.errstate(invalid="ignore"):
        return weighted(np.where(missing, 0, values)) / weighted((~missing).astype(values.dtype))
