"""The geometry of projected and rotated grids, from the longitudes and latitudes of their centres alone."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import Floats, Ints
from ...sphere import unit_vectors

_EQUATOR_M, _ECCENTRICITY2 = 6378137.0, 0.00669437999014  # WGS 84


@dataclass(frozen=True, eq=False)
class Plane:
    """A grid's own axes."""

    x: Floats  # (column,); metres, the projection's unit if the file states none, or rotated degrees
    y: Floats  # (row,)
    rotated: bool
    mapping: dict[str, Any]  # the attributes of a CF grid mapping; empty if unknown


def mapped_areas(lon: Floats, lat: Floats, cells: Ints) -> Floats:
    """Areas in m2 on the ellipsoid, from the steps between the centres ``lon`` and ``lat``, (y, x)."""
    rows, columns = np.divmod(cells, lon.shape[1])

    def step(down: int, right: int) -> Floats:
        ends = [
            ((rows + sign * down).clip(0, lon.shape[0] - 1), (columns + sign * right).clip(0, lon.shape[1] - 1))
            for sign in (1, -1)
        ]
        ahead, behind = (_in_space(lon[end], lat[end]) for end in ends)
        return (ahead - behind) / np.subtract(ends[0], ends[1]).sum(axis=0)[..., None]

    return np.linalg.norm(np.cross(step(1, 0), step(0, 1)), axis=-1)


def _in_space(lon: Floats, lat: Floats) -> Floats:
    points = unit_vectors(lon, lat)
    return points * (_EQUATOR_M / np.sqrt(1 - _ECCENTRICITY2 * points[..., 2:] ** 2)) * (1, 1, 1 - _ECCENTRICITY2)


def nearest_cells(lon: Floats, lat: Floats, at_lon: Floats, at_lat: Floats) -> Ints:
    """For each point the flat cell with the nearest centre; -1 if the point is nearer to a cell beyond the edge."""
    from scipy.spatial import KDTree  # slow to import

    centres = np.pad(unit_vectors(lon, lat), ((1, 1), (1, 1), (0, 0)), "reflect", reflect_type="odd")
    numbers = np.append(np.pad(np.arange(lon.size).reshape(lon.shape), 1, constant_values=-1), -1)
    reach = max(np.linalg.norm(np.diff(centres, axis=axis), axis=-1).max() for axis in (0, 1))
    tree = KDTree(centres.reshape(-1, 3), balanced_tree=False, compact_nodes=False)
    points = np.nan_to_num(unit_vectors(at_lon, at_lat), nan=9.0)
    return np.asarray(numbers[tree.query(points, distance_upper_bound=reach)[1]])
