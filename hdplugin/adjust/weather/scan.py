"""Describing a NetCDF variable as a `FieldFile`, from its dimensions and attributes."""

import math
import re
from pathlib import Path
from typing import NamedTuple

import netCDF4
import numpy as np

from ...errors import HdPluginError
from ...files.coordinates import degree_variables
from ...files.netcdf import attribute, check_readable, holds_numbers
from ...files.timeaxis import read_time_axis
from ...files.units import parse_units, seconds_in
from ...files.values import Decoder
from .file import LEAD, MEMBER, TIME, Declared, FieldFile
from .grid import read_grid
from .times import is_time, plain_years, read_leads, read_times, scalar_issue_time

MAX_RECORDS = 50_000_000  # times x members
_MEMBER_NAME = re.compile(r"(ens(emble)?_?)?(members?|mem)(_id)?|ens(emble)?|number|reali[sz]ations?|runs?|epsd|m")
_LEAD_NAME = re.compile(r"lead.*|step|forecast_?period|forecast_?day|l")
# GRIB 1, as of SEAS5, calls these amounts instant.
_ECMWF_AMOUNTS = re.compile(r"tp|cp|lsp|sf|s{0,2}ro|smlt|e|pev|s[st]rd?|t[st]r|tisr|s[sl]hf|(ew|ns)ss|sund")
_SAYS_ACCUMULATED = re.compile(r"(?<!de)(?<!de-)accum", re.IGNORECASE)
_SAYS_NOT_ACCUMULATED = re.compile(r"^(instant|avg|max|min)|time: *(mean|max|min)")


class _Axis(NamedTuple):
    """A dimension that records run over."""

    role: str
    dimension: str
    coordinate: netCDF4.Variable | None


def data_variables(dataset: netCDF4.Dataset) -> list[netCDF4.Variable]:
    """Return the numeric variables that are not coordinates, bounds or the like."""
    auxiliary = set(dataset.dimensions)
    auxiliary.update(variable.name for variable in degree_variables(dataset, dataset.dimensions).values())
    for variable in dataset.variables.values():
        for key in ("bounds", "climatology", "coordinates"):
            auxiliary.update(attribute(variable, key).split())

    def is_data(variable: netCDF4.Variable) -> bool:
        if variable.name in auxiliary or variable.name.endswith("_bnds"):
            return False
        return variable.ndim > 0 and holds_numbers(variable) and not is_time(variable)

    return [variable for variable in dataset.variables.values() if is_data(variable)]


def scan(path: Path, variable: netCDF4.Variable) -> FieldFile:
    """Describe a variable of the open file ``path`` without reading its values."""
    dataset = variable.group()
    where = f"{path}: {variable.name}"
    lengths = dict(zip(variable.dimensions, variable.shape, strict=True))
    axes, others = _record_axes(where, variable)
    space = _space_dimensions(where, variable, others)
    shape = tuple(lengths[axis.dimension] for axis in axes.values())
    check_readable(variable, math.prod(lengths[name] for name in space))
    if math.prod(shape) > MAX_RECORDS:
        raise HdPluginError(f"{where} has {math.prod(shape):,} records, the limit is {MAX_RECORDS:,}. Select fewer.")

    issued = scalar_issue_time(dataset) if LEAD in axes or TIME in axes else None
    time_variable = axes[TIME].coordinate if TIME in axes else issued
    lead = None
    if LEAD in axes:
        if time_variable is None or not is_time(time_variable):
            raise HdPluginError(
                f"{where} has lead times along {axes[LEAD].dimension}, but no dates that they count from. "
                "Add a time or issue coordinate with CF units such as 'days since 2000-01-01'."
            )
        lead = read_leads(where, axes[LEAD].coordinate, lengths[axes[LEAD].dimension])

    units = parse_units(attribute(variable, "units"))
    return FieldFile(
        path=path,
        name=variable.name,
        dimensions=variable.dimensions,
        roles={role: axis.dimension for role, axis in axes.items()},
        shape=shape,
        grid=read_grid(path, dataset, space),
        units=units,
        dtype=np.float64 if variable.dtype.itemsize == 8 else np.float32,
        time_variable="" if time_variable is None else time_variable.name,
        time=None if time_variable is None else read_times(time_variable, bounded=lead is None),
        lead=lead,
        issue=None if issued is None else int(read_time_axis(issued).seconds[0]),
        decode=Decoder(variable, units.kind),
        declared=_declared(variable),
        grib=bool(attribute(variable, "GRIB_stepType")),
    )


