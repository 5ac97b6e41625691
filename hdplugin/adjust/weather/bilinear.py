"""Bilinear interpolation from a longitude-latitude grid to any points."""

import numpy as np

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
