"""A tracer from fields in NetCDF: on the river grid, or for temperatures and concentrations on any other."""

import math
from dataclasses import dataclass
from pathlib import Path

import netCDF4
import numpy as np
from scipy.spatial import KDTree

from ..arrays import Bools, Floats, Ints
from ..errors import HdPluginError
from ..files.chunks import RecordVariable
from ..files.coordinates import find_degrees, find_plane
from ..files.dates import TimeAxis, check_order, join_axes
from ..files.netcdf import attribute, check_readable, is_netcdf, open_dataset, read_values, require_variable
from ..files.timeaxis import is_clock, read_bounded_time_axis
from ..files.values import Decoder
from ..phrases import first_few
from ..rivers.discharge.alignment import align
from ..sphere import unit_vectors
from .source import Request, Source, require_same_quantity
from .spans import ALWAYS, on_date_scale, record_intervals
from .units import Kind, TracerUnits, tracer_units

_REACH = 2.0  # cells; a mouth often lies in the first sea cell, for which a field of the land has no value


@dataclass(frozen=True, eq=False)
class _File:
    where: str  # starts a message
    stored: RecordVariable
    decode: Decoder
    units: TracerUnits
    time: TimeAxis | None


@dataclass(frozen=True, eq=False)
class _Fields:
    """Reads each river's own cell, and where that has no value, its stand-in."""

    request: Request
    files: list[_File]
    starts: Ints  # the first record of each file, and the end
    lengths: Ints | None  # (record,), seconds
    cells: Ints  # (2, river): own and stand-in, as flat indices into a record; -1 for none

    def read(self, records: Ints) -> Floats:
        distinct, order = np.unique(records, return_inverse=True)
        values = np.full((len(distinct), *self.cells.shape), np.nan)
        present = self.cells >= 0
        wanted, places = np.unique(self.cells[present], return_inverse=True)
        file_of = np.searchsorted(self.starts, distinct, side="right") - 1
        for number in np.unique(file_of).tolist():
            file = self.files[number]
            rows = np.flatnonzero(file_of == number)
            in_file = distinct[rows] - self.starts[number]
            stored = np.array(list(file.stored.read(wanted, range(in_file[0], in_file[-1] + 1))))
            lengths = None if self.lengths is None else self.lengths[distinct[rows]]
            found = self.request.convert(file.where, file.decode(stored[in_file - in_file[0]]), file.units, lengths)
            for row, record in zip(rows, found, strict=True):
                values[row, present] = record[places]
        own, stand_in = values[:, 0], values[:, 1]
        return np.where(np.isnan(own), stand_in, own)[order]


def holds_fields(path: Path) -> bool:
    """Whether the file has a grid, rather than stations."""
    if not is_netcdf(path):
        return False
    with open_dataset(path) as dataset:
        return _grid_dimensions(dataset) is not None


def open_fields(request: Request, paths: list[Path], flow_time: TimeAxis, stamps: str) -> Source:
    """Fields that are as far apart as the flow's records have their ``stamps``, as in the setting ``river.stamps``."""
    files = [_describe(request, path) for path in paths]
    for file in files:
        require_same_quantity(request, file.where, file.units, files[0].units)
        if file.stored.shape[-2:] != files[0].stored.shape[-2:]:
            raise HdPluginError(f"{file.where} is on another grid than {files[0].where}. Use files of one run.")
        if file.time is None and len(files) > 1:
            raise HdPluginError(f"{file.where} has no time, so it holds for all. Give it alone, or add a time axis.")
    files.sort(key=lambda file: 0 if file.time is None else int(file.time.seconds[0]))
    axes = [file.time for file in files if file.time is not None]
    starts = np.cumsum([0, *map(len, axes)]) if axes else np.array([0, 1])
    spans, lengths, period = ALWAYS, None, ""
    if axes:
        time = join_axes(axes, [file.stored.path for file in files])
        check_order(time, lambda record: files[np.searchsorted(starts, record, side="right") - 1].stored.path)
        if time.spacing == flow_time.spacing and not request.settings.from_air:
            time = time.marked(stamps)
        seconds = record_intervals(time, files[0].units.seconds)
        spans, lengths = on_date_scale(seconds, time.calendar), np.diff(seconds).ravel()
        period = f"{time.label(0)} to {time.label(-1)}"
    fields = _Fields(request, files, starts, lengths, _find_cells(request, files[0]))
    fields.read(np.array([0]))  # wrong units show at once
    return Source(str(files[0].stored.path), files[0].units, fields, spans, period)


def _grid_dimensions(dataset: netCDF4.Dataset) -> set[str] | None:
    for coordinates in (find_degrees(dataset), find_degrees(dataset, ndim=2), find_plane(dataset)):
        dimensions = {name for each in coordinates or () for name in each.dimensions}
        if len(dimensions) == 2:
            return dimensions
    return None


