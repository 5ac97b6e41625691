"""Dates and time axes in any CF calendar, and the interval that a record stands for."""

import datetime
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import cftime
import numpy as np

from ..arrays import Ints
from ..errors import HdPluginError

DAY = 86400
GAP = 1.4  # a spacing over this many times the usual one is a gap; months differ by less
EPOCH = "seconds since 1970-01-01 00:00:00"
_GREGORIAN_FROM = -12_219_292_800  # 1582-10-15: from here on, standard and proleptic dates agree


def as_date(time: Any) -> cftime.datetime:
    """A ``datetime``, ``date``, ``cftime`` or ``numpy.datetime64`` as a cftime date, in UTC if it has a zone."""
    if isinstance(time, cftime.datetime):
        return time
    if isinstance(time, np.datetime64):
        time = time.astype("datetime64[s]").item()
    if isinstance(time, datetime.datetime):
        return cftime.datetime(*time.utctimetuple()[:6], calendar="proleptic_gregorian")
    if isinstance(time, datetime.date):
        return cftime.datetime(time.year, time.month, time.day, calendar="proleptic_gregorian")
    raise HdPluginError(f"time: {time!r} is not a date. Pass a datetime, a cftime date or a numpy.datetime64.")


def seconds_of(date: cftime.datetime) -> int:
    """Whole seconds since 1970-01-01 in the date's own calendar."""
    epoch = cftime.datetime(1970, 1, 1, calendar=date.calendar, has_year_zero=date.has_year_zero)
    return round((date - epoch).total_seconds())


