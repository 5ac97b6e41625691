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


class _Dates:
    """The months of a period, and of the year after it, in its own calendar and in another."""

    def __init__(self, period: ReplayPeriod, calendar: str) -> None:
        years = range(period.years.start, period.years.stop + 1)
        self.old, self.new = period.month_edges(years), ReplayPeriod(0, 0, calendar).month_edges(years)
        self.longer = np.diff(self.new) - np.diff(self.old)

    def month(self, seconds: Ints) -> Ints:
        return np.searchsorted(self.old, seconds, side="right") - 1

    def moved(self, seconds: Ints) -> Ints:
        """The same dates in the other calendar. One that it lacks becomes the end of its month."""
        month = self.month(seconds)
        return np.minimum(seconds - self.old[month] + self.new[month], self.new[month + 1])


def for_ocean(records: Records, settings: ReplaySettings, model: OceanFormat, path: Path) -> tuple[Records, list[str]]:
    """The records in the ocean's calendar and with its day 0, and lines for the report. ``path`` names the input."""
    own, notes = records.period, []
    calendar = _ocean_calendar(own, settings, model)
    if calendar != own.calendar:
        records = _in_calendar(records, calendar, path)
        dropped, added = _changed_days(written_period(own, settings), calendar)
        among = "the seven days next to it" if (records.step or 2 * DAY) <= DAY else "its own record"
        moved = f" The water of each is moved to or from {among}, so none is lost or made." * bool(dropped or added)
        notes = [f"From the calendar {own.calendar} to {calendar}: {dropped} days dropped, {added} added.{moved}"]
    if (day := settings.time_origin) is None:
        return records, notes
    try:
        if day < 10000 and calendar in _WITHOUT_YEAR_0:
            raise ValueError
        origin = seconds_of(cftime.datetime(day // 10000, day // 100 % 100, day % 100, calendar=calendar))
    except ValueError:
        raise HdPluginError(
            f"{model.path}: replay.time_origin is {day}, which is no day in the calendar {calendar}. Correct it."
        ) from None
    return dataclasses.replace(records, origin=origin), notes


def _ocean_calendar(period: ReplayPeriod, settings: ReplaySettings, model: OceanFormat) -> str:
    calendar = cftime.datetime(2000, 1, 1, calendar=settings.calendar or period.calendar).calendar  # without aliases
    earliest = period.years[0] if settings.time_origin is None else min(period.years[0], settings.time_origin // 10000)
    if calendar == "standard" and model.for_model and earliest < 1583:  # no model counts through its Julian part
        return "proleptic_gregorian"
    known = [*model.calendars] or [calendar]
    if calendar in known:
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
    period, step = records.period, records.step
    dates = _Dates(period, calendar)
    if step and DAY % step == 0:
        return _by_days(records, dates, step, calendar, path)
    start, end = dates.moved(np.array([period.start, period.end])).tolist()
    bounds, time = dates.moved(records.bounds), TimeAxis(dates.moved(records.time.seconds), calendar)
    changed = dataclasses.replace(records, time=time, bounds=bounds, period=ReplayPeriod(start, end, calendar))
    if (step or DAY) < DAY or not changed.lengths.all():
        raise _no_time_left(path, calendar)
    rows = np.arange(len(time))  # months and other long records stretch
    mix = records.mix.combine(len(rows), rows, rows, records.lengths / changed.lengths)
    if records.repeats:
        return dataclasses.replace(changed, mix=mix)
    return changed.over(bounds, mix)


def _by_days(records: Records, dates: _Dates, step: int, calendar: str, path: Path) -> Records:
    starts, lengths = records.bounds[:, 0], records.lengths
    month = dates.month(starts)
    shift = (dates.new - dates.old)[month]
    exists = starts + shift < dates.new[month + 1]
    kept = np.flatnonzero(exists)
    if len(kept) == 0:
        raise _no_time_left(path, calendar)
    bounds, stamps = [records.bounds[kept] + shift[kept, None]], [records.time.seconds[kept] + shift[kept]]
    terms: list[tuple[Ints, Ints, Floats]] = [(np.arange(len(kept)), kept, np.ones(len(kept)))]
    count, week = len(kept), SHARING // step
    for changed in np.intersect1d(month, np.flatnonzero(dates.longer)).tolist():
        end = int(np.searchsorted(month, changed, side="right"))
        first = max(int(np.searchsorted(kept, end)) - week, 0)
        rows = np.arange(first, min(first + week, len(kept)))
        sharing = lengths[kept[rows]].sum()
        if dates.longer[changed] < 0:
            begin = np.searchsorted(month, changed)
            dropped = begin + np.flatnonzero(~exists[begin:end])
            terms.append(_each_gets(rows, dropped, lengths[dropped] / sharing))
        elif records.bounds[end - 1, 1] >= dates.old[changed + 1]:
            edges = records.bounds[end - 1, 1] + shift[end - 1] + np.arange(0, dates.longer[changed] + 1, step)
            bounds.append(intervals(edges))
            stamps.append(edges[1:] - (records.bounds[end - 1, 1] - records.time.seconds[end - 1]))
            longer = sharing + dates.longer[changed]
            terms.append(_each_gets(count + np.arange(len(edges) - 1), kept[rows], lengths[kept[rows]] / longer))
            terms.append((rows, kept[rows], np.full(len(rows), sharing / longer - 1)))
            count += len(edges) - 1
    joined = np.concatenate(bounds)
    time = TimeAxis(np.concatenate(stamps), calendar, None if records.time.bounds is None else joined)
    mix = records.mix.combine(count, *map(np.concatenate, zip(*terms, strict=True)))
    period = ReplayPeriod(int(joined.min()), int(joined.max()), calendar)
    return Records(time, joined, mix, records.mean, period)[np.argsort(joined[:, 0], kind="stable")]


def _each_gets(rows: Ints, taken: Ints, weights: Floats) -> tuple[Ints, Ints, Floats]:
    return np.repeat(rows, len(taken)), np.tile(taken, len(rows)), np.tile(weights, len(rows))


def _no_time_left(path: Path, calendar: str) -> HdPluginError:
    return HdPluginError(
        f"{path}: some of its records have no place in the calendar {calendar}. "
        "Give whole months, and set replay.mean to daily or monthly."
    )


def _changed_days(period: ReplayPeriod, calendar: str) -> tuple[int, int]:
    """How many days of ``period`` another calendar drops, and how many it adds."""
    dates = _Dates(period, calendar)
    lacking = np.column_stack([dates.old[1:] + np.minimum(dates.longer, 0), dates.old[1:]])
    ends_within = (dates.old[1:] > period.start) & (dates.old[1:] <= period.end)
    return round(period.within(lacking).sum() / DAY), int(np.maximum(dates.longer, 0)[ends_within].sum() // DAY)
