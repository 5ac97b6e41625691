"""Writing adjusted fields with the names, attributes and dimension order of their input."""

import json
import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from types import EllipsisType

import cftime
import netCDF4
import numpy as np
from numpy.typing import DTypeLike

from ...arrays import Floats, Ints
from ...config import Config
from ...config.schema import plain
from ...files.calendars import calendar_name
from ...files.coordinates import degree_variables
from ...files.dates import TimeAxis, seconds_of
from ...files.netcdf import attribute, open_dataset
from ...files.output import new_dataset
from ...files.timeaxis import standard_time_units
from ...files.units import seconds_in
from .blocks import slabs
from .file import FieldFile

FORMAT_VERSION = 1
FILL = 1e20
CHUNK = 2**15  # values; small grids get several records to a chunk
_COMPRESSORS = ("zlib", "zstd", "szip", "bzip2", "blosc")
# Attributes that an adjusted field does not inherit: how the input was packed, and what holds for the input alone.
_PACKING = {"_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned", "least_significant_digit"}
_STALE = {"valid_range", "valid_min", "valid_max", "actual_range", "cell_measures", "ancillary_variables"}


@contextmanager
def new_output(config: Config, first: FieldFile) -> Iterator[netCDF4.Dataset]:
    """Yield the dataset for ``adjust.output``, with the global attributes of ``first`` and a record of the settings."""
    with open_dataset(first.path) as source:
        attributes = {key: source.getncattr(key) for key in source.ncattrs() if not key.startswith(("_", "hdplugin"))}
    with new_dataset(config.require("adjust").output, config.inputs("adjust")) as dataset:
        dataset.setncatts(attributes)
        record_settings(dataset, config)
        yield dataset


def record_settings(dataset: netCDF4.Dataset, config: Config) -> None:
    dataset.hdplugin_format_version = FORMAT_VERSION
    dataset.hdplugin_adjust = json.dumps(plain(config.adjust))


def stored(variable: netCDF4.Variable, index: tuple[int | slice, ...] | EllipsisType = ...) -> np.ndarray:
    """Read values as they are in the file: packed, with their fill values."""
    variable.set_auto_maskandscale(False)
    variable.set_auto_chartostring(False)
    return variable[index]


def is_compressed(variable: netCDF4.Variable) -> bool:
    filters = variable.filters() or {}
    return any(filters.get(name) for name in _COMPRESSORS)


def define_copy(
    dataset: netCDF4.Dataset,
    source: netCDF4.Variable,
    name: str = "",
    dimensions: tuple[str, ...] = (),
    compressed_chunks: Sequence[int] | None = None,
) -> netCDF4.Variable:
    """Create an empty variable like ``source``, to be filled with `stored` values.

    It has the name and the dimensions of ``source`` unless others are given, and is compressed if chunks are given.
    """
    _add_dimensions(dataset, source)
    attributes = {key: source.getncattr(key) for key in source.ncattrs()}
    copy = dataset.createVariable(
        name or source.name,
        source.dtype if source.dtype is str else source.dtype.newbyteorder("="),
        dimensions or source.dimensions,
        fill_value=attributes.pop("_FillValue", None),
        zlib=compressed_chunks is not None,
        complevel=1,
        chunksizes=compressed_chunks,
    )
    copy.setncatts(attributes)
    copy.set_auto_maskandscale(False)
    copy.set_auto_chartostring(False)
    return copy


def _add_dimensions(dataset: netCDF4.Dataset, source: netCDF4.Variable, without: Collection[str] = ()) -> None:
    for dimension in source.get_dims():
        if dimension.name not in dataset.dimensions and dimension.name not in without:
            dataset.createDimension(dimension.name, len(dimension))


def copy_coordinates(
    dataset: netCDF4.Dataset, file: FieldFile, without: Collection[str] = (), scalars: bool = True
) -> None:
    """Copy a field's dimensions, and the coordinates and bounds over them, except along the dimensions ``without``.

    The grid mapping comes with the grid. Other coordinates without a dimension are copied only with ``scalars``.
    """
    with open_dataset(file.path) as source:
        field = source[file.name]
        unfolded = set(field.dimensions) - set(file.dimensions)  # a lead that has become part of the time axis
        left_out = unfolded.union(without)
        _add_dimensions(dataset, field, left_out)

        names = [*field.dimensions, *attribute(field, "coordinates").split()]
        names += [variable.name for variable in degree_variables(source, file.grid.dimensions).values()]
        names.append(file.time_variable)
        names += [attribute(source[name], "bounds") for name in names if name in source.variables]
        mapping = attribute(field, "grid_mapping") if left_out.isdisjoint(file.grid.dimensions) else ""
        for name in (*names, mapping):
            variable = source.variables.get(name)
            if variable is None or name in dataset.variables or left_out & {name, *variable.dimensions}:
                continue
            if variable.ndim or scalars or name == mapping:
                define_copy(dataset, variable)[...] = stored(variable)


