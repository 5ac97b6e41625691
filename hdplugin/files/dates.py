"""Dates and time axes in any CF calendar, and the interval that a record stands for."""

import datetime
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import cftime
import numpy as np
from numpy.typing import NDArray

from ..arrays import Bools, Ints
from ..errors import HdPluginError
from .calendars import GREGORIAN

DAY = 86400
GAP = 1.4  # a spacing over this many times the usual one is a gap; months differ by less
EPOCH = "seconds since 1970-01-01 00:00:00"
_SHORTEST_MONTH, _MEAN_MONTH, _LONGEST_MONTH = 28 * DAY, 30.44 * DAY, 31 * DAY
_MONTH_SLACK = 4 * DAY  # how far an edge that is reckoned by a fixed step may lie from that of its month
_GREGORIAN_FROM = -12_219_292_800  # 1582-10-15: from here on, standard and proleptic dates agree


def as_date(time: object) -> cftime.datetime:
    """A ``datetime``, ``date``, ``cftime`` or ``numpy.datetime64`` as a cftime date, in UTC if it has a zone."""
    if isinstance(time, cftime.datetime):
        return time
    if isinstance(time, np.datetime64):
        time = time.astype("datetime64[s]").item()
    if isinstance(time, datetime.datetime):
        return cftime.datetime(*time.utctimetuple()[:6], calendar=GREGORIAN)
    if isinstance(time, datetime.date):
        return cftime.datetime(time.year, time.month, time.day, calendar=GREGORIAN)
    raise HdPluginError(f"time: {time!r} is not a date. Pass a datetime, a cftime date or a numpy.datetime64.")


def seconds_of(date: cftime.datetime) -> int:
    """Whole seconds since 1970-01-01 in the date's own calendar."""
    epoch = cftime.datetime(1970, 1, 1, calendar=date.calendar, has_year_zero=date.has_year_zero)
    return round((date - epoch).total_seconds())


