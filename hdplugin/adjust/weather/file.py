"""What one NetCDF file holds of a weather field: which dimension is which, the times, and the values."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Floats, Ints
from ...errors import HdPluginError
from ...files.coordinates import degree_variables
from ...files.dates import DAY, TimeAxis
from ...files.netcdf import attribute, check_readable, open_dataset, read_values
from ...files.timeaxis import read_time_axis
from ...files.units import Units, parse_units, seconds_in
from ...files.values import Decoder
from .grid import Grid, read_grid
from .spool import BLOCK
from .times import is_time, plain_years, read_leads, read_times, scalar_time

TIME, MEMBER, LEAD = "time", "member", "lead"
MAX_RECORDS = 50_000_000  # times x members
CHUNK_CACHE = 2**28  # bytes, for chunks that span many records
_MEMBER = re.compile(r"(ens(emble)?_?)?(members?|mem)(_id)?|ens(emble)?|number|reali[sz]ations?|runs?|epsd|m")
_LEAD = re.compile(r"lead.*|step|forecast_?period|forecast_?day|l")
# ECMWF's amounts. GRIB 1, as of SEAS5, calls them instant.
_AMOUNTS = re.compile(r"tp|cp|lsp|sf|s{0,2}ro|smlt|e|pev|s[st]rd?|t[st]r|tisr|s[sl]hf|(ew|ns)ss|sund")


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
    grib: bool  # whether it comes from GRIB, whose amounts are stamped at their end
    ending: int = 0  # the length of a record in seconds, if its stamp or lead marks its end

    @property
    def records(self) -> int:
        return math.prod(self.shape)

    @property
    def amount(self) -> bool:
        """Whether its values grow with the length of a record, as rates and states do not."""
        return bool(self.summed) or self.units.per == "record" or self.units.kind.endswith("m-2s")

    def index(self, role: str) -> Ints:
        """Each record's index along a dimension; 0 if there is none."""
        if role not in self.roles:
            return np.zeros(self.records, dtype=np.int64)
        axis = list(self.roles).index(role)
        return np.arange(self.records) // math.prod(self.shape[axis + 1 :]) % self.shape[axis]

    def issues(self) -> Ints | None:
        """Each record's issue time in seconds, if it is of a forecast."""
        if self.lead is not None:
            return self.require_time().seconds[self.index(TIME)]
        return None if self.issue is None else np.full(self.records, self.issue)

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
    helpers += [*dataset.dimensions, *(v.name for v in degree_variables(dataset, dataset.dimensions).values())]
    numeric = (v for v in variables if v.ndim and getattr(v.dtype, "kind", "") in ("f", "i", "u"))
    return [v for v in numeric if v.name not in helpers and not is_time(v) and not v.name.endswith("_bnds")]


def _role(dataset: Any, dimension: str) -> tuple[str, Any]:
    """What a dimension stands for, if anything, and its coordinate."""
    along = [v for v in dataset.variables.values() if v.dimensions == (dimension,)]
    own = dataset.variables.get(dimension)
    name, standard = dimension.lower(), attribute(own, "standard_name") if own is not None else ""
    if standard == "realization" or _MEMBER.fullmatch(name):
        return MEMBER, own
    if own is not None and (is_time(own) or (name in ("time", "year", "years") and plain_years(own) is not None)):
        return TIME, own
    if (
        standard == "forecast_period"
        or _LEAD.fullmatch(name)
        or (name == "time" and own is not None and seconds_in(attribute(own, "units")))
    ):
        return LEAD, own
    if own is None and (clock := next(filter(is_time, along), None)) is not None:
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
    mapped = {name for v in degree_variables(dataset, tuple(others)).values() for name in v.dimensions}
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
    issued = scalar_time(dataset) if LEAD in roles or TIME in roles else None
    clock = coordinates.get(TIME, issued)
    if LEAD in roles and (clock is None or not is_time(clock)):
        raise HdPluginError(
            f"{where} has lead times along {roles[LEAD]}, but no dates that they count from. "
            "Add a time or issue coordinate with CF units such as 'days since 2000-01-01'."
        )
    units = parse_units(attribute(variable, "units"))
    lead = read_leads(where, coordinates[LEAD], len(dataset.dimensions[roles[LEAD]])) if LEAD in roles else None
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
        None if clock is None else read_times(clock, bounded=TIME in roles and lead is None),
        lead,
        None if issued is None else int(read_time_axis(issued).seconds[0]),
        Decoder(variable, units.kind),
        _summed(variable),
        bool(attribute(variable, "GRIB_stepType")),
    )


def _summed(variable: Any) -> bool | None:
    said = " ".join(attribute(variable, key) for key in ("GRIB_stepType", "long_name", "description", "cell_methods"))
    if re.search(r"(?<!de)(?<!de-)accum", said, re.IGNORECASE) or (
        said.startswith("instant") and _AMOUNTS.fullmatch(variable.name)
    ):
        return True
    return False if re.search(r"^(instant|avg|max|min)|time: *(mean|max|min)", said) else None