def _describe(request: Request, path: Path) -> _File:
    with open_dataset(path) as dataset:
        variable = _variable(request, path, dataset)
        where = f"{path}: {variable.name}"
        check_readable(variable, math.prod(variable.shape[-2:]))
        clocks = [each for each in dataset.variables.values() if is_clock(each)]
        along = [each for each in clocks if each.ndim == 1 and each.dimensions[0] in variable.dimensions[:-2]]
        axis = variable.dimensions.index(along[0].dimensions[0]) if along else None
        others = [size for number, size in enumerate(variable.shape[:-2]) if number != axis]
        if set(variable.dimensions[-2:]) != _grid_dimensions(dataset) or math.prod(others) != 1:
            raise HdPluginError(
                f"{where} has the dimensions {variable.dimensions}. Give it as (time, lat, lon), with a CF time axis."
            )
        clock = next(iter(along or [each for each in clocks if each.ndim == 0]), None)
        return _File(
            where,
            RecordVariable(path, variable.name, variable.shape, axis),
            Decoder(variable),
            request.units(where, attribute(variable, "units") or attribute(variable, "unit")),
            None if clock is None else read_bounded_time_axis(clock),
        )


def _variable(request: Request, path: Path, dataset: netCDF4.Dataset) -> netCDF4.Variable:
    remedy = f"Name the variable with {request.key('variable')}."
    if request.settings.variable:
        return require_variable(dataset, request.settings.variable, remedy=remedy)
    grid = _grid_dimensions(dataset)
    coordinates = [each.name for each in find_degrees(dataset, ndim=2) or ()]
    fields = [
        each
        for each in dataset.variables.values()
        if set(each.dimensions[-2:]) == grid and each.name not in coordinates
    ]
    named = [each for each in fields if each.name.lower() == request.name.lower()]
    fitting = [each for each in fields if _could_be(request, tracer_units(attribute(each, "units")))]
    found = named or fitting or fields
    if len(found) != 1:
        listed = first_few([each.name for each in found], limit=20) or "none"
        raise HdPluginError(f"{path}: has no one clear field for {request.name} (it has {listed}). {remedy}")
    return found[0]


def _could_be(request: Request, units: TracerUnits | None) -> bool:
    return units is not None and (units.kind == Kind.TEMPERATURE) == request.is_temperature


def _find_cells(request: Request, file: _File) -> Ints:
    """As in `_Fields`. A load is its own cell's or none: a neighbour's would count twice."""
    own = np.full(len(request.mouths), -1)
    stand_in = own.copy()
    is_load = file.units.kind == Kind.LOAD
    with open_dataset(file.stored.path) as dataset:
        variable = dataset[file.stored.name]
        if is_load and not request.network.gridded:
            raise HdPluginError(
                f"{file.where} is a field of loads, which needs the river grid, but {request.network.path} lists "
                "mouths. Give the loads as series at the mouths, or as a table by position."
            )
        try:
            if request.network.gridded:
                own = align(variable, request.network, window=True).cells(request.cells)
        except HdPluginError:
            if is_load or _centres(variable) is None:
                raise
        if is_load:
            return np.array([own, stand_in])
        first = read_values(variable, (*[0] * (variable.ndim - 2), Ellipsis))
        known = ~np.isnan(request.convert(file.where, first, file.units)).ravel()
        lacking = np.flatnonzero((own < 0) | ~known[own])
        centres = _centres(variable) if len(lacking) else None
    if centres is not None:
        stand_in[lacking] = _nearest(centres, known, unit_vectors(*request.network.position(request.cells[lacking])))
    return np.array([own, stand_in])


def _centres(variable: netCDF4.Variable) -> tuple[Floats, Floats] | None:
    """Longitude and latitude in the shape of one record."""
    for ndim in (2, 1):
        found = find_degrees(variable.group(), ndim)
        if found is None:
            continue
        lon, lat = (read_values(each) for each in found)
        dimensions = found[0].dimensions
        if ndim == 1:
            lon, lat = np.broadcast_arrays(lon[None, :], lat[:, None])
            dimensions = (*found[1].dimensions, *found[0].dimensions)
        return (lon, lat) if dimensions == variable.dimensions[-2:] else (lon.T, lat.T)
    return None


def _nearest(centres: tuple[Floats, Floats], known: Bools, mouths: Floats) -> Ints:
    """The nearest of the ``known`` cells to each of the unit vectors ``mouths``; -1 if none is within reach."""
    lon, lat = centres
    row, column = (max(size // 2 - 1, 0) for size in lon.shape)
    middle = unit_vectors(lon[row : row + 2, column : column + 2], lat[row : row + 2, column : column + 2])
    cell_size = max(np.linalg.norm(np.diff(middle, axis=axis), axis=-1).max(initial=0) for axis in (0, 1))
    cells = np.flatnonzero(known & np.isfinite(lon + lat).ravel())
    tree = KDTree(unit_vectors(lon.flat[cells], lat.flat[cells]), balanced_tree=False, compact_nodes=False)
    found = tree.query(mouths, distance_upper_bound=_REACH * cell_size or np.inf)[1]
    return np.append(cells, -1)[found]
