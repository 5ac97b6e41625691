"""Joining a job's yearly files to those that other jobs have left for the years before and after.

A model that interpolates finds the flow of New Year in both years' files. A job that cannot see the other year writes
its own last or first flow there. Once both years are known, both files get what one replay of them would have given.
"""

import shutil
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import cftime
import netCDF4
import numpy as np

from ..arrays import Floats, Ints
from ..files.dates import DAY, seconds_of
from ..files.output import remove_leftovers, whole_file
from ..ocean.output.records import Records, ReplayPeriod
from ..ocean.output.tracer_variables import Per
from ..ocean.output.writer import Format, OceanFormat

_ROUNDING = 1e-6  # a relative difference that float32 explains


@dataclass(frozen=True, eq=False)
class _Side:
    """One file's records at a New Year. Values are by variable, for all that run in time."""

    positions: Ints  # of the record at New Year, and of any copies beyond it
    at_new_year: dict[str, Floats]
    inner: dict[str, Floats]  # the nearest record within the file's own year
    distance: int  # of that from New Year, s


def join_to_neighbours(
    layout: OceanFormat, temporary: Path, records: Records, computed: Records, unfinished: ExitStack
) -> list[Path]:
    """Change the finished yearly file ``temporary``, and return the other jobs' files that change with it.

    ``computed`` are all records of the job, with its neighbours. The changed files appear with ``unfinished``.
    """
    period, year = records.period, int(records.time.day_keys[0] // 10000)
    changed = []
    for direction, new_year, end, seen in (
        (-1, period.new_year(year), period.start, computed.bounds[0, 0]),
        (1, period.new_year(year + 1), period.end, computed.bounds[-1, 1]),
    ):
        path = layout.path_of(year + direction)
        if new_year != end or not path.is_file():
            continue
        own = _read_side(temporary, layout, new_year, period.calendar, direction)
        other = _read_side(path, layout, new_year, period.calendar, -direction)
        if own is None or other is None or not _have_same_places(temporary, path):
            continue
        if _agree(own.at_new_year, other.at_new_year):
            continue
        sees_other_year = seen != end
        joined = own.at_new_year if sees_other_year else _between(own, other, layout)
        if not _agree(joined, own.at_new_year):
            _write(temporary, own.positions, joined)
        if not _agree(joined, other.at_new_year):
            remove_leftovers(path)
            copy = unfinished.enter_context(whole_file(path))
            shutil.copyfile(path, copy)
            _write(copy, other.positions, joined)
            changed.append(path)
    return changed


def origin_of_neighbour(layout: Format, period: ReplayPeriod) -> int | None:
    """The day 0 of the file that ends where ``period`` starts, or else starts where it ends; None without one."""
    for year, new_year, direction in ((period.years.start - 1, period.start, 1), (period.years.stop, period.end, -1)):
        path = layout.path_of(year)
        if path.is_file() and _read_side(path, layout, new_year, period.calendar, direction):
            with netCDF4.Dataset(path) as dataset:
                return _origin(dataset[layout.time_name], period.calendar)
    return None


def _origin(time: netCDF4.Variable, calendar: str) -> int:
    return seconds_of(cftime.num2date(0, time.units, calendar))


def _runs_in_time(variable: netCDF4.Variable) -> bool:
    """Time is the unlimited dimension. CROCO has one for each variable."""
    return any(dimension.isunlimited() for dimension in variable.get_dims())


def _running(dataset: netCDF4.Dataset) -> dict[str, netCDF4.Variable]:
    """The variables that run in time, but for the time itself."""
    return {name: each for name, each in dataset.variables.items() if each.ndim > 1 and _runs_in_time(each)}


def _at(variable: netCDF4.Variable, position: int) -> tuple[int | slice, ...]:
    return tuple(position if dimension.isunlimited() else slice(None) for dimension in variable.get_dims())


def _read_side(path: Path, layout: Format, new_year: int, calendar: str, direction: int) -> _Side | None:
    """``direction`` is 1 if the file ends at ``new_year``, and -1 if it starts there. None if it does not."""
    try:
        with netCDF4.Dataset(path) as dataset:
            dataset.set_auto_mask(False)
            time = dataset[layout.time_name]
            stamps = _origin(time, calendar) + np.rint(time[:] * DAY).astype(np.int64)
            (position,) = np.flatnonzero(stamps == new_year).tolist()
            inner = position - direction
            if not 0 <= inner < len(stamps):
                return None
            variables = _running(dataset)
            at_new_year, within = (
                {name: each[_at(each, record)].astype(np.float64) for name, each in variables.items()}
                for record in (position, inner)
            )
    except OSError, LookupError, ValueError, AttributeError:  # no file of this format, or not up to New Year
        return None
    positions = np.flatnonzero(direction * (stamps - new_year) >= 0)
    return _Side(positions, at_new_year, within, abs(int(stamps[inner]) - new_year))


def _have_same_places(one: Path, other: Path) -> bool:
    """Whether both files have the same variables, and all are equal that do not run in time."""
    with netCDF4.Dataset(one) as first, netCDF4.Dataset(other) as second:
        if first.variables.keys() != second.variables.keys():
            return False
        fixed = (name for name, each in first.variables.items() if not _runs_in_time(each))
        return all(np.array_equal(first[name][...], second[name][...]) for name in fixed)


def _agree(one: dict[str, Floats], other: dict[str, Floats]) -> bool:
    return all(np.allclose(one[name], other[name], rtol=_ROUNDING, atol=0) for name in one)


def _between(one: _Side, other: _Side, layout: OceanFormat) -> dict[str, Floats]:
    """On the straight line between the inner records. Temperatures and concentrations are weighted by their flow."""
    share = one.distance / (one.distance + other.distance)
    joined = {name: (1 - share) * one.inner[name] + share * other.inner[name] for name in one.inner}
    ones, others = (1 - share) * np.abs(one.inner[layout.name]), share * np.abs(other.inner[layout.name])
    by_flow = np.divide(others, ones + others, out=np.full(ones.shape, share), where=ones + others > 0)
    for variable in layout.tracers.values():
        if variable.per is Per.WATER:
            joined[variable.name] = (1 - by_flow) * one.inner[variable.name] + by_flow * other.inner[variable.name]
    return joined


def _write(path: Path, positions: Ints, values: dict[str, Floats]) -> None:
    with netCDF4.Dataset(path, "a") as dataset:
        for name, variable in _running(dataset).items():
            for position in positions.tolist():
                variable[_at(variable, position)] = values[name]
