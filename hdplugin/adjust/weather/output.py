"""Writing adjusted fields with the names, attributes and dimension order of their input."""

import json
import math
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import cftime
import numpy as np

from ...arrays import Floats
from ...config import Config
from ...config.schema import plain
from ...files.calendars import calendar_name
from ...files.coordinates import degree_variables
from ...files.dates import TimeAxis, seconds_of
from ...files.netcdf import attribute, open_dataset
from ...files.output import new_dataset
from ...files.timeaxis import standard_time_units
from ...files.units import seconds_in
from .file import FieldFile, slabs

FORMAT_VERSION = 1
FILL = 1e20
_CHUNK = 2**15  # values; small grids get several records to a chunk
_STORAGE = {"_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned", "least_significant_digit"}
_STALE = {"valid_range", "valid_min", "valid_max", "actual_range", "cell_measures", "ancillary_variables"}


@contextmanager
def new_output(config: Config, first: FieldFile) -> Iterator[Any]:
    """The dataset for ``adjust.output``, with the global attributes of ``first`` and a record of the settings."""
    with open_dataset(first.path) as source:
        attributes = {key: source.getncattr(key) for key in source.ncattrs() if not key.startswith(("_", "hdplugin"))}
    with new_dataset(config.require("adjust").output, config.inputs("adjust")) as dataset:
        dataset.setncatts(attributes)
        record_settings(dataset, config)
        yield dataset


def record_settings(dataset: Any, config: Config) -> None:
    dataset.hdplugin_format_version = FORMAT_VERSION
    dataset.hdplugin_adjust = json.dumps(plain(config.adjust))


def stored(variable: Any, index: Any = Ellipsis) -> Any:
    """Values as they are in the file: packed, with their fill values."""
    variable.set_auto_maskandscale(False)
    variable.set_auto_chartostring(False)
    return variable[index]


def define_copy(dataset: Any, source: Any, name: str = "", dimensions: tuple[str, ...] = (), **storage: Any) -> Any:
    """An empty variable like ``source``, to be filled with `stored` values."""
    for dimension in source.get_dims():
        if dimension.name not in dataset.dimensions:
            dataset.createDimension(dimension.name, len(dimension))
    attributes = {key: source.getncattr(key) for key in source.ncattrs()}
    kind = source.dtype if source.dtype is str else source.dtype.newbyteorder("=")
    fill = attributes.pop("_FillValue", None)
    copy = dataset.createVariable(
        name or source.name, kind, dimensions or source.dimensions, fill_value=fill, **storage
    )
    copy.setncatts(attributes)
    copy.set_auto_maskandscale(False)
    copy.set_auto_chartostring(False)
    return copy


def copy_coordinates(dataset: Any, file: FieldFile, without: Collection[str] = (), scalars: bool = True) -> None:
    """The dimensions of a field and the coordinates and bounds over them, except along the dimensions ``without``."""
    with open_dataset(file.path) as source:
        field = source[file.name]
        without = {*without, *set(field.dimensions) - set(file.dimensions)}
        for dimension in field.get_dims():
            if dimension.name not in (*without, *dataset.dimensions):
                dataset.createDimension(dimension.name, len(dimension))
        names = [*field.dimensions, *attribute(field, "coordinates").split()]
        mapping = "" if set(file.grid.dimensions) & without else attribute(field, "grid_mapping")
        names += [v.name for v in degree_variables(source, file.grid.dimensions).values()] + [file.clock]
        names += [attribute(source[name], "bounds") for name in names if name in source.variables]
        for name in (*names, mapping):
            variable = source.variables.get(name)
            if variable is None or name in dataset.variables or {name, *variable.dimensions} & without:
                continue
            if variable.ndim or scalars or name == mapping:
                define_copy(dataset, variable)[...] = stored(variable)


