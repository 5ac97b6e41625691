"""Cell areas in m2 for grids that do not bring their own."""

import numpy as np

from ...arrays import Floats, Ints
from ...sphere import EARTH_RADIUS_KM, unit_vectors

SQUARE_RADIAN = (EARTH_RADIUS_KM * 1e3) ** 2  # m2


def polygon_areas(corner_lon: Floats, corner_lat: Floats) -> Floats:
    """From corners (..., corner) in degrees, joined by great circles.

    A polygon is cut into triangles that share its first corner. Each has the solid angle of Van Oosterom and Strackee's
    formula, with a sign, so that a concave polygon comes out right too.
    """
    points = unit_vectors(corner_lon, corner_lat)
    first, second, third = points[..., :1, :], points[..., 1:-1, :], points[..., 2:, :]
    triple_product = (first * np.cross(second - first, third - first)).sum(axis=-1)
    cosines = (first * second + second * third + third * first).sum(axis=-1)
    solid_angles = 2 * np.arctan2(triple_product, 1 + cosines)
    return SQUARE_RADIAN * np.abs(solid_angles.sum(axis=-1))


def centre_areas(lon: Floats, lat: Floats) -> Floats:
    """From the centres (y, x) of at least two rows and columns: cells end half-way to their neighbours."""
    is_rectilinear = (lon == lon[0]).all() and (lat == lat[:, :1]).all()
    if is_rectilinear:
        return _rectilinear_areas(lon[0], lat[:, 0])
    return spacing_areas(lon, lat, np.arange(lon.size)).reshape(lon.shape)


def _rectilinear_areas(lon: Floats, lat: Floats) -> Floats:
    """(y, x) from the longitudes of the columns and the latitudes of the rows."""
    widths = np.radians(np.abs(np.gradient(np.unwrap(lon, period=360))))
    half_steps = np.diff(lat) / 2
    edges = np.concatenate([[lat[0] - half_steps[0]], lat[:-1] + half_steps, [lat[-1] + half_steps[-1]]])
    sines = np.sin(np.radians(np.clip(edges, -90, 90)))
    return SQUARE_RADIAN * np.outer(np.abs(np.diff(sines)), widths)


def spacing_areas(lon: Floats, lat: Floats, cells: Ints) -> Floats:
    """For some flat ``cells`` of a curvilinear grid (y, x), from the steps to their neighbours on either side."""
    rows, columns = lon.shape
    row, column = np.divmod(cells, columns)
    lon, lat = lon.ravel(), lat.ravel()

    def step(index: Ints, count: int, stride: int) -> Floats:
        """(cell, 3): one cell's extent along an axis, on the unit sphere. At an edge it is taken from one side."""
        before = np.where(index > 0, cells - stride, cells)
        after = np.where(index < count - 1, cells + stride, cells)
        ends = np.array([before, after])
        ends = np.where(np.isnan(lat[ends]), cells, ends)  # land may have no position
        start, end = unit_vectors(lon[ends], lat[ends])
        cells_apart = np.maximum((ends[1] - ends[0]) // stride, 1)
        return (end - start) / cells_apart[:, None]

    along_y, along_x = step(row, rows, stride=columns), step(column, columns, stride=1)
    return SQUARE_RADIAN * np.linalg.norm(np.cross(along_y, along_x), axis=-1)
