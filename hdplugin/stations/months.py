"""Telling monthly means from daily ones, and which month each value belongs to."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..errors import HdPluginError
from ..files.dates import DAY, TimeAxis
from .series import StationSeries

SHORTEST, LONGEST = 28, 31  # days of a month
ENOUGH_MONTHS = 6  # fewer values a month apart may be chance in a daily record with gaps

_MIDDLE = (14, 17)  # the days on which programs date a month's middle
_HOUR = 3600
_MIDNIGHT_TO_THE_EAST = (21 * _HOUR, 23 * _HOUR)  # UTC, when the next month has begun in Europe
_BOUNDS_SLACK = 2 * DAY  # CDO's bounds run from the first to the last date that it averaged
_SAY_THE_MONTH = "Write each month as YYYY-MM, or in NetCDF give time bounds that span it."


def has_monthly_bounds(time: TimeAxis) -> bool:
    """Whether the file's time bounds say that its values stand for about a month."""
    if time.bounds is None or not len(time):
        return False
    length = np.median(time.bounds[:, 1] - time.bounds[:, 0])
    return bool(SHORTEST * DAY - _BOUNDS_SLACK <= length <= LONGEST * DAY)


def months_of_bounds(where: str, time: TimeAxis) -> Ints:
    """Seconds at the start of the month that each record's bounds span."""
    assert time.bounds is not None
    middles = TimeAxis(time.bounds.sum(axis=1) // 2, time.calendar)
    starts = middles.month_starts()
    beyond = np.maximum(starts - time.bounds[:, 0], time.bounds[:, 1] - middles.month_starts(1))
    if (beyond > _BOUNDS_SLACK).any():
        raise HdPluginError(
            f"{where} has monthly values of unclear month: the time bounds of {time.label(int(beyond.argmax()))} "
            "span parts of two. Give the means of calendar months."
        )
    return starts


def a_month_apart(seconds: Ints, at_least: int = 2) -> bool:
    """Whether there are ``at_least`` so many ascending times, and the closest two are a month apart."""
    if len(seconds) < at_least:
        return False
    return bool(SHORTEST <= np.diff(seconds // DAY).min() <= LONGEST)


def dated_monthly(time: TimeAxis) -> bool:
    """Whether ascending times are meant as months, however clear it is which."""
    if len(time) == 2:  # these may be the only days that a daily record has
        return a_month_apart(time.seconds) and bool(_at_the_usual_place(time).all())
    return a_month_apart(time.seconds) or _one_a_month(time.seconds)


def _one_a_month(seconds: Ints) -> bool:
    """Whether times are a month apart on average, and never three within a week."""
    if len(seconds) < ENOUGH_MONTHS:
        return False
    mean_step = (seconds[-1] - seconds[0]) / (len(seconds) - 1) / DAY
    return bool(abs(mean_step - 30) <= 5 and (seconds[2:] - seconds[:-2]).min() > 7 * DAY)


def refuse_unclear_months(where: str, time: TimeAxis) -> None:
    """Monthly values must all be dated on the first day of their month, all in its middle, or all on its last."""
    usual = _at_the_usual_place(time)
    if not usual.all():
        raise HdPluginError(
            f"{where} has monthly values of unclear month: they are not all dated at the start, all in the middle "
            f"or all at the end of one, as {time.label(int(usual.argmin()))} shows. {_SAY_THE_MONTH} "
            "Single measurements cannot stand for a month."
        )


def _at_the_usual_place(time: TimeAxis) -> Bools:
    """Which times lie at the start, the middle or the end of their month, whichever is commonest."""
    day = time.day_keys % 100
    clock = time.seconds % DAY
    in_the_middle = (day >= _MIDDLE[0]) & (day <= _MIDDLE[1])
    may_start_the_next = (clock >= _MIDNIGHT_TO_THE_EAST[0]) & (clock <= _MIDNIGHT_TO_THE_EAST[1])
    at_the_end = (day >= SHORTEST) & ~may_start_the_next
    return max([day == 1, in_the_middle, at_the_end], key=np.count_nonzero)


def refuse_months_dated_late(file: Sequence[StationSeries]) -> None:
    """Refuse a file of whole years that runs from 1 February to 1 January, as when each date ends its month."""
    axes = {id(each.time): each.time for each in file if len(each.time)}.values()
    if not axes or any(each.monthly or each.time.bounds is not None for each in file):
        return
    if not all(a_month_apart(np.unique(axis.seconds)) for axis in axes):
        return
    seconds = np.unique(np.concatenate([axis.seconds for axis in axes]))
    time = TimeAxis(seconds, next(iter(axes)).calendar)
    month_and_day = time.day_keys % 10000
    if month_and_day[0] == 201 and month_and_day[-1] == 101 and not (seconds % DAY).any():
        raise HdPluginError(
            f"{file[0].path}: has monthly values of unclear month: they run from {time.label(0)} to "
            f"{time.label(-1)}, so each date may be the end of the month before. {_SAY_THE_MONTH}"
        )


def copied_to_each_day(days: Ints, values: Floats) -> bool:
    """Whether values on ascending days YYYYMMDD change only from month to month."""
    changes = np.diff(values) != 0
    within_a_month = np.diff(days // 100) == 0
    return bool(changes.sum() >= ENOUGH_MONTHS - 1 and not changes[within_a_month].any())


def months_among_days(days: Ints, keys: Ints) -> Bools:
    """Which values of a daily record are monthly means: a run of them, each alone on the same day of its month.

    ``days`` are ascending days since 1970, and ``keys`` the same as YYYYMMDD.
    """
    steps = np.diff(days)
    found = np.zeros(len(days), dtype=bool)
    if np.count_nonzero(steps >= SHORTEST) < ENOUGH_MONTHS:
        return found
    day = keys % 100
    customary_day = (day == 1) | (day == 15) | (day >= SHORTEST)
    follows = (steps >= SHORTEST) & (steps <= LONGEST) & customary_day[1:] & customary_day[:-1]
    for start, stop in np.flatnonzero(np.diff(follows, prepend=False, append=False)).reshape(-1, 2):
        if stop - start >= ENOUGH_MONTHS:
            found[start : stop + 1] = True
    next_day = steps == 1
    beside_a_day = np.append(next_day, False) | np.insert(next_day, 0, False)
    return found & ~beside_a_day
