"""The places of a weather field: a longitude-latitude grid, any other grid, stations, or none at all."""

import hashlib
import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import netCDF4
import numpy as np

from ...arrays import Floats, Ints
from ...errors import HdPluginError
from ...files.coordinates import degree_variables
from ...files.grid_mapping import ROTATED_POLE, UnclearMapping, reference_system, to_degrees
from ...files.netcdf import attribute, read_values
from ...sphere import wrap_longitude

_TOLERANCE = 0.02  # of a cell: centres of longitude-latitude grids that lie this close are the same
_LONE_CELL_DEGREES = 0.05  # the width taken for a cell that has no neighbour to tell it
_SAME_DEGREES = 1e-3  # the tolerance on other grids, about 100 m
_POLE = ("grid_north_pole_longitude", "grid_north_pole_latitude")
_ROTATED = {"rlon": "grid_longitude", "rlat": "grid_latitude"}


@dataclass(frozen=True, eq=False)
class Grid:
    """Cells are flat C-order indices from 0 into ``shape``. ``lon`` and ``lat`` broadcast to it, or are empty."""

    path: Path
    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    lon: Floats
    lat: Floats
    axes: tuple[np.ndarray, ...] = ()  # the dimensions' own coordinates, where there are no longitudes

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @cached_property
    def key(self) -> str:
        """A checksum, which is the same for grids that are stored alike."""
        parts = [self.shape, self.lon.shape, *(np.ravel(x).tolist() for x in self.axes)]
        digest = hashlib.sha1(repr(parts).encode(), usedforsecurity=False)
        for coordinate in (self.lon, self.lat):
            digest.update(coordinate.tobytes())
        return digest.hexdigest()

    @property
    def located(self) -> bool:
        """Whether it has longitudes and latitudes."""
        return self.lon.size > 0

    @property
    def rectilinear(self) -> bool:
        """Whether longitude and latitude are the two axes."""
        if not self.located or len(self.shape) != 2:
            return False
        return {self.lon.shape, self.lat.shape} == {(1, self.shape[1]), (self.shape[0], 1)}

    @property
    def latitude_first(self) -> bool:
        """Whether a rectilinear grid is (lat, lon), and not (lon, lat)."""
        return len(self.lon) == 1

    def positions(self) -> tuple[Floats, Floats]:
        """Longitude and latitude of every cell."""
        if not self.located:
            raise HdPluginError(f"{self.path}: the grid has no coordinates. Add the cell centres as lon and lat.")
        return np.broadcast_to(self.lon, self.shape).ravel(), np.broadcast_to(self.lat, self.shape).ravel()

    def cells(self, rows: Ints, columns: Ints) -> Ints:
        """Return the cells of a rectilinear grid at these indices of latitude and longitude."""
        if self.latitude_first:
            return rows * self.lon.size + columns
        return columns * self.lat.size + rows

    def __str__(self) -> str:
        text = " x ".join(map(str, self.shape)) + " cells" if self.shape else "a single series"
        if not self.located:
            return text
        lon, lat = self.lon.ravel(), self.lat.ravel()
        return f"{text}, lon {lon[0]:g} to {lon[-1]:g}, lat {lat[0]:g} to {lat[-1]:g}"


