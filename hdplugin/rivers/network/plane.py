"""The geometry of grids that are not plain, and of lists of cells, from the longitudes and latitudes of the centres."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Ints
from ...files.grid_mapping import Mapping
from ...sphere import chord, unit_vectors

_EQUATOR_M, _ECCENTRICITY2 = 6378137.0, 0.00669437999014  # WGS 84
_NOWHERE = 9.0  # each coordinate of a point without a position: far off the unit sphere


@dataclass(frozen=True, eq=False)
class Plane:
    """A grid's own axes."""

    x: Floats  # (column,); metres, the projection's unit if the file states none, or rotated degrees
    y: Floats  # (row,)
    rotated: bool
    mapping: Mapping  # empty if unknown
    numbered: bool = False  # the file has no axes, so these only count the cells, rising to the east and the north


def mapped_areas(lon: Floats, lat: Floats, cells: Ints) -> Floats:
    """Areas in m2 on the ellipsoid, from the steps between the centres ``lon`` and ``lat``, (y, x)."""
    height, width = lon.shape
    rows, columns = np.divmod(cells, width)

    def centre(row: Ints, column: Ints) -> Floats:
        return _in_space(lon[row, column], lat[row, column])

    above, below = np.maximum(rows - 1, 0), np.minimum(rows + 1, height - 1)
    left, right = np.maximum(columns - 1, 0), np.minimum(columns + 1, width - 1)
    one_row = (centre(below, columns) - centre(above, columns)) / (below - above)[..., None]
    one_column = (centre(rows, right) - centre(rows, left)) / (right - left)[..., None]
    return np.linalg.norm(np.cross(one_row, one_column), axis=-1)


def _in_space(lon: Floats, lat: Floats) -> Floats:
    """Cartesian points on the ellipsoid in metres, (..., 3)."""
    points = unit_vectors(lon, lat)
    normal_radius = _EQUATOR_M / np.sqrt(1 - _ECCENTRICITY2 * points[..., 2:] ** 2)
    return points * normal_radius * (1, 1, 1 - _ECCENTRICITY2)


def nearest_cells(lon: Floats, lat: Floats, at_lon: Floats, at_lat: Floats) -> Ints:
    """For each point the flat cell with the nearest centre; -1 if the point is nearer to a cell beyond the edge."""
    with_rim = np.pad(unit_vectors(lon, lat), ((1, 1), (1, 1), (0, 0)), "reflect", reflect_type="odd")
    numbers = np.pad(np.arange(lon.size).reshape(lon.shape), 1, constant_values=-1)
    longest_step = max(np.linalg.norm(np.diff(with_rim, axis=axis), axis=-1).max() for axis in (0, 1))
    _, nearest = _nearest(with_rim.reshape(-1, 3), at_lon, at_lat, longest_step)
    return np.asarray(np.append(numbers, -1)[nearest])


def nearest_listed(lon: Floats, lat: Floats, areas: Floats | None, at_lon: Floats, at_lat: Floats) -> Ints:
    """For each point the cell of a list with the nearest centre; -1 if that is over the cell's own width away.

    ``areas`` are in m2. Without them, only a point at a centre has a cell.
    """
    widths = chord(np.sqrt(np.ones(len(lon)) if areas is None else areas) / 1e3)
    distance, nearest = _nearest(unit_vectors(lon, lat), at_lon, at_lat, widths.max())
    return np.where(distance <= np.append(widths, 0)[nearest], nearest, -1)


def _nearest(centres: Floats, lon: Floats, lat: Floats, reach: float) -> tuple[Floats, Ints]:
    """The chord to the nearest of ``centres`` and its index; infinity and their number if none is within ``reach``."""
    from scipy.spatial import KDTree  # slow to import

    tree = KDTree(centres, balanced_tree=False, compact_nodes=False)
    return tree.query(np.nan_to_num(unit_vectors(lon, lat), nan=_NOWHERE), distance_upper_bound=reach)