def _record_axes(where: str, variable: netCDF4.Variable) -> tuple[dict[str, _Axis], tuple[str, ...]]:
    """The first dimension with each role, by that role, and the names of all other dimensions."""
    axes: dict[str, _Axis] = {}
    others = []
    for dimension, length in zip(variable.dimensions, variable.shape, strict=True):
        if length == 0:
            raise HdPluginError(f"{where} is empty along {dimension}. Check that the run that wrote it finished.")
        axis = _as_record_axis(variable.group(), dimension)
        if axis is None or axis.role in axes:
            others.append(dimension)
        else:
            axes[axis.role] = axis
    return axes, tuple(others)


def _as_record_axis(dataset: netCDF4.Dataset, dimension: str) -> _Axis | None:
    """What a dimension stands for, by the first rule that fits; None for space and for what is not known."""
    name = dimension.lower()
    coordinate = dataset.variables.get(dimension)
    if _MEMBER_NAME.fullmatch(name):
        return _Axis(MEMBER, dimension, coordinate)

    if coordinate is None:
        if _LEAD_NAME.fullmatch(name):
            return _Axis(LEAD, dimension, None)
        for variable in dataset.variables.values():
            if variable.dimensions == (dimension,) and is_time(variable):
                return _Axis(TIME, dimension, variable)
        return None

    standard_name = attribute(coordinate, "standard_name")
    if standard_name == "realization":
        return _Axis(MEMBER, dimension, coordinate)
    if is_time(coordinate) or (name in ("time", "year", "years") and plain_years(coordinate) is not None):
        return _Axis(TIME, dimension, coordinate)
    counts_durations = name == "time" and seconds_in(attribute(coordinate, "units"))  # "hours", without "since"
    if standard_name == "forecast_period" or _LEAD_NAME.fullmatch(name) or counts_durations:
        return _Axis(LEAD, dimension, coordinate)
    if name in ("time", "year"):  # reading it will say what is wrong with its units
        return _Axis(TIME, dimension, coordinate)
    return None


def _space_dimensions(where: str, variable: netCDF4.Variable, others: tuple[str, ...]) -> tuple[str, ...]:
    """Those of the dimensions ``others`` that make up the grid. The rest have length 1, as a single level has."""
    dataset = variable.group()
    located = {name for each in degree_variables(dataset, others).values() for name in each.dimensions}
    space = tuple(name for name in others if name in located or len(dataset.dimensions[name]) > 1)
    if len(space) > 2 or (located and set(space) != located):
        raise HdPluginError(
            f"{where} has dimensions {variable.dimensions}, of which {set(space) - located} cannot be placed. Select "
            "one level, or name the dimensions time, member, lead, lat and lon and give time CF units."
        )
    return space


def _declared(variable: netCDF4.Variable) -> Declared:
    said = " ".join(attribute(variable, key) for key in ("GRIB_stepType", "long_name", "description", "cell_methods"))
    wrongly_instant = said.startswith("instant") and _ECMWF_AMOUNTS.fullmatch(variable.name)
    if _SAYS_ACCUMULATED.search(said) or wrongly_instant:
        return Declared.ACCUMULATED
    if _SAYS_NOT_ACCUMULATED.search(said):
        return Declared.NOT_ACCUMULATED
    return Declared.NOTHING