def read_grid(path: Path, dataset: netCDF4.Dataset, dimensions: tuple[str, ...]) -> Grid:
    """Read the grid over ``dimensions``: from longitudes and latitudes, from a rotated pole, or without positions."""
    shape = tuple(len(dataset.dimensions[name]) for name in dimensions)

    def broadcastable(variable: netCDF4.Variable) -> Floats:
        """A coordinate in the order of the grid's dimensions, with length 1 along those that it lacks."""
        order = np.argsort([dimensions.index(name) for name in variable.dimensions])
        values = read_values(variable).transpose(order)
        if variable.ndim == 1 and not np.isfinite(values).all():
            raise HdPluginError(f"{path}: {variable.name} has missing values. Give the cell centres in degrees.")
        lengths = dict(zip(variable.dimensions, variable.shape, strict=True))
        return values.reshape([lengths.get(name, 1) for name in dimensions])

    degrees = degree_variables(dataset, dimensions)
    if len(degrees) == 2:
        return Grid(path, dimensions, shape, broadcastable(degrees["lon"]), broadcastable(degrees["lat"]))

    coordinates = {name: dataset[name] for name in dimensions if name in dataset.variables}
    by_meaning = {
        attribute(variable, "standard_name") or _ROTATED.get(name.lower()): variable
        for name, variable in coordinates.items()
    }
    poles = [variable for variable in dataset.variables.values() if set(_POLE) <= set(variable.ncattrs())]
    if poles and by_meaning.keys() == set(_ROTATED.values()):
        rlon = broadcastable(by_meaning["grid_longitude"])
        rlat = broadcastable(by_meaning["grid_latitude"])
        return Grid(path, dimensions, shape, *_unrotated(poles[0], rlon, rlat))

    axes = tuple(
        np.asarray(coordinates[name][...]) if name in coordinates else np.arange(length)
        for name, length in zip(dimensions, shape, strict=True)
    )
    return Grid(path, dimensions, shape, np.empty(0), np.empty(0), axes)


def _unrotated(pole: netCDF4.Variable, rlon: Floats, rlat: Floats) -> tuple[Floats, Floats]:
    """Longitudes and latitudes from those about the rotated ``pole``, a CF grid mapping."""
    mapping = {key: pole.getncattr(key) for key in (*_POLE, "north_pole_grid_longitude") if key in pole.ncattrs()}
    try:
        return to_degrees(reference_system(mapping | {"grid_mapping_name": ROTATED_POLE}), rlon, rlat)
    except UnclearMapping:
        where = f"{pole.group().filepath()}: {pole.name}"
        raise HdPluginError(f"{where} has a pole that is no number. Give it in degrees.") from None


def match_cells(source: Grid, target: Grid) -> Ints | None:
    """Find the cell of ``source`` for each cell of ``target``; None if some have none.

    A rectilinear source may be larger and in any order. Other grids must be the same.
    """
    if source.rectilinear and target.rectilinear:
        columns = _match_axis(source.lon.ravel(), target.lon.ravel())
        rows = _match_axis(source.lat.ravel(), target.lat.ravel())
        if rows is None or columns is None:
            return None
        return source.cells(rows.reshape(target.lat.shape), columns.reshape(target.lon.shape)).ravel()
    return np.arange(target.size) if _same_cells(source, target) else None


def _same_cells(one: Grid, other: Grid) -> bool:
    if one.size != other.size:
        return False
    if one.located and other.located:
        pairs = zip(one.positions(), other.positions(), strict=True)
        return not any((np.abs(wrap_longitude(ours - theirs)) > _SAME_DEGREES).any() for ours, theirs in pairs)
    if one.size == 1:
        return True
    if one.shape != other.shape or len(one.axes) != len(other.axes):
        return False
    return all(map(_same_labels, one.axes, other.axes, strict=True))


def _same_labels(one: np.ndarray, other: np.ndarray) -> bool:
    """Whether two coordinates, such as the names of stations, agree. Fractions may differ as float32 rounds them."""
    if one.dtype.kind == other.dtype.kind == "f" and one.shape == other.shape:
        return bool(np.allclose(one, other, rtol=1e-6))
    return bool(np.array_equal(one, other))


def _match_axis(source: Floats, target: Floats) -> Ints | None:
    """The index in ``source`` of each centre of ``target``, both in degrees; None if some have none."""
    steps = [np.abs(wrap_longitude(np.diff(axis))).min() for axis in (source, target) if len(axis) > 1]
    tolerance = _TOLERANCE * min(steps, default=_LONE_CELL_DEGREES)
    if len(steps) == 2 and abs(steps[0] - steps[1]) > 2 * tolerance:
        return None  # centres may coincide, yet the cells are not the same
    order = np.argsort(source % 360)
    after = np.searchsorted(source[order] % 360, (target - tolerance) % 360)
    found = order[after % len(order)]
    return found if np.abs(wrap_longitude(source[found] - target)).max() <= tolerance else None
