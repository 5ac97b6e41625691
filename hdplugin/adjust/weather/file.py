"""What one NetCDF file holds of a weather field: which dimension is which, the times, and the values."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import cftime
import numpy as np

from ...arrays import Floats, Ints
from ...errors import HdPluginError, warn
from ...files.dates import DAY, TimeAxis, seconds_of
from ...files.netcdf import attribute, check_readable, open_dataset, read_values
from ...files.timeaxis import read_bounded_time_axis, read_time_axis
from ...files.units import Units, counts_dates, parse_units, seconds_in
from ...files.values import Decoder
from .grid import Grid, coordinate_variables, read_grid
from .spool import BLOCK

TIME, MEMBER, LEAD = "time", "member", "lead"
MAX_RECORDS = 50_000_000  # times x members
CHUNK_CACHE = 2**28  # bytes, for chunks that span many records
_MEMBER = re.compile(r"(ens(emble)?_?)?(members?|mem)(_id)?|ens(emble)?|number|reali[sz]ations?|runs?|epsd|m")
_LEAD = re.compile(r"lead.*|step|forecast_?period|forecast_?day|l")
_ISSUE = ("forecast_reference_time", "reftime", "init", "init_time", "issue", "issue_time", "time")


@dataclass(frozen=True, eq=False)
class FieldFile:
    """A variable as (record, cell). Records run over time, member and lead in the order of the file."""

    path: Path
    name: str
    dimensions: tuple[str, ...]
    roles: dict[str, str]  # the dimensions that records run over, in order
    shape: tuple[int, ...]  # their lengths
    grid: Grid
    units: Units
    dtype: type  # float32 or float64, whichever holds the values
    clock: str  # the variable that `time` comes from
    time: TimeAxis | None  # of the time dimension, as written; the issue times if there is a lead
    lead: Ints | None  # seconds
    issue: int | None  # of a file that is one forecast
    decode: Decoder
    summed: bool | None  # whether an attribute calls it accumulated, or denies that; None if none tells
    ending: int = 0  # the length of a record in seconds, if its stamp or lead marks its end

    @property
    def records(self) -> int:
        return math.prod(self.shape)

    @property
    def amount(self) -> bool:
        """Whether its values grow with the length of a record, as rates and states do not."""
        return bool(self.summed) or self.units.per == "record"

    def index(self, role: str) -> Ints:
        """Each record's index along a dimension; 0 if there is none."""
        if role not in self.roles:
            return np.zeros(self.records, dtype=np.int64)
        axis = list(self.roles).index(role)
        return np.arange(self.records) // math.prod(self.shape[axis + 1 :]) % self.shape[axis]

    def require_time(self) -> TimeAxis:
        if self.time is None:
            raise HdPluginError(f"{self.path}: {self.name} has no time dimension. Add one with CF units.")
        return self.time

    def valid_times(self) -> Ints:
        """For each record, a second within the interval that it stands for."""
        time = self.require_time()
        if time.bounds is not None:
            # Monthly and longer records may be single seasons, far apart, which only their bounds can tell.
            time = (
                time.middles() if (time.step or DAY) <= DAY else TimeAxis(time.bounds.sum(axis=1) // 2, time.calendar)
            )
        return time.seconds[self.index(TIME)] + (
            0 if self.lead is None else self.lead[self.index(LEAD)] - self.ending // 2
        )

    def read(self, stretches: list[tuple[int, int]]) -> Iterator[Floats]:
        """Records from each start to its stop, in (record, cell) pieces with NaN for missing."""
        order = [self.dimensions.index(name) for name in (*self.roles.values(), *self.grid.dimensions)]
        with open_dataset(self.path) as dataset:
            variable = dataset[self.name]
            if isinstance(chunks := variable.chunking(), list) and any(chunks[n] > 1 for n in order[: len(self.roles)]):
                variable.set_var_chunk_cache(CHUNK_CACHE, 100_003)
            for start, stop in stretches:
                for slab in slabs(self.shape, start, stop, max(1, BLOCK // self.grid.size)):
                    chosen = dict(zip(self.roles.values(), slab, strict=True))
                    index = tuple(chosen.get(name, slice(None)) for name in self.dimensions)
                    values = read_values(variable, index, self.decode)
                    yield np.moveaxis(values, order, range(len(order))).reshape(-1, self.grid.size)


def slabs(shape: tuple[int, ...], start: int, stop: int, limit: int) -> Iterator[tuple[slice, ...]]:
    """Boxes of at most ``limit`` elements that cover the flat indices from ``start`` to ``stop``, in order."""
    while start < stop:
        corner, lengths, size = np.unravel_index(start, shape), [1] * len(shape), 1
        for axis in reversed(range(len(shape))):
            lengths[axis] = min(shape[axis] - int(corner[axis]), min(limit, stop - start) // size)
            size *= lengths[axis]
            if lengths[axis] < shape[axis]:
                break
        yield tuple(slice(int(first), int(first) + length) for first, length in zip(corner, lengths, strict=True))
        start += size


def data_variables(dataset: Any) -> list[Any]:
    """The numeric variables that are not coordinates, bounds or the like."""
    variables = dataset.variables.values()
    helpers = " ".join(attribute(v, key) for v in variables for key in ("bounds", "climatology", "coordinates")).split()
    helpers += [*dataset.dimensions, *(v.name for v in coordinate_variables(dataset, dataset.dimensions).values())]
    numeric = (v for v in variables if v.ndim and getattr(v.dtype, "kind", "") in ("f", "i", "u"))
    return [v for v in numeric if v.name not in helpers and not _is_time(v) and not v.name.endswith("_bnds")]


def _is_time(variable: Any) -> bool:
    return counts_dates(attribute(variable, "units"))


def _role(dataset: Any, dimension: str) -> tuple[str, Any]:
    """What a dimension stands for, if anything, and its coordinate."""
    along = [v for v in dataset.variables.values() if v.dimensions == (dimension,)]
    own = dataset.variables.get(dimension)
    name, standard = dimension.lower(), attribute(own, "standard_name") if own is not None else ""
    if standard == "realization" or _MEMBER.fullmatch(name):
        return MEMBER, own
    if own is not None and (_is_time(own) or (_counts_years(own) and name in ("time", "year", "years"))):
        return TIME, own
    if (
        standard == "forecast_period"
        or _LEAD.fullmatch(name)
        or (name == "time" and own is not None and seconds_in(attribute(own, "units")))
    ):
        return LEAD, own
    if own is None and (clock := next(filter(_is_time, along), None)) is not None:
        return TIME, clock
    return (TIME if name in ("time", "year") and own is not None else ""), own


def scan(path: Path, variable: Any) -> FieldFile:
    """Describe a variable without reading its values."""
    dataset, where = variable.group(), f"{path}: {variable.name}"
    roles: dict[str, str] = {}
    coordinates, others = {}, []
    for dimension, length in zip(variable.dimensions, variable.shape, strict=True):
        role, coordinate = _role(dataset, dimension)
        if length == 0:
            raise HdPluginError(f"{where} is empty along {dimension}. Check that the run that wrote it finished.")
        if role and role not in roles:
            roles[role], coordinates[role] = dimension, coordinate
        else:
            others.append(dimension)
    mapped = {name for v in coordinate_variables(dataset, tuple(others)).values() for name in v.dimensions}
    space = tuple(name for name in others if name in mapped or len(dataset.dimensions[name]) > 1)
    if len(space) > 2 or (mapped and set(space) != mapped):
        raise HdPluginError(
            f"{where} has dimensions {variable.dimensions}, of which {set(space) - mapped} cannot be placed. Select "
            "one level, or name the dimensions time, member, lead, lat and lon and give time CF units."
        )
    shape = tuple(len(dataset.dimensions[name]) for name in roles.values())
    check_readable(variable, math.prod(len(dataset.dimensions[name]) for name in space))
    if math.prod(shape) > MAX_RECORDS:
        raise HdPluginError(f"{where} has {math.prod(shape):,} records, the limit is {MAX_RECORDS:,}. Select fewer.")
    issued = _scalar_time(dataset) if LEAD in roles or TIME in roles else None
    clock = coordinates.get(TIME, issued)
    if LEAD in roles and (clock is None or not _is_time(clock)):
        raise HdPluginError(
            f"{where} has lead times along {roles[LEAD]}, but no dates that they count from. "
            "Add a time or issue coordinate with CF units such as 'days since 2000-01-01'."
        )
    units = parse_units(attribute(variable, "units"))
    lead = _leads(where, coordinates[LEAD], len(dataset.dimensions[roles[LEAD]])) if LEAD in roles else None
    return FieldFile(
        path,
        variable.name,
        variable.dimensions,
        roles,
        shape,
        read_grid(path, dataset, space),
        units,
        np.float64 if variable.dtype.itemsize == 8 else np.float32,
        "" if clock is None else clock.name,
        None if clock is None else _times(clock, bounded=TIME in roles and lead is None),
        lead,
        None if issued is None else int(read_time_axis(issued).seconds[0]),
        Decoder(variable, units.kind),
        _summed(variable),
    )


def _summed(variable: Any) -> bool | None:
    said = " ".join(attribute(variable, key) for key in ("GRIB_stepType", "long_name", "description", "cell_methods"))
    if re.search(r"(?<!de)(?<!de-)accum", said, re.IGNORECASE):
        return True
    return False if re.search(r"^(instant|avg|max|min)|time: *(mean|max|min)", said) else None


def _counts_years(variable: Any) -> bool:
    """Whether it holds plain years such as 1955, and not the numbers of its records."""
    if _is_time(variable) or getattr(variable.dtype, "kind", "") not in ("f", "i", "u"):
        return False
    units, years = attribute(variable, "units").lower(), read_values(variable)
    if variable.name.lower() in ("year", "years"):
        return bool(((years >= 0) & (years < 99_999)).all())
    return units in ("", "1", "a", "yr", "year", "years") and bool(((years >= 850) & (years < 3000)).all())


def _times(variable: Any, bounded: bool) -> TimeAxis:
    if not _counts_years(variable):
        return replace(read_time_axis(variable), bounds=read_bounded_time_axis(variable).bounds if bounded else None)
    years, parts = np.divmod(np.maximum(read_values(variable), 1), 1)
    # Several records a year are months, as in 1955.04. A whole year stands at its middle.
    months = np.floor(12 * parts + 0.05).clip(0, 11) + 1 if parts.any() else np.full(len(years), 7)
    dates = (cftime.datetime(int(year), int(month), 1) for year, month in zip(years, months, strict=True))
    return TimeAxis(np.array([seconds_of(date) for date in dates]), "standard")


def _scalar_time(dataset: Any) -> Any:
    for variable in dataset.variables.values():
        named = variable.name.lower() in _ISSUE or attribute(variable, "standard_name") == _ISSUE[0]
        if named and variable.ndim == 0 and _is_time(variable):
            return variable
    return None


def _leads(where: str, variable: Any, length: int) -> Ints:
    units = attribute(variable, "units") if variable is not None else ""
    if not units:
        warn(f"{where}: its {length} lead times have no units and are taken as days.")
    values = np.arange(length) if variable is None else read_values(variable)
    unit = seconds_in(units) if units else DAY
    if not unit or not (np.abs(values * unit) < 1e10).all():
        raise HdPluginError(f"{where} has lead times in {units!r}, or missing ones. Give them in days or hours.")
    return np.rint(values * unit).astype(np.int64)
