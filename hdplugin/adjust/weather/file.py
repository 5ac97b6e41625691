"""What one NetCDF file holds of a weather field: its records, their times, and their values."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from pathlib import Path

import netCDF4
import numpy as np

from ...arrays import Floats, Ints
from ...errors import HdPluginError
from ...files.dates import DAY, TimeAxis
from ...files.netcdf import open_dataset, read_values
from ...files.units import Units
from ...files.values import Decoder
from .blocks import BLOCK, slabs
from .grid import Grid

TIME, MEMBER, LEAD = "time", "member", "lead"  # the roles of the dimensions that records run over
CHUNK_CACHE = 2**28  # bytes, for chunks that span many records
_CACHE_SLOTS = 100_003  # HDF5 wants a prime number, far above that of the chunks held


class Declared(Enum):
    """What the attributes of a variable say about its being summed up over time."""

    ACCUMULATED = auto()
    NOT_ACCUMULATED = auto()
    NOTHING = auto()


@dataclass(frozen=True, eq=False, kw_only=True)
class FieldFile:
    """A variable as (record, cell). Records run over time, member and lead in the order of the file."""

    path: Path
    name: str
    dimensions: tuple[str, ...]
    roles: dict[str, str]  # the name of the dimension for each of `TIME`, `MEMBER` and `LEAD` that it has, in order
    shape: tuple[int, ...]  # the lengths of those dimensions
    grid: Grid
    units: Units
    dtype: type  # float32 or float64, whichever holds the values
    time_variable: str  # the variable that `time` comes from; empty if there is none
    time: TimeAxis | None  # of the time dimension, as written; the issue times if there is a lead
    lead: Ints | None  # seconds
    issue: int | None  # the issue time in seconds, of a file that is one forecast
    decode: Decoder
    declared: Declared
    grib: bool  # whether it comes from GRIB, which gives an amount the time of its end
    ending: int = 0  # the length of a record in seconds if its time stamp or lead marks its end, or else 0

    @property
    def records(self) -> int:
        return math.prod(self.shape)

    @property
    def called_accumulated(self) -> bool:
        return self.declared is Declared.ACCUMULATED

    @property
    def holds_amounts(self) -> bool:
        """Whether its values grow with the length of a record, as rates and states do not."""
        return self.called_accumulated or self.units.per == "record" or self.units.kind.endswith("m-2s")

    @property
    def record_dimensions(self) -> dict[str, int]:
        """The length of each dimension that records run over, by its name."""
        return dict(zip(self.roles.values(), self.shape, strict=True))

    def index(self, role: str) -> Ints:
        """Return each record's index along the dimension with that ``role``, from 0; all 0 if there is none."""
        if role not in self.roles:
            return np.zeros(self.records, dtype=np.int64)
        axis = list(self.roles).index(role)
        stride = math.prod(self.shape[axis + 1 :])
        return np.arange(self.records) // stride % self.shape[axis]

    def issues(self) -> Ints | None:
        """Return each record's issue time in seconds; None unless the file holds forecasts."""
        if self.lead is not None:
            return self.require_time().seconds[self.index(TIME)]
        if self.issue is not None:
            return np.full(self.records, self.issue)
        return None

    def require_time(self) -> TimeAxis:
        if self.time is None:
            raise HdPluginError(f"{self.path}: {self.name} has no time dimension. Add one with CF units.")
        return self.time

    def valid_times(self) -> Ints:
        """Return for each record a second within the interval that it stands for."""
        seconds = _within_intervals(self.require_time())[self.index(TIME)]
        if self.lead is None:
            return seconds
        return seconds + self.lead[self.index(LEAD)] - self.ending // 2

    def read(self, stretches: list[tuple[int, int]]) -> Iterator[Floats]:
        """Yield the records from each start to its stop, in (record, cell) pieces with NaN for missing."""
        record_axes = [self.dimensions.index(name) for name in self.roles.values()]
        axes = record_axes + [self.dimensions.index(name) for name in self.grid.dimensions]
        most_records = max(1, BLOCK // self.grid.size)
        with open_dataset(self.path) as dataset:
            variable = dataset[self.name]
            if _chunks_span_records(variable, record_axes):
                variable.set_var_chunk_cache(CHUNK_CACHE, _CACHE_SLOTS)
            for start, stop in stretches:
                for slab in slabs(self.shape, start, stop, most_records):
                    chosen = dict(zip(self.roles.values(), slab, strict=True))
                    index = tuple(chosen.get(name, slice(None)) for name in self.dimensions)
                    values = read_values(variable, index, self.decode)
                    yield np.moveaxis(values, axes, range(len(axes))).reshape(-1, self.grid.size)


def _within_intervals(time: TimeAxis) -> Ints:
    """The middle of each record's bounds, or its time stamp if it has none."""
    if time.bounds is None:
        return time.seconds
    if (time.step or DAY) <= DAY:
        return time.middles().seconds
    # Monthly and longer records may be single seasons, far apart, which only their bounds can tell.
    return time.bounds.sum(axis=1) // 2


def _chunks_span_records(variable: netCDF4.Variable, record_axes: list[int]) -> bool:
    chunks = variable.chunking()  # a word or None if it has none
    return isinstance(chunks, list) and any(chunks[axis] > 1 for axis in record_axes)
