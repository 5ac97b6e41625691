"""A correction for the middle of each month, with a gradual change from one to the next.

A month's factors are fitted on its own days and those of its two neighbours.
"""

import math
from dataclasses import dataclass
from typing import ClassVar, Self

import cftime
import numpy as np

from ..arrays import Bools, Floats, Ints
from ..files.dates import DAY
from ..kernels import kernel
from .correction import Correction, Time, dates_of

MIN_SEASON_DAYS = 45  # half of a month with its neighbours; with fewer, the whole year is the better guess
MIN_MONTH_DAYS = 10  # of the month itself, so that its neighbours do not speak for it alone


def month_numbers(positions: Floats) -> Ints:
    """From `month_position` to 0 for January and 11 for December."""
    return np.floor(positions + 0.5).astype(np.int64)


def seasons(positions: Floats) -> Bools:
    """Whether each day counts for each month, (month, time)."""
    months_later = (month_numbers(positions) - np.arange(12)[:, None]) % 12
    return np.isin(months_later, (11, 0, 1))


def covered(positions: Floats, valid: Bools) -> Bools:
    """Whether each month has enough of the days ``valid`` (..., time) for factors of its own, (month, ...)."""
    numbers = month_numbers(positions)
    own = np.array([np.count_nonzero(valid & (numbers == month), axis=-1) for month in range(12)])
    with_neighbours = own + np.roll(own, 1, axis=0) + np.roll(own, -1, axis=0)
    return np.asarray((own >= MIN_MONTH_DAYS) & (with_neighbours >= MIN_SEASON_DAYS))


def month_position(date: cftime.datetime) -> float:
    """A cftime date in months since the middle of January, from -0.5 to 11.5, by its own calendar's month lengths."""
    days = date.day - 1 + (date.hour * 3600 + date.minute * 60 + date.second) / DAY
    return float(date.month - 1.5 + days / date.daysinmonth)


def month_positions(time: Time, count: int) -> Floats:
    """`month_position` of a caller's ``count`` dates."""
    return np.array([month_position(date) for date in dates_of(time, count)])


@dataclass(frozen=True, eq=False)
class MonthlyCorrection(Correction):
    """The results of the two nearest months are blended, so the curve never falls if theirs never do."""

    needs_time: ClassVar[bool] = True

    months: tuple[Correction, ...]  # January to December

    def __len__(self) -> int:
        return len(self.months[0])

    def _take(self, sites: Ints) -> Self:
        return type(self)(tuple(month._take(sites) for month in self.months))

    def _scale(self, flow: Floats, level: Floats, date: cftime.datetime | None, out: Floats) -> None:
        assert date is not None  # as this correction declares `needs_time`
        position = month_position(date)
        month = math.floor(position)  # -1 is December
        later = np.empty_like(out)
        self.months[month]._scale(flow, level, None, out)
        self.months[(month + 1) % 12]._scale(flow, level, None, later)
        kernel().blend(later, position - month, out)