def month_edges(year: int, calendar: str) -> Ints:
    """`seconds_of` the start of each month of a year, and of the next year."""
    return np.array([seconds_of(cftime.datetime(year + n // 12, n % 12 + 1, 1, calendar=calendar)) for n in range(13)])


def day_key(date: Any) -> int:
    """The date as the number YYYYMMDD. Series in different calendars pair on this."""
    return int(date.year * 10000 + date.month * 100 + date.day)


def format_date(date: Any) -> str:
    """ISO text, with the time of day unless it is midnight."""
    day = f"{date.year:04d}-{date.month:02d}-{date.day:02d}"
    clock = f"{date.hour:02d}:{date.minute:02d}:{date.second:02d}"
    return day if clock == "00:00:00" else f"{day} {clock}"


@dataclass(frozen=True, eq=False)
class TimeAxis:
    """Time stamps as whole seconds since 1970-01-01 in ``calendar``, shape (time,)."""

    seconds: Ints
    calendar: str
    bounds: Ints | None = None  # (time, 2), as the file gives them

    def __len__(self) -> int:
        return len(self.seconds)

    def __getitem__(self, which: Any) -> "TimeAxis":
        bounds = None if self.bounds is None else self.bounds[which].reshape(-1, 2)
        return TimeAxis(np.atleast_1d(self.seconds[which]), self.calendar, bounds)

    def dates(self) -> Any:
        """An object array of cftime dates."""
        return cftime.num2date(self.seconds, EPOCH, self.calendar)

    def label(self, record: int) -> str:
        """The date of one record, from 0, for messages."""
        return format_date(self[record].dates()[0])

    @cached_property
    def day_keys(self) -> Ints:
        """YYYYMMDD of each record."""
        days, inverse = np.unique(self.seconds // DAY, return_inverse=True)
        return np.array([day_key(d) for d in TimeAxis(days * DAY, self.calendar).dates()], dtype=np.int64)[inverse]

    @cached_property
    def step(self) -> int | None:
        """The usual length of a record in seconds: `spacing`, unless HD's unfinished last month hides it."""
        if self._ends_within_month:
            return int(self.month_starts(1)[0] - self.month_starts()[0])
        return self.spacing

    @cached_property
    def spacing(self) -> int | None:
        """The commonest spacing in seconds; None for a single record."""
        spacings, counts = np.unique(np.diff(self.seconds), return_counts=True)
        return int(spacings[np.argmax(counts)]) if len(spacings) else None

    @cached_property
    def shortest_spacing(self) -> int | None:
        """In seconds; None for a single record."""
        return int(np.diff(self.seconds).min()) if len(self) > 1 else None

    @cached_property
    def _ends_within_month(self) -> bool:
        """Whether these are HD's monthly means, each stamped on its last day, but the last at the end of the run."""
        if self.bounds is not None or len(self) < 2 or np.diff(self.seconds[:-1]).min(initial=28 * DAY) < 28 * DAY:
            return False
        starts, ends = self.month_starts(), self.month_starts(1)
        on_last_day = self.seconds >= ends - DAY
        consecutive = (starts[1:] == ends[:-1]).all() and self.seconds[-1] >= starts[-1] + DAY
        return bool(consecutive and on_last_day[:-1].all() and not on_last_day[-1])

    @property
    def monthly(self) -> bool:
        """Whether the records are about a month apart."""
        return self.step is not None and 28 * DAY <= self.step <= 31 * DAY

    def month_starts(self, ahead: int = 0) -> Ints:
        """Seconds at the start of each record's month, or of the month ``ahead`` of it."""
        months, inverse = np.unique(self.day_keys // 10000 * 12 + self.day_keys // 100 % 100 - 1, return_inverse=True)
        starts = (cftime.datetime(n // 12, n % 12 + 1, 1, calendar=self.calendar) for n in (months + ahead).tolist())
        return np.array([seconds_of(start) for start in starts])[inverse]

    def intervals(self) -> Ints:
        """The time that each record stands for, (time, 2) in seconds."""
        if self.bounds is not None and len(self) == 1:
            length = self.bounds[0, 1] - self.bounds[0, 0]
            if length >= DAY or 0 < length <= DAY // 2:  # not a daily mean of CDO, see below
                return self.bounds
        if self.bounds is not None and len(self) > 1:
            # CDO's bounds span only the stamps that it averaged, and so fall short by one step of its input.
            between = np.sort(self.bounds[1:, 0] - self.bounds[:-1, 1])
            short = int(between[(len(self) - 2) // 2])
            if 0 in (short, between[0]):
                return self.bounds
            if 0 < short <= DAY and DAY % short == 0:
                return (self.bounds // short + np.arange(2)) * short
        if self.monthly and (np.diff(self.month_starts()) > 0).all():
            ends = self.month_starts(1)
            ends[-1] = self.seconds[-1] if self._ends_within_month else ends[-1]
            return np.column_stack([self.month_starts(), ends])
        # HD stamps a mean with the start of its last step, but an unfinished one with the end of the run.
        step = self.step or DAY
        unit = min(step, DAY)
        ends = (self.seconds // unit + 1) * unit if DAY % unit == 0 else self.seconds + step
        starts = ends - step
        if step > DAY and starts[-1] < ends[-2] < self.seconds[-1]:
            starts[-1], ends[-1] = ends[-2], self.seconds[-1]
        return np.column_stack([starts, ends])

    def middles(self) -> "TimeAxis":
        """The middle of each record's interval. A record belongs to the day, month and year in which that lies."""
        return TimeAxis(self.intervals().sum(axis=1) // 2, self.calendar)

    def marked(self, stamps: str, step: int | None = None) -> "TimeAxis":
        """With the bounds that follow if each stamp is the "start", "middle" or "end" of its record.

        Stamps at the end move to the middle, so that their date is the record's. ``step`` is the seconds that a record
        lasts, by default their spacing. An axis that has bounds stays as it is, and so does any with "auto".
        """
        if self.bounds is not None or stamps == "auto":
            return self
        step = step or self.spacing or DAY
        starts = self.seconds - {"start": 0, "middle": step // 2, "end": step}[stamps]
        bounds = np.column_stack([starts, starts + step])
        if step >= 28 * DAY:  # months and years differ in length, and may end on their last day
            count = round(step / (30.44 * DAY))
            back = {"start": 0, "middle": (count - 1) * 15 * DAY, "end": 2 * DAY}[stamps]
            inside = TimeAxis(self.seconds - back, self.calendar)
            first = 1 - count if stamps == "end" else 0
            months = np.column_stack([inside.month_starts(first), inside.month_starts(first + count)])
            if (np.abs(months - bounds) <= 4 * DAY).all() and (months[1:, 0] >= months[:-1, 1]).all():
                bounds = months
        return TimeAxis(bounds.sum(axis=1) // 2 if stamps == "end" else self.seconds, self.calendar, bounds)

    def gaps(self) -> Ints:
        """The records that follow a gap."""
        usual = 31 * DAY if self.monthly else self.step or 0
        return np.flatnonzero(np.diff(self.seconds) > GAP * usual) + 1


def same_calendar(one: TimeAxis, other: TimeAxis) -> bool:
    """Whether the seconds of two axes mean the same dates."""
    if {one.calendar, other.calendar} == {"standard", "proleptic_gregorian"}:
        return all(axis.seconds.min(initial=0) >= _GREGORIAN_FROM for axis in (one, other))
    return one.calendar == other.calendar


def check_calendars(axes: Sequence[TimeAxis], paths: Sequence[Path]) -> str:
    """The calendar that the axes of the files ``paths`` share, or an error."""
    for axis, path in zip(axes, paths, strict=True):
        if not same_calendar(axes[0], axis):
            raise HdPluginError(
                f"{path}: calendar {axis.calendar}, but {paths[0]} has {axes[0].calendar}. "
                "Use files of one run, with one calendar."
            )
    return axes[0].calendar


def join_axes(axes: Sequence[TimeAxis], paths: Sequence[Path]) -> TimeAxis:
    """The axes of the files ``paths`` one after another, with bounds if all have them."""
    bounds = [axis.bounds for axis in axes if axis.bounds is not None]
    known = np.concatenate(bounds) if len(bounds) == len(axes) else None
    return TimeAxis(np.concatenate([axis.seconds for axis in axes]), check_calendars(axes, paths), known)


def check_order(time: TimeAxis, path_of: Callable[[int], Path]) -> None:
    """Refuse records that repeat or go back in time. ``path_of`` gives the file of a record, from 0."""
    if len(back := np.flatnonzero(np.diff(time.seconds) <= 0) + 1):
        at = int(back[0])
        raise HdPluginError(
            f"{path_of(at)}: overlap in time: its record of {time.label(at)} follows that of "
            f"{time.label(at - 1)} in {path_of(at - 1)}. Remove the repeated file or records."
        )
