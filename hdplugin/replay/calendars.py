"""Records in another calendar: each keeps its date, and all together keep their water."""

import dataclasses
from pathlib import Path

import cftime
import numpy as np

from ..arrays import Floats, Ints
from ..config.replay import ReplaySettings
from ..errors import HdPluginError, warn
from ..files.dates import DAY, TimeAxis, seconds_of
from ..ocean.output.mix import intervals
from ..ocean.output.records import Records, ReplayPeriod
from ..ocean.output.writer import OceanFormat
from .selection import written_period

SHARING = 7 * DAY  # takes the water of a dropped day, and gives that of an added one
_WITHOUT_YEAR_0 = ("standard", "julian")
_FIRST_GREGORIAN_YEAR = 1583  # in the calendar `standard`, which is Julian before


class _Dates:
    """The months of a period, and of the year after it, in its own calendar and in another. They count from 0."""

    def __init__(self, period: ReplayPeriod, calendar: str) -> None:
        years = range(period.years.start, period.years.stop + 1)
        self.calendar = calendar
        self.old = period.month_edges(years)  # s
        self.new = ReplayPeriod(0, 0, calendar).month_edges(years)
        self.longer = np.diff(self.new) - np.diff(self.old)  # by how many seconds each month grows

    def month(self, seconds: Ints) -> Ints:
        """From times in the period's own calendar."""
        return np.searchsorted(self.old, seconds, side="right") - 1

    def moved(self, seconds: Ints) -> Ints:
        """The same dates in the other calendar. One that it lacks becomes the end of its month."""
        month = self.month(seconds)
        return np.minimum(seconds - self.old[month] + self.new[month], self.new[month + 1])


def for_ocean(records: Records, settings: ReplaySettings, model: OceanFormat, path: Path) -> tuple[Records, list[str]]:
    """The records in the ocean's calendar and with its day 0, and lines for the report. ``path`` names the input."""
    period = records.period
    calendar = _ocean_calendar(period, settings, model)
    notes = []
    if calendar != period.calendar:
        records = _in_calendar(records, calendar, path)
        notes.append(_describe_change(written_period(period, settings), calendar, records.step))
    if settings.time_origin is not None:
        records = dataclasses.replace(records, origin=_origin(settings.time_origin, calendar, model))
    return records, notes


def _origin(day_key: int, calendar: str, model: OceanFormat) -> int:
    """The seconds at the start of the day YYYYMMDD."""
    year, month, day = day_key // 10000, day_key // 100 % 100, day_key % 100
    no_day = HdPluginError(
        f"{model.path}: replay.time_origin is {day_key}, which is no day in the calendar {calendar}. Correct it."
    )
    if year < 1 and calendar in _WITHOUT_YEAR_0:  # cftime would only warn
        raise no_day
    try:
        return seconds_of(cftime.datetime(year, month, day, calendar=calendar))
    except ValueError:
        raise no_day from None


