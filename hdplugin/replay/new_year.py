"""Joining a job's yearly files to those that other jobs have left for the years before and after.

A model that interpolates finds the flow of New Year in both years' files. A job that cannot see the other year writes
its own last or first flow there. Once both years are known, both files get what one replay of them would have given.

A temperature or concentration stands for the time around its stamp (`weighted_as_read`), so the stamp beside New Year
changes too. For that, a yearly file notes what the water has at its two outermost stamps on either end.
"""

import shutil
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import cftime
import netCDF4
import numpy as np

from ..arrays import Floats, Ints
from ..files.dates import DAY, seconds_of
from ..files.output import add_variable, remove_leftovers, whole_file
from ..ocean.output.records import Records, ReplayPeriod
from ..ocean.output.writer import Format, OceanFormat

_ROUNDING = 1e-6  # a relative difference that float32 explains
_UNSMOOTHED = "unsmoothed_"  # before a tracer's name: (end of the file, outermost or next stamp, place...)

type Values = dict[str, Floats]  # by variable, each in the shape of a record


@dataclass(frozen=True, eq=False)
class _Side:
    """One file's records at a New Year, of all variables that run in time."""

    positions: Ints  # of the record at New Year, and of any copies beyond it
    inner_position: int  # of the nearest record within the file's own year
    at_new_year: Values
    inner: Values
    further: Values  # the next after the inner one
    distance: int  # from New Year to the inner record, s
    further_distance: int  # from there to the further one; 0 if there is none
    end: int  # 0 if the file starts at New Year, and 1 if it ends there
    # Of temperatures and concentrations only:
    unsmoothed_at_new_year: Values
    unsmoothed_inner: Values


@dataclass(frozen=True, eq=False)
class _Joint:
    """What both files are to hold at New Year."""

    values: Values
    unsmoothed: Values