def define_time(dataset: Any, file: FieldFile, name: str, bounded: bool) -> None:
    """An unlimited time axis in the calendar of ``file``, and in its units if those are plain ones."""
    with open_dataset(file.path) as source:
        units, calendar = (attribute(source[file.clock], key) for key in ("units", "calendar"))
    if not seconds_in(units.lower().partition(" since ")[0]) or units.startswith("nano"):
        units = "hours since 1970-01-01 00:00:00"
    dataset.createDimension(name, None)
    time = dataset.createVariable(name, "f8", (name,))
    time.setncatts({"standard_name": "time", "units": units, "calendar": calendar or "standard", "axis": "T"})
    if bounded:
        time.bounds = f"{name}_bnds"
        if "bnds" not in dataset.dimensions:
            dataset.createDimension("bnds", 2)
        dataset.createVariable(time.bounds, "f8", (name, "bnds"))


def write_times(time: Any, axis: TimeAxis) -> None:
    """Fill the axis from `define_time`, from its start."""
    zero, one = cftime.num2date([0, 1], standard_time_units(time.units), calendar_name(time.calendar))
    for variable, values in (
        (time, axis.seconds),
        (time.group().variables.get(attribute(time, "bounds")), axis.bounds),
    ):
        if variable is not None and values is not None:
            variable[: len(values)] = (values - seconds_of(zero)) / (one - zero).total_seconds()


def compression(variable: Any) -> dict[str, Any]:
    """Storage options for a copy of ``variable``: compressed, at the quickest level, if it is."""
    filters = variable.filters() or {}
    return {"zlib": any(filters.get(name) for name in ("zlib", "zstd", "szip", "bzip2", "blosc")), "complevel": 1}


def define_field(
    dataset: Any, file: FieldFile, dtype: Any, dimensions: tuple[str, ...], records: dict[str, int], name: str = ""
) -> Any:
    """An unpacked variable like that of ``file``. ``records`` are the lengths of its dimensions other than space."""
    with open_dataset(file.path) as source:
        variable = source[file.name]
        attributes = {key: variable.getncattr(key) for key in variable.ncattrs() if key not in _STORAGE | _STALE}
        storage = compression(variable)
    chunks = {name: 1 if name in records else len(dataset.dimensions[name]) for name in dimensions}
    for dimension, length in reversed(records.items()):
        chunks[dimension] = max(1, min(length, _CHUNK // math.prod(chunks.values())))
    named = [
        *attributes.pop("coordinates", "").split(),
        *(v.name for v in degree_variables(dataset, dimensions).values()),
    ]
    if named := [n for n in dict.fromkeys(named) if n in dataset.variables and n not in dimensions]:
        attributes["coordinates"] = " ".join(named)
    mappings = [v.name for v in dataset.variables.values() if "grid_mapping_name" in v.ncattrs()]
    if attributes.get("grid_mapping") not in dataset.variables:  # the field is on another grid now
        attributes.pop("grid_mapping", None)
        attributes |= {"grid_mapping": mappings[0]} if mappings else {}
    if file.ending:
        attributes["comment"] = "Each record holds the amount of the time step that ends at its time."
    field = dataset.createVariable(
        name or file.name, dtype, dimensions, fill_value=FILL, chunksizes=tuple(chunks.values()), **storage
    )
    field.setncatts(attributes)
    return field


def write_records(variable: Any, records: dict[str, int], pieces: Iterable[Floats], start: int = 0) -> None:
    """Store (record, cell) ``pieces`` from record ``start`` on. ``records`` are the dimensions they run over."""
    space = {d.name: len(d) for d in variable.get_dims() if d.name not in records}
    order = [[*records, *space].index(name) for name in variable.dimensions]
    variable.set_auto_maskandscale(False)
    for piece in pieces:
        piece = np.array(piece, variable.dtype, order="C")
        piece[np.isnan(piece)] = FILL
        for slab in slabs(tuple(records.values()), start, start + len(piece), len(piece)):
            lengths, chosen = [s.stop - s.start for s in slab], dict(zip(records, slab, strict=True))
            box, piece = np.split(piece, [math.prod(lengths)])
            index = tuple(chosen.get(name, slice(None)) for name in variable.dimensions)
            variable[index] = box.reshape(*lengths, *space.values()).transpose(order)
            start += len(box)
