"""The way from one grid to another: bilinear weights at the cell centres, or averaged over the cells."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from ...arrays import Floats, Ints
from ...errors import HdPluginError
from ...sphere import unit_vectors, wrap_longitude
from . import bilinear
from .grid import Grid

_MAX_SAMPLES = 32  # along each side of a cell


def _mesh(grid: Grid) -> Floats | None:
    """The centres as unit vectors (row, column, 3), if the cells have neighbours in both directions."""
    if len(grid.shape) != 2 or min(grid.shape) < 2:
        return None
    mesh = unit_vectors(*grid.positions()).reshape(*grid.shape, 3)
    return mesh if np.isfinite(mesh).all() else None


def _locator(source: Grid, target: Grid) -> Callable[[Floats, Floats], tuple[Ints, Floats]]:
    """From longitudes and latitudes to the cells of ``source`` around them and their weights, (point, 4)."""
    mesh = _mesh(source) if source.located and not source.rectilinear else None
    if not target.located or (mesh is None and not source.rectilinear):
        raise HdPluginError(
            f"{source.path}: its grid ({source}) cannot be interpolated to that of {target.path} ({target}). "
            "Give both lon and lat, and remap stations or a mesh first, for example with cdo remapdis."
        )
    tree = None if mesh is None else cKDTree(mesh.reshape(-1, 3))

    def locate(lon: Floats, lat: Floats) -> tuple[Ints, Floats]:
        if mesh is None:
            rows, columns, weights = bilinear.corners(source.lon.ravel(), source.lat.ravel(), lon, lat)
            return source.cells(rows, columns), weights
        rows, columns, weights = bilinear.curved_corners(mesh, tree, np.nan_to_num(unit_vectors(lon, lat)))
        return rows * source.shape[1] + columns, weights

    return locate


def _apart(source: Grid, target: Grid) -> HdPluginError:
    return HdPluginError(
        f"{target.path}: its grid ({target}) lies outside that of {source.path} ({source}). "
        "Give files for the same region."
    )


def stencil(source: Grid, target: Grid) -> tuple[Ints, Floats]:
    """The source's cells and their weights for each centre of the target, (cell, corner); weights of 0 outside."""
    cells, weights = _locator(source, target)(*target.positions())
    if not weights.any():
        raise _apart(source, target)
    return cells, weights


def area_weights(source: Grid, target: Grid) -> sparse.csr_array:
    """(target cell, source cell): the bilinear surface, averaged over as many points as the source has in a cell.

    So a coarser source is interpolated, and a finer one is averaged.
    """
    locate, theirs, ours = _locator(source, target), _mesh(source), _mesh(target)
    counts = [1, 1]
    if ours is not None and theirs is not None:
        if source.rectilinear and target.rectilinear:  # in degrees, as cells narrow towards the poles
            ratios = [_degrees(getattr(target, axis)) / _degrees(getattr(source, axis)) for axis in ("lat", "lon")]
            ratios = ratios if len(target.lon) == 1 else ratios[::-1]
        else:
            ratios = [spacing / max(min(_spacings(theirs)), 1e-9) for spacing in _spacings(ours)]
        counts = np.clip(np.rint(ratios), 1, _MAX_SAMPLES).astype(int).tolist()
    total = sparse.csr_array((target.size, source.size))
    for offsets in np.ndindex(*counts):
        lon, lat = target.positions()
        if ours is not None and counts != [1, 1]:
            place = np.indices(target.shape).reshape(2, -1) + ((np.array(offsets) + 0.5) / counts - 0.5)[:, None]
            x, y, z = bilinear.on_mesh(ours, *place)[0].T
            lon, lat = np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))
        cells, weights = locate(lon, lat)
        rows = np.repeat(np.arange(target.size), 4)
        total = total + sparse.csr_array((weights.ravel(), (rows, cells.ravel())), total.shape)
    if not total.count_nonzero():
        raise _apart(source, target)
    return total


def _degrees(axis: Floats) -> float:
    return max(float(np.median(np.abs(wrap_longitude(np.diff(axis.ravel()))))), 1e-9)


def _spacings(mesh: Floats) -> list[float]:
    return [float(np.median(np.linalg.norm(np.diff(mesh, axis=axis), axis=-1))) for axis in range(2)]


def averaged(values: Floats, weights: sparse.csr_array) -> Floats:
    """``values`` (record, cell) through `area_weights`. Missing ones are left out, and a cell with none is NaN."""
    known = ~np.isnan(values)
    with np.errstate(invalid="ignore"):
        return np.ascontiguousarray(((weights @ np.where(known, values, 0).T) / (weights @ known.T)).T)
