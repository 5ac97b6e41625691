"""Finding ocean cells by great-circle distance: the nearest to a point, and whether the grid holds it."""

import numpy as np
from scipy.spatial import KDTree

from ..arrays import Bools, Floats, Ints
from ..ocean.grid.ocean_grid import OceanGrid
from ..sphere import EARTH_RADIUS_KM, arc_km, unit_vectors

_TIE = 1e-13  # of the Earth's radius, under a micrometre: far above rounding, far below any real difference
_HALF_CELL = 0.501  # so that a point on the outermost face is inside
_SAMPLE = 20_000  # inner cells that stand for the grid's footprint


def tree_of(ocean: OceanGrid, cells: Ints) -> KDTree:
    """A k-d tree of cell centres on the unit sphere."""
    return KDTree(unit_vectors(*ocean.position(cells)), balanced_tree=False, compact_nodes=False)


def nearest(ocean: OceanGrid, cells: Ints, points: Floats) -> tuple[Ints, Floats]:
    """For each of ``points`` (unit vectors) the nearest of the ascending ``cells``, and its distance in km.

    Ties go to the lowest index.
    """
    tree = tree_of(ocean, cells)
    distance, found = tree.query(points, k=2)
    best = found[:, 0]
    tied = np.flatnonzero(distance[:, 1] - distance[:, 0] <= _TIE)
    best[tied] = [min(group) for group in tree.query_ball_point(points[tied], distance[tied, 0] + 2 * _TIE)]
    return cells[best], arc_km(distance[:, 0])


def _sample_stride(ocean: OceanGrid) -> int:
    return max(1, round(float((ocean.lon.size / _SAMPLE) ** (1 / ocean.lon.ndim))))


def around_sample(ocean: OceanGrid, sample_cells: Ints) -> Bools:
    """The flat mask of the cells for which ``sample_cells`` of `locate` stand. In a mesh that may be any."""
    if ocean.mesh is not None:
        return np.ones(ocean.lon.size, dtype=bool)
    stride = _sample_stride(ocean)
    steps = np.arange(-stride, stride + 1)
    row, column = np.divmod(np.unique(sample_cells), ocean.shape[1])
    rows = (row[:, None, None] + steps[:, None]).clip(0, ocean.shape[0] - 1)
    columns = (column[:, None, None] + steps) % ocean.shape[1]
    around = np.zeros(ocean.shape, dtype=bool)
    around[rows, columns] = True
    return around.ravel()


def locate(ocean: OceanGrid, points: Floats, margin_km: float) -> tuple[Ints, Bools]:
    """A cell near each of ``points``, from a sample, and whether the point is within the grid's footprint.

    A point is outside if the nearest cell lies on an outer edge, and the point beyond it by more than half a cell
    plus ``margin_km``, of which at most one cell counts. A mesh has no such edges: only the search radius limits it.
    """
    sample = np.zeros(ocean.shape, dtype=bool)
    sample[(slice(None, None, _sample_stride(ocean)),) * sample.ndim] = True
    edges = ocean.outer_edges()
    for edge, _ in edges:
        sample.flat[edge] = True
    cells = np.flatnonzero(sample & np.isfinite(ocean.lat))
    near = cells[tree_of(ocean, cells).query(points)[1]]
    inside = np.ones(len(points), dtype=bool)
    for edge, inward in edges:
        at = np.flatnonzero(np.isin(near, edge))
        centre = unit_vectors(*ocean.position(near[at]))
        outward = centre - unit_vectors(*ocean.position(near[at] + inward))
        size = np.linalg.norm(outward, axis=1)
        beyond = ((points[at] - centre) * outward).sum(axis=1)
        allowed = _HALF_CELL * size + np.minimum(margin_km / EARTH_RADIUS_KM, size)
        inside[at] &= ~(beyond > size * allowed)  # `outward` is no unit vector
    return near, inside