def note_unsmoothed(path: Path, records: Records, unsmoothed: Callable[[int], Values]) -> None:
    """Add to a yearly file the temperatures and concentrations that ``unsmoothed`` gives for a record's position."""
    period = records.period.in_year(int(records.time.day_keys[0] // 10000))
    last = int(records.time.seconds.searchsorted(period.end))
    outermost = [unsmoothed(position) for position in (0, 1, last, last - 1)]
    if not outermost[0]:
        return
    with netCDF4.Dataset(path, "a") as dataset:
        for name in outermost[0]:
            values = np.array([record[name] for record in outermost])
            places = [dimension.name for dimension in dataset[name].get_dims() if not dimension.isunlimited()]
            add_variable(
                dataset,
                _UNSMOOTHED + name,
                ("end_of_file", "stamp_from_end", *places),
                values.reshape(2, 2, *values.shape[1:]),
                long_name=f"{name} before smoothing, by which hdplugin joins the next year's file to this one",
            )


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
        if sees_other_year:
            joint = _Joint(own.at_new_year, own.unsmoothed_at_new_year)
        else:
            joint = _between(own, other, layout.name)
        if not _agree(joint.values, own.at_new_year):
            _write(temporary, own, joint, layout.name)
        if not _agree(joint.values, other.at_new_year):
            remove_leftovers(path)
            copy = unfinished.enter_context(whole_file(path))
            shutil.copyfile(path, copy)
            _write(copy, other, joint, layout.name)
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
            return _side(dataset, stamps - new_year, direction)
    except OSError, LookupError, ValueError, AttributeError:  # no file of this format, or not up to New Year
        return None


def _side(dataset: netCDF4.Dataset, stamps: Ints, direction: int) -> _Side | None:
    """``stamps`` are the seconds of its records since New Year."""
    (position,) = np.flatnonzero(stamps == 0).tolist()
    inner = position - direction
    if not 0 <= inner < len(stamps):
        return None
    further = int(np.clip(inner - direction, 0, len(stamps) - 1))
    end = int(direction > 0)
    running = _running(dataset)
    unsmoothed = {
        name: dataset[_UNSMOOTHED + name][end].astype(np.float64)
        for name in running
        if _UNSMOOTHED + name in dataset.variables
    }

    def record(position: int) -> Values:
        return {name: each[_at(each, position)].astype(np.float64) for name, each in running.items()}

    return _Side(
        positions=np.flatnonzero(direction * stamps >= 0),
        inner_position=inner,
        at_new_year=record(position),
        inner=record(inner),
        further=record(further),
        distance=abs(int(stamps[inner])),
        further_distance=abs(int(stamps[further] - stamps[inner])),
        end=end,
        unsmoothed_at_new_year={name: values[0] for name, values in unsmoothed.items()},
        unsmoothed_inner={name: values[1] for name, values in unsmoothed.items()},
    )


def _have_same_places(one: Path, other: Path) -> bool:
    """Whether both files have the same variables, and all are equal that do not change with time."""
    with netCDF4.Dataset(one) as first, netCDF4.Dataset(other) as second:
        if first.variables.keys() != second.variables.keys():
            return False
        fixed = [
            name for name, each in first.variables.items() if not (_runs_in_time(each) or name.startswith(_UNSMOOTHED))
        ]
        return all(np.array_equal(first[name][...], second[name][...]) for name in fixed)


def _agree(one: Values, other: Values) -> bool:
    return all(np.allclose(one[name], other[name], rtol=_ROUNDING, atol=0) for name in one)


def _between(one: _Side, other: _Side, flow: str) -> _Joint:
    """On the straight line between the inner records. ``flow`` names the water's variable."""
    share = one.distance / (one.distance + other.distance)
    values = {name: (1 - share) * one.inner[name] + share * other.inner[name] for name in one.inner}
    ones, others = np.abs(one.inner[flow]), np.abs(other.inner[flow])
    unsmoothed = {}
    for name in one.unsmoothed_inner:
        first, second = one.unsmoothed_inner[name], other.unsmoothed_inner[name]
        unsmoothed[name] = _mixed(((1 - share) * ones, first), (share * others, second))
        values[name] = _mixed(
            (one.distance / 6 * ones, first),
            ((one.distance + other.distance) / 3 * np.abs(values[flow]), unsmoothed[name]),
            (other.distance / 6 * others, second),
        )
    return _Joint(values, unsmoothed)


def _inner_beside(side: _Side, joint: _Joint, flow: str) -> Values:
    """The inner record's temperatures and concentrations, once the ``joint`` has replaced the water of New Year.

    As the model weights a stamp, it stands for a third of each spacing beside it at its own flow, and for a sixth at
    that of the stamp on the other end.
    """
    old = side.distance / 6 * np.abs(side.at_new_year[flow])
    new = side.distance / 6 * np.abs(joint.values[flow])
    own = (side.distance + side.further_distance) / 3 * np.abs(side.inner[flow])
    further = side.further_distance / 6 * np.abs(side.further[flow])
    return {
        name: _mixed(
            (further + own + old, side.inner[name]),
            (-old, side.unsmoothed_at_new_year[name]),
            (new, unsmoothed),
        )
        for name, unsmoothed in joint.unsmoothed.items()
    }


def _mixed(*parts: tuple[Floats, Floats]) -> Floats:
    """The concentration of waters poured together, each an amount and its concentration. It is 0 where all are dry."""
    water = np.sum([amount for amount, _ in parts], axis=0)
    load = np.sum([amount * concentration for amount, concentration in parts], axis=0)
    return np.divide(load, water, out=np.zeros(load.shape), where=water > 0)


def _write(path: Path, side: _Side, joint: _Joint, flow: str) -> None:
    with netCDF4.Dataset(path, "a") as dataset:
        for name, variable in _running(dataset).items():
            for position in side.positions.tolist():
                variable[_at(variable, position)] = joint.values[name]
        for name, values in _inner_beside(side, joint, flow).items():
            dataset[name][_at(dataset[name], side.inner_position)] = values
            dataset[_UNSMOOTHED + name][side.end, 0] = joint.unsmoothed[name]
