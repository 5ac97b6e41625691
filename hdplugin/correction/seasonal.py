"""A correction for the middle of each month, and a gradual change from one to the next."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from ..arrays import Floats, Ints
from ..files.dates import DAY
from ..kernels import kernel
from .base import Correction, dates_of


def month_position(date: Any) -> float:
    """A cftime date in months since the middle of January, from -0.5 to 11.5, by its own calendar's month lengths."""
    days = date.day - 1 + (date.hour * 3600 + date.minute * 60 + date.second) / DAY
    return float(date.month - 1.5 + days / date.daysinmonth)


def month_positions(time: Any, count: int) -> Floats:
    """`month_position` of a caller's ``count`` dates."""
    return np.array([month_position(date) for date in dates_of(time, count)])


@dataclass(frozen=True, eq=False)
class SeasonalCorrection(Correction):
    """The results of the two nearest months are blended, so the curve never falls if theirs never do."""

    needs_time: ClassVar[bool] = True

    months: tuple[Correction, ...]  # January to December

    def __len__(self) -> int:
        return len(self.months[0])

    def _take(self, sites: Ints) -> Self:
        return type(self)(tuple(month._take(sites) for month in self.months))

    def _scale(self, flow: Floats, level: Floats, date: Any, out: Floats) -> None:
        position = month_position(date)
        month, later = math.floor(position), np.empty_like(out)
        self.months[month]._scale(flow, level, None, out)
        self.months[(month + 1) % 12]._scale(flow, level, None, later)
        kernel().blend(later, position - month, out)