def month_edges(year: int, calendar: str) -> Ints:
    """`seconds_of` the start of each month of a year, and of the next year."""
    return np.array([seconds_of(cftime.datetime(year + n // 12, n % 12 + 1, 1, calendar=calendar)) for n in range(13)])


def day_key(date: cftime.datetime | datetime.datetime) -> int:
    """The date as the number YYYYMMDD. Series in different calendars pair on this."""
    return int(date.year * 10000 + date.month * 100 + date.day)


def format_date(date: cftime.datetime | datetime.datetime) -> str:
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

    def __getitem__(self, which: int | slice | list[int] | list[np.intp] | Ints | Bools) -> TimeAxis:
        bounds = None if self.bounds is None else self.bounds[which].reshape(-1, 2)
        return TimeAxis(np.atleast_1d(self.seconds[which]), self.calendar, bounds)

    def dates(self) -> NDArray[np.object_]:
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
        if self.bounds is not None or len(self) < 2:
            return False
        if (np.diff(self.seconds[:-1]) < _SHORTEST_MONTH).any():
            return False
        starts = self.month_starts()
        ends = self.month_starts(1)
        consecutive = (starts[1:] == ends[:-1]).all()
        on_last_day = self.seconds >= ends - DAY
        last_has_a_day = self.seconds[-1] >= starts[-1] + DAY
        return bool(consecutive and on_last_day[:-1].all() and not on_last_day[-1] and last_has_a_day)

    @property
    def monthly(self) -> bool:
        """Whether the records are about a month apart."""
        return self.step is not None and _SHORTEST_MONTH <= self.step <= _LONGEST_MONTH

    def month_starts(self, ahead: int = 0) -> Ints:
        """Seconds at the start of each record's month, or of the month ``ahead`` of it."""
        years, months = np.divmod(self.day_keys // 100, 100)
        counts, inverse = np.unique(years * 12 + months - 1 + ahead, return_inverse=True)
        starts = [cftime.datetime(n // 12, n % 12 + 1, 1, calendar=self.calendar) for n in counts.tolist()]
        return np.array([seconds_of(start) for start in starts])[inverse]

    def intervals(self) -> Ints:
        """The time that each record stands for, (time, 2) in seconds. The first convention that fits decides."""
        if self.bounds is not None:
            if _are_whole_intervals(self.bounds):
                return self.bounds
            widened = _widened_cdo_bounds(self.bounds)
            if widened is not None:
                return widened
        if self.monthly and (np.diff(self.month_starts()) > 0).all():
            return self._calendar_months()
        return self._as_hd_stamps()

    def _calendar_months(self) -> Ints:
        """A monthly record stands for the month of its stamp. HD's last may end with the run."""
        ends = self.month_starts(1)
        if self._ends_within_month:
            ends[-1] = self.seconds[-1]
        return np.column_stack([self.month_starts(), ends])

    def _as_hd_stamps(self) -> Ints:
        """HD stamps a mean with the start of its last step, but an unfinished one with the end of the run."""
        step = self.step or DAY
        unit = min(step, DAY)
        divides_a_day = DAY % unit == 0
        ends = (self.seconds // unit + 1) * unit if divides_a_day else self.seconds + step
        starts = ends - step
        last_is_unfinished = step > DAY and starts[-1] < ends[-2] < self.seconds[-1]
        if last_is_unfinished:
            starts[-1] = ends[-2]
            ends[-1] = self.seconds[-1]
        return np.column_stack([starts, ends])

    def middles(self) -> TimeAxis:
        """The middle of each record's interval. A record belongs to the day, month and year in which that lies."""
        return TimeAxis(self.intervals().sum(axis=1) // 2, self.calendar)

    def marked(self, stamps: str, step: int | None = None) -> TimeAxis:
        """With the bounds that follow if each stamp is the "start", "middle" or "end" of its record.

        Stamps at the end move to the middle, so that their date is the record's. ``step`` is the seconds that a record
        lasts, by default their spacing. An axis that has bounds stays as it is, and so does any with "auto".
        """
        if self.bounds is not None or stamps == "auto":
            return self
        step = step or self.spacing or DAY
        starts = self.seconds - {"start": 0, "middle": step // 2, "end": step}[stamps]
        bounds = np.column_stack([starts, starts + step])
        if step >= _SHORTEST_MONTH:
            months = self._whole_months(stamps, round(step / _MEAN_MONTH))
            follow_each_other = (months[1:, 0] >= months[:-1, 1]).all()
            if follow_each_other and (np.abs(months - bounds) <= _MONTH_SLACK).all():
                bounds = months
        return TimeAxis(bounds.sum(axis=1) // 2 if stamps == "end" else self.seconds, self.calendar, bounds)

    def _whole_months(self, stamps: str, count: int) -> Ints:
        """The bounds of records of ``count`` calendar months, which differ in length."""
        if stamps == "end":  # stamped on its last day, or on the first of the next month
            in_last_month = TimeAxis(self.seconds - 2 * DAY, self.calendar)
            return np.column_stack([in_last_month.month_starts(1 - count), in_last_month.month_starts(1)])
        back = (count - 1) * 15 * DAY if stamps == "middle" else 0
        in_first_month = TimeAxis(self.seconds - back, self.calendar)
        return np.column_stack([in_first_month.month_starts(), in_first_month.month_starts(count)])

    def gaps(self) -> Ints:
        """The records that follow a gap."""
        usual = _LONGEST_MONTH if self.monthly else self.step or 0
        return np.flatnonzero(np.diff(self.seconds) > GAP * usual) + 1


def _time_between(bounds: Ints) -> tuple[int, int]:
    """The least and the median of the seconds from the end of one record to the start of the next."""
    between = np.sort(bounds[1:, 0] - bounds[:-1, 1])
    return int(between[0]), int(between[(len(between) - 1) // 2])


def _are_whole_intervals(bounds: Ints) -> bool:
    """Whether bounds are as CF means them, so that records meet."""
    if len(bounds) == 0:
        return True
    if len(bounds) > 1:
        return 0 in _time_between(bounds)
    length = bounds[0, 1] - bounds[0, 0]
    return bool(length >= DAY or 0 < length <= DAY // 2)  # CDO's daily mean spans 12 to 24 hours


def _widened_cdo_bounds(bounds: Ints) -> Ints | None:
    """CDO's bounds span only the stamps that it averaged, and so fall short by one step of its input."""
    if len(bounds) < 2:
        return None
    _, step = _time_between(bounds)
    if not (0 < step <= DAY and DAY % step == 0):
        return None
    return (bounds // step + (0, 1)) * step


def same_calendar(one: TimeAxis, other: TimeAxis) -> bool:
    """Whether the seconds of two axes mean the same dates."""
    if {one.calendar, other.calendar} == {"standard", GREGORIAN}:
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
    back = np.flatnonzero(np.diff(time.seconds) <= 0) + 1
    if len(back):
        at = int(back[0])
        raise HdPluginError(
            f"{path_of(at)}: overlap in time: its record of {time.label(at)} follows that of "
            f"{time.label(at - 1)} in {path_of(at - 1)}. Remove the repeated file or records."
        )
