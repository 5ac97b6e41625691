"""The way from one grid to another: bilinear weights at the cell centres, or averaged over the cells."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from ...arrays import Floats, Ints
from ...errors import HdPluginError
from ...sphere import unit_vectors, wrap_longitude
from . import bilinear
from .grid import Grid

_MAX_SAMPLES = 32  # along each side of a cell
_LEAST_SPACING = 1e-9  # in place of 0, where centres coincide


def stencil(source: Grid, target: Grid) -> tuple[Ints, Floats]:
    """Return the source's cells and their weights for each centre of the target, (cell, corner); 0 outside."""
    locate = _locator(source, target)
    cells, weights = locate(*target.positions())
    if not weights.any():
        raise _outside(source, target)
    return cells, weights


def area_weights(source: Grid, target: Grid) -> sparse.csr_array:
    """Return (target cell, source cell) weights that average the bilinear surface over each cell of the target.

    A cell gets about as many sample points as the source has cells in it. So a coarser source is interpolated, and a
    finer one is averaged.
    """
    locate = _locator(source, target)
    rows = np.repeat(np.arange(target.size), 4)
    total = sparse.csr_array((target.size, source.size))
    for lon, lat in _sample_points(source, target):
        cells, weights = locate(lon, lat)
        total = total + sparse.csr_array((weights.ravel(), (rows, cells.ravel())), total.shape)
    if not total.count_nonzero():
        raise _outside(source, target)
    return total


def averaged(values: Floats, weights: sparse.csr_array) -> Floats:
    """Apply `area_weights` to ``values`` (record, cell). Missing ones are left out, and a cell with none is NaN."""
    known = ~np.isnan(values)
    sums = weights @ np.where(known, values, 0).T
    with np.errstate(invalid="ignore"):
        means = sums / (weights @ known.T)
    return np.ascontiguousarray(means.T)


def _locator(source: Grid, target: Grid) -> Callable[[Floats, Floats], tuple[Ints, Floats]]:
    """A function from longitudes and latitudes to the cells of ``source`` around them and their weights, (point, 4)."""

    def on_axes(lon: Floats, lat: Floats) -> tuple[Ints, Floats]:
        rows, columns, weights = bilinear.corners(source.lon.ravel(), source.lat.ravel(), lon, lat)
        return source.cells(rows, columns), weights

    if source.rectilinear and target.located:
        return on_axes

    mesh = _mesh(source) if source.located else None
    if mesh is None or not target.located:
        raise HdPluginError(
            f"{source.path}: its grid ({source}) cannot be interpolated to that of {target.path} ({target}). "
            "Give both lon and lat, and remap stations or a mesh first, for example with cdo remapdis."
        )
    tree = cKDTree(mesh.reshape(-1, 3))

    def on_mesh(lon: Floats, lat: Floats) -> tuple[Ints, Floats]:
        rows, columns, weights = bilinear.curved_corners(mesh, tree, np.nan_to_num(unit_vectors(lon, lat)))
        return rows * source.shape[1] + columns, weights

    return on_mesh


def _sample_points(source: Grid, target: Grid) -> Iterator[tuple[Floats, Floats]]:
    """Longitudes and latitudes, (target cell,), of each point of an even lattice within the cells of ``target``."""
    mesh = _mesh(target)
    counts = _samples_per_side(source, target)
    if mesh is None or counts == [1, 1]:
        yield target.positions()
        return
    centres = np.indices(target.shape).reshape(2, -1)
    for sample in np.ndindex(*counts):
        offset = (np.array(sample) + 0.5) / counts - 0.5  # from the centre, in cells
        points, _, _ = bilinear.on_mesh(mesh, *(centres + offset[:, None]))
        x, y, z = points.T
        yield np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


def _samples_per_side(source: Grid, target: Grid) -> list[int]:
    """About how many cells of ``source`` lie along each of the two axes of a cell of ``target``."""
    source_mesh, target_mesh = _mesh(source), _mesh(target)
    if source_mesh is None or target_mesh is None:
        return [1, 1]
    if source.rectilinear and target.rectilinear:  # in degrees, as cells narrow towards the poles
        along_lat = _step_degrees(target.lat) / _step_degrees(source.lat)
        along_lon = _step_degrees(target.lon) / _step_degrees(source.lon)
        ratios = [along_lat, along_lon] if target.latitude_first else [along_lon, along_lat]
    else:
        finest = max(min(_spacings(source_mesh)), _LEAST_SPACING)
        ratios = [spacing / finest for spacing in _spacings(target_mesh)]
    return np.clip(np.rint(ratios), 1, _MAX_SAMPLES).astype(int).tolist()


def _mesh(grid: Grid) -> Floats | None:
    """The centres as unit vectors (row, column, 3); None unless the cells have neighbours in both directions."""
    if len(grid.shape) != 2 or min(grid.shape) < 2:
        return None
    mesh = unit_vectors(*grid.positions()).reshape(*grid.shape, 3)
    return mesh if np.isfinite(mesh).all() else None


def _step_degrees(axis: Floats) -> float:
    steps = np.abs(wrap_longitude(np.diff(axis.ravel())))
    return max(float(np.median(steps)), _LEAST_SPACING)


def _spacings(mesh: Floats) -> list[float]:
    """The median distance between centres on the unit sphere, along each of the two axes."""
    return [float(np.median(np.linalg.norm(np.diff(mesh, axis=axis), axis=-1))) for axis in range(2)]


def _outside(source: Grid, target: Grid) -> HdPluginError:
    return HdPluginError(
        f"{target.path}: its grid ({target}) lies outside that of {source.path} ({source}). "
        "Give files for the same region."
    )