def _ocean_calendar(period: ReplayPeriod, settings: ReplaySettings, model: OceanFormat) -> str:
    calendar = cftime.datetime(2000, 1, 1, calendar=settings.calendar or period.calendar).calendar  # without aliases
    earliest_year = period.years[0]
    if settings.time_origin is not None:
        earliest_year = min(earliest_year, settings.time_origin // 10000)
    if calendar == "standard" and model.for_model and earliest_year < _FIRST_GREGORIAN_YEAR:
        return "proleptic_gregorian"  # no model counts through the Julian part
    known = list(model.calendars)
    if not known or calendar in known:
        return calendar
    if settings.calendar:
        raise HdPluginError(
            f"{model.path}: {model.title} has no calendar {calendar}. Set replay.calendar to one of {', '.join(known)}."
        )
    warn(
        f"{model.path}: {model.title} has no calendar {calendar}, which is the input's, so it gets {known[0]}. "
        f"Set replay.calendar to the one it runs in: {', '.join(known)}."
    )
    return known[0]


def _in_calendar(records: Records, calendar: str, path: Path) -> Records:
    dates = _Dates(records.period, calendar)
    step = records.step
    if step and DAY % step == 0:
        return _by_days(records, dates, step, path)
    if step and step < DAY:
        raise _no_time_left(path, calendar)
    return _stretched(records, dates, path)


def _stretched(records: Records, dates: _Dates, path: Path) -> Records:
    """Months and other long records keep their water, and last as long as the other calendar has it."""
    start, end = dates.moved(np.array([records.period.start, records.period.end])).tolist()
    moved = dataclasses.replace(
        records,
        time=TimeAxis(dates.moved(records.time.seconds), dates.calendar),
        bounds=dates.moved(records.bounds),
        period=ReplayPeriod(start, end, dates.calendar),
    )
    if not moved.lengths.all():
        raise _no_time_left(path, dates.calendar)
    rows = np.arange(len(records.time))
    mix = records.mix.combine(len(rows), rows, rows, records.lengths / moved.lengths)
    if records.repeats:
        return dataclasses.replace(moved, mix=mix)
    return moved.over(moved.bounds, mix)


class _Rows:
    """The records in the other calendar as they are gathered, each a weighted sum of the old records."""

    def __init__(self) -> None:
        self._count = 0
        self._bounds: list[Ints] = []
        self._stamps: list[Ints] = []
        self._terms: list[tuple[Ints, Ints, Floats]] = []  # rows, the old records that they take, and the weights

    def add(self, bounds: Ints, stamps: Ints) -> Ints:
        """Add rows without water, and return their numbers."""
        self._bounds.append(bounds)
        self._stamps.append(stamps)
        self._count += len(stamps)
        return np.arange(self._count - len(stamps), self._count)

    def give_in_pairs(self, rows: Ints, old: Ints, weight: float) -> None:
        """Each row gets ``weight`` times the flow of the ``old`` record at its own place in that list."""
        self._terms.append((rows, old, np.full(len(rows), weight)))

    def give_to_each(self, rows: Ints, old: Ints, weights: Floats) -> None:
        """Each row gets all the ``old`` records, times their ``weights``."""
        self._terms.append((np.repeat(rows, len(old)), np.tile(old, len(rows)), np.tile(weights, len(rows))))

    def as_records(self, old: Records, calendar: str) -> Records:
        """In the order of time."""
        bounds = np.concatenate(self._bounds)
        time = TimeAxis(np.concatenate(self._stamps), calendar, None if old.time.bounds is None else bounds)
        rows, taken, weights = (np.concatenate(column) for column in zip(*self._terms, strict=True))
        mix = old.mix.combine(self._count, rows, taken, weights)
        period = ReplayPeriod(int(bounds.min()), int(bounds.max()), calendar)
        return Records(time, bounds, mix, old.mean, period)[np.argsort(bounds[:, 0], kind="stable")]


def _by_days(records: Records, dates: _Dates, step: int, path: Path) -> Records:
    """Days and their parts keep their dates. The last week of a month makes up for days that it loses or gains."""
    starts, ends = records.bounds.T
    lengths = records.lengths
    month_of = dates.month(starts)
    shift = (dates.new - dates.old)[month_of]
    exists = starts + shift < dates.new[month_of + 1]
    kept = np.flatnonzero(exists)
    if len(kept) == 0:
        raise _no_time_left(path, dates.calendar)
    rows = _Rows()
    kept_rows = rows.add(records.bounds[kept] + shift[kept, None], records.time.seconds[kept] + shift[kept])
    rows.give_in_pairs(kept_rows, kept, 1.0)

    for month in np.intersect1d(month_of, np.flatnonzero(dates.longer)).tolist():
        first, end = np.searchsorted(month_of, [month, month + 1]).tolist()
        last = end - 1
        week_rows = _week_before(kept, end, SHARING // step)
        week = kept[week_rows]
        week_seconds = lengths[week].sum()
        gain = dates.longer[month]
        reaches_months_end = ends[last] >= dates.old[month + 1]
        if gain < 0:
            dropped = first + np.flatnonzero(~exists[first:end])
            rows.give_to_each(week_rows, dropped, lengths[dropped] / week_seconds)
        elif reaches_months_end:
            edges = ends[last] + shift[last] + np.arange(0, gain + 1, step)
            stamp_before_end = ends[last] - records.time.seconds[last]
            added_rows = rows.add(intervals(edges), edges[1:] - stamp_before_end)
            longer_week = week_seconds + gain
            rows.give_to_each(added_rows, week, lengths[week] / longer_week)
            rows.give_in_pairs(week_rows, week, week_seconds / longer_week - 1)
    return rows.as_records(records, dates.calendar)


def _week_before(kept: Ints, end: int, count: int) -> Ints:
    """The positions in ``kept`` of the ``count`` records before ``end``. If there are too few, later ones serve."""
    first = max(int(np.searchsorted(kept, end)) - count, 0)
    return np.arange(first, min(first + count, len(kept)))


def _no_time_left(path: Path, calendar: str) -> HdPluginError:
    return HdPluginError(
        f"{path}: some of its records have no place in the calendar {calendar}. "
        "Give whole months, and set replay.mean to daily or monthly."
    )


def _describe_change(period: ReplayPeriod, calendar: str, step: int | None) -> str:
    """Say how many days of ``period`` another calendar drops and adds. ``step`` is that of `Records`."""
    dates = _Dates(period, calendar)
    month_ends = dates.old[1:]
    lacking = np.column_stack([month_ends + np.minimum(dates.longer, 0), month_ends])
    dropped = round(period.within(lacking).sum() / DAY)
    ends_within = (month_ends > period.start) & (month_ends <= period.end)
    added = int(np.maximum(dates.longer, 0)[ends_within].sum() // DAY)
    text = f"From the calendar {period.calendar} to {calendar}: {dropped} days dropped, {added} added."
    if not (dropped or added):
        return text
    among = "the seven days next to it" if step and step <= DAY else "its own record"
    return f"{text} The water of each is moved to or from {among}, so none is lost or made."
