"""The places of a weather field: a longitude-latitude grid, any other grid, stations, or none at all."""

import hashlib
import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Floats, Ints
from ...errors import HdPluginError
from ...files.coordinates import degree_variables
from ...files.grid_mapping import ROTATED_POLE, UnclearMapping, reference_system, to_degrees
from ...files.netcdf import attribute, read_values
from ...sphere import wrap_longitude

_TOLERANCE = 0.02  # of a cell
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
    axes: tuple[Any, ...] = ()  # the dimensions' own coordinates, where there are no longitudes

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @cached_property
    def key(self) -> str:
        """The same for grids that are stored alike."""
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

    def positions(self) -> tuple[Floats, Floats]:
        """Longitude and latitude of every cell."""
        if not self.located:
            raise HdPluginError(f"{self.path}: the grid has no coordinates. Add the cell centres as lon and lat.")
        return np.broadcast_to(self.lon, self.shape).ravel(), np.broadcast_to(self.lat, self.shape).ravel()

    def cells(self, rows: Ints, columns: Ints) -> Ints:
        """The cells of a rectilinear grid at these indices of latitude and longitude."""
        return rows * self.lon.size + columns if len(self.lon) == 1 else columns * self.lat.size + rows

    def __str__(self) -> str:
        text = " x ".join(map(str, self.shape)) + " cells" if self.shape else "a single series"
        if not self.located:
            return text
        lon, lat = self.lon.ravel(), self.lat.ravel()
        return f"{text}, lon {lon[0]:g} to {lon[-1]:g}, lat {lat[0]:g} to {lat[-1]:g}"


def read_grid(path: Path, dataset: Any, dimensions: tuple[str, ...]) -> Grid:
    """The grid over ``dimensions``."""

    def spread(variable: Any) -> Floats:
        values = read_values(variable).transpose(np.argsort([dimensions.index(d) for d in variable.dimensions]))
        if variable.ndim == 1 and not np.isfinite(values).all():
            raise HdPluginError(f"{path}: {variable.name} has missing values. Give the cell centres in degrees.")
        return values.reshape([n if d in variable.dimensions else 1 for d, n in zip(dimensions, shape, strict=True)])

    shape = tuple(len(dataset.dimensions[name]) for name in dimensions)
    if len(found := degree_variables(dataset, dimensions)) == 2:
        return Grid(path, dimensions, shape, spread(found["lon"]), spread(found["lat"]))
    own = [dataset.variables.get(name) for name in dimensions]
    rotated = {attribute(v, "standard_name") or _ROTATED.get(v.name.lower()): v for v in own if v is not None}
    poles = [v for v in dataset.variables.values() if {*_POLE} <= {*v.ncattrs()}]
    if poles and rotated.keys() == {*_ROTATED.values()}:
        return Grid(path, dimensions, shape, *_unrotated(poles[0], *(spread(rotated[n]) for n in _ROTATED.values())))
    axes = tuple(np.asarray(v[...]) if v is not None else np.arange(n) for v, n in zip(own, shape, strict=True))
    return Grid(path, dimensions, shape, np.empty(0), np.empty(0), axes)


def _unrotated(pole: Any, rlon: Floats, rlat: Floats) -> tuple[Floats, Floats]:
    """Longitudes and latitudes from those about the rotated ``pole``, a CF grid mapping."""
    mapping = {key: pole.getncattr(key) for key in (*_POLE, "north_pole_grid_longitude") if key in pole.ncattrs()}
    try:
        return to_degrees(reference_system(mapping | {"grid_mapping_name": ROTATED_POLE}), rlon, rlat)
    except UnclearMapping:
        where = f"{pole.group().filepath()}: {pole.name}"
        raise HdPluginError(f"{where} has a pole that is no number. Give it in degrees.") from None


def match_cells(source: Grid, target: Grid) -> Ints | None:
    """The cell of ``source`` for each cell of ``target``; None if some have none.

    A rectilinear source may be larger and in any order. Other grids must be the same.
    """
    if source.rectilinear and target.rectilinear:
        columns, rows = (
            _match_axis(source.lon.ravel(), target.lon.ravel()),
            _match_axis(source.lat.ravel(), target.lat.ravel()),
        )
        if rows is None or columns is None:
            return None
        return source.cells(rows.reshape(target.lat.shape), columns.reshape(target.lon.shape)).ravel()
    if not (source.located and target.located):
        alike = len(source.axes) == len(target.axes) and all(map(_alike, source.axes, target.axes, strict=True))
        same = source.size == target.size == 1 or (source.shape == target.shape and alike)
    else:
        pairs = zip(source.positions(), target.positions(), strict=True)
        same = source.size == target.size and not any((np.abs(wrap_longitude(a - b)) > 1e-3).any() for a, b in pairs)
    return np.arange(target.size) if same else None


def _alike(one: Any, other: Any) -> bool:
    numbers = one.dtype.kind == other.dtype.kind == "f" and one.shape == other.shape
    return bool(np.allclose(one, other, rtol=1e-6) if numbers else np.array_equal(one, other))


def _match_axis(source: Floats, target: Floats) -> Ints | None:
    steps = [np.abs(wrap_longitude(np.diff(axis))).min() for axis in (source, target) if len(axis) > 1]
    tolerance = _TOLERANCE * min(steps, default=0.05)
    if len(steps) == 2 and abs(steps[0] - steps[1]) > 2 * tolerance:
        return None  # centres may coincide, yet the cells are not the same
    order = np.argsort(source % 360)
    after = np.searchsorted(source[order] % 360, (target - tolerance) % 360)
    found = order[after % len(order)]
    return found if np.abs(wrap_longitude(source[found] - target)).max() <= tolerance else None