def define_time(dataset: netCDF4.Dataset, file: FieldFile, name: str, bounded: bool) -> None:
    """Create an unlimited time axis in the calendar of ``file``, and in its units if cftime can count in those."""
    with open_dataset(file.path) as source:
        units = attribute(source[file.time_variable], "units")
        calendar = attribute(source[file.time_variable], "calendar") or "standard"
    unit, _, _ = units.lower().partition(" since ")
    if not seconds_in(unit) or units.startswith("nano"):
        units = "hours since 1970-01-01 00:00:00"
    dataset.createDimension(name, None)
    time = dataset.createVariable(name, "f8", (name,))
    time.setncatts({"standard_name": "time", "units": units, "calendar": calendar, "axis": "T"})
    if bounded:
        time.bounds = f"{name}_bnds"
        if "bnds" not in dataset.dimensions:
            dataset.createDimension("bnds", 2)
        dataset.createVariable(time.bounds, "f8", (name, "bnds"))


def write_times(time: netCDF4.Variable, axis: TimeAxis) -> None:
    """Fill a time axis that `define_time` made, and its bounds, from the first record on."""
    origin, one_unit_later = cftime.num2date([0, 1], standard_time_units(time.units), calendar_name(time.calendar))

    def in_its_units(seconds: Ints) -> Floats:
        return (seconds - seconds_of(origin)) / (one_unit_later - origin).total_seconds()

    time[: len(axis)] = in_its_units(axis.seconds)
    bounds = time.group().variables.get(attribute(time, "bounds"))
    if bounds is not None and axis.bounds is not None:
        bounds[: len(axis)] = in_its_units(axis.bounds)


def define_field(
    dataset: netCDF4.Dataset,
    file: FieldFile,
    dtype: DTypeLike,
    dimensions: tuple[str, ...],
    records: Mapping[str, int],
    name: str = "",
) -> netCDF4.Variable:
    """Create an unpacked variable like that of ``file``, after its coordinates.

    ``records`` holds the lengths of its dimensions other than space. It is compressed, at the quickest level, if the
    input is.
    """
    with open_dataset(file.path) as source:
        variable = source[file.name]
        attributes = {key: variable.getncattr(key) for key in variable.ncattrs() if key not in _PACKING | _STALE}
        compressed = is_compressed(variable)
    _name_coordinates(attributes, dataset, dimensions)
    if file.ending:
        attributes["comment"] = "Each record holds the amount of the time step that ends at its time."
    field = dataset.createVariable(
        name or file.name,
        dtype,
        dimensions,
        fill_value=FILL,
        chunksizes=_chunks(dataset, dimensions, records),
        zlib=compressed,
        complevel=1,
    )
    field.setncatts(attributes)
    return field


def _chunks(dataset: netCDF4.Dataset, dimensions: tuple[str, ...], records: Mapping[str, int]) -> tuple[int, ...]:
    """The whole grid, and as many consecutive records as fit into `CHUNK`."""
    chunks = {name: 1 if name in records else len(dataset.dimensions[name]) for name in dimensions}
    for name in reversed(list(records)):
        fitting = CHUNK // math.prod(chunks.values())
        chunks[name] = max(1, min(records[name], fitting))
    return tuple(chunks.values())


def _name_coordinates(attributes: dict[str, object], dataset: netCDF4.Dataset, dimensions: tuple[str, ...]) -> None:
    """Make a field's ``attributes`` name the coordinates and the grid mapping of ``dataset``, whose grid may be new."""
    candidates = str(attributes.pop("coordinates", "")).split()
    candidates += [variable.name for variable in degree_variables(dataset, dimensions).values()]
    auxiliary = [name for name in dict.fromkeys(candidates) if name in dataset.variables and name not in dimensions]
    if auxiliary:
        attributes["coordinates"] = " ".join(auxiliary)

    if attributes.get("grid_mapping") not in dataset.variables:
        attributes.pop("grid_mapping", None)
        mappings = [name for name, variable in dataset.variables.items() if "grid_mapping_name" in variable.ncattrs()]
        if mappings:
            attributes["grid_mapping"] = mappings[0]


def write_records(
    variable: netCDF4.Variable, records: Mapping[str, int], pieces: Iterable[Floats], start: int = 0
) -> None:
    """Store (record, cell) ``pieces`` from record ``start`` on. ``records`` are the dimensions they run over."""
    space = {dimension.name: len(dimension) for dimension in variable.get_dims() if dimension.name not in records}
    to_file_order = [[*records, *space].index(name) for name in variable.dimensions]
    variable.set_auto_maskandscale(False)
    for piece in pieces:
        unwritten = np.array(piece, variable.dtype, order="C")
        unwritten[np.isnan(unwritten)] = FILL
        for slab in slabs(tuple(records.values()), start, start + len(piece), len(piece)):
            lengths = [each.stop - each.start for each in slab]
            box, unwritten = np.split(unwritten, [math.prod(lengths)])
            chosen = dict(zip(records, slab, strict=True))
            index = tuple(chosen.get(name, slice(None)) for name in variable.dimensions)
            variable[index] = box.reshape(*lengths, *space.values()).transpose(to_file_order)
        start += len(piece)
