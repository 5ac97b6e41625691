"""Cell areas in m2 for grids that do not bring their own."""

import numpy as np

from ...arrays import Floats, Ints
from ...sphere import EARTH_RADIUS_KM, unit_vectors

SQUARE_RADIAN = (EARTH_RADIUS_KM * 1e3) ** 2  # m2


def polygon_areas(corner_lon: Floats, corner_lat: Floats) -> Floats:
    """From corners (..., corner) in degrees, joined by great circles."""
    points = unit_vectors(corner_lon, corner_lat)
    a, b, c = points[..., :1, :], points[..., 1:-1, :], points[..., 2:, :]
    volume = (a * np.cross(b - a, c - a)).sum(axis=-1)
    excess = 2 * np.arctan2(volume, 1 + (a * b + b * c + c * a).sum(axis=-1))
    return SQUARE_RADIAN * np.abs(excess.sum(axis=-1))


def centre_areas(lon: Floats, lat: Floats) -> Floats:
    """From the centres (y, x) of at least two rows and columns: cells end half-way to their neighbours."""
    if not ((lon == lon[0]).all() and (lat == lat[:, :1]).all()):
        return spacing_areas(lon, lat, np.arange(lon.size)).reshape(lon.shape)
    width = np.radians(np.abs(np.gradient(np.unwrap(lon[0], period=360))))
    steps, middle = np.diff(lat[:, 0]), lat[:, 0]
    edges = np.concatenate([[middle[0] - steps[0] / 2], middle[:-1] + steps / 2, [middle[-1] + steps[-1] / 2]])
    return SQUARE_RADIAN * np.outer(np.abs(np.diff(np.sin(np.radians(np.clip(edges, -90, 90))))), width)


def spacing_areas(lon: Floats, lat: Floats, cells: Ints) -> Floats:
    """For some flat ``cells`` of a curvilinear grid, from the steps to their neighbours on either side."""
    rows, columns = lon.shape
    lon, lat = lon.ravel(), lat.ravel()
    sides = []
    for index, count, stride in ((cells // columns, rows, columns), (cells % columns, columns, 1)):
        ends = np.array([cells - stride * (index > 0), cells + stride * (index < count - 1)])
        ends = np.where(np.isnan(lat[ends]), cells, ends)
        before, after = unit_vectors(lon[ends], lat[ends])
        sides.append((after - before) / np.maximum((ends[1] - ends[0]) // stride, 1)[:, None])
    return SQUARE_RADIAN * np.linalg.norm(np.cross(*sides), axis=-1)
