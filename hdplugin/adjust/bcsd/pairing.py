"""Pairing forecasts with a reference by date, and forming the samples of BCSD from the pairs."""

from collections.abc import Iterator
from dataclasses import replace
from enum import Enum, auto
from functools import cached_property

import numpy as np

from ...arrays import Bools, Floats, Ints, positions
from ...files.dates import DAY
from ..weather.fields import Field
from .forecasts import Forecasts
from .quantiles import Period, Window
from .totals import Totals

_PERIOD_YEARS = 30  # as of a climate normal


class Daily(Enum):
    """How the records of a sub-daily reference make a day's value."""

    MEAN = auto()
    MINIMUM = auto()
    MAXIMUM = auto()

    def of(self, by_day: Floats) -> Floats:
        """Reduce (day, record, cell) to (day, cell)."""
        if self is Daily.MINIMUM:
            return by_day.min(axis=1)
        if self is Daily.MAXIMUM:
            return by_day.max(axis=1)
        return by_day.sum(axis=1) / by_day.shape[1]


class Pairing:
    """The whole days of a reference that forecasts have too. ``years`` are the first and last to learn from.

    Attributes
    ----------
    needed : (paired day,) the reference's first record of each such day
    observed : (issue, day) the index into `needed`; -1 where the reference lacks the day
    fitted : (issue, day) whether the day is learnt from
    years : (issue, day) its year; for a forecast, that of its issue
    """

    def __init__(self, forecasts: Forecasts, reference: Field, years: tuple[int, int] | None) -> None:
        self.forecasts = forecasts
        self._records_per_day = DAY // int(reference.step)
        days, first_records, counts = np.unique(reference.time.day_keys, return_index=True, return_counts=True)
        whole = counts == self._records_per_day
        partner = np.where(forecasts.present, positions(days[whole], forecasts.day_keys), -1)
        paired = np.unique(partner[partner >= 0])
        self.needed = first_records[whole][paired]
        self.observed = positions(paired, partner)

        dates = forecasts.issue_keys[:, None] if forecasts.by_lead else forecasts.day_keys
        self.years = np.broadcast_to(dates // 10000, forecasts.day_keys.shape)
        first, last = years or (self.years.min(), self.years.max())
        self.fitted: Bools = (self.observed >= 0) & (self.years >= first) & (self.years <= last)

    @cached_property
    def record_years(self) -> Ints:
        """`years` for each record of the input."""
        return self.forecasts.per_record(self.years)

    @cached_property
    def periods(self) -> Ints:
        """(issue, day): 0 for the span of the fitted years, -1, -2, ... before it and 1, 2, ... after it."""
        fitted_years = self.years[self.fitted]
        before = _cut_into_periods(fitted_years.min() - self.years)
        after = _cut_into_periods(self.years - fitted_years.max())
        return after - before

    def days_of(self, reference: Field, daily: Daily) -> Iterator[Floats]:
        """Yield the `needed` days of a variable of the reference, in (day, cell) pieces."""
        per_day = self._records_per_day
        pieces = reference.read((self.needed[:, None] + np.arange(per_day)).ravel())
        if per_day == 1:
            yield from pieces
            return
        unfinished_day = np.empty((0, reference.grid.size))
        for piece in pieces:
            records = np.concatenate([unfinished_day, piece])
            whole_days, unfinished_day = np.split(records, [len(records) - len(records) % per_day])
            yield daily.of(whole_days.reshape(-1, per_day, reference.grid.size))

    def windows(self, half_width: int, deltas: bool = False) -> Iterator[Window]:
        """Yield a window for each issue month and lead day, or for each day of the year of a long run.

        Both samples cover the same dates. The paper lets the reference's window reach beyond the ends of the
        forecast, which turns the seasonal cycle into a bias there. With ``deltas``, windows name their periods.
        """
        seasons = self.forecasts.seasons()
        for month in np.unique(seasons.issue_month):
            issues = seasons.issue_month == month
            records = self.forecasts.records[issues]
            fitted, observed = self.fitted[issues], self.observed[issues]
            years, periods = self.years[issues], self.periods[issues]
            for day in np.unique(seasons.day):
                today = seasons.day == day
                around = (seasons.day - day + half_width) % seasons.cycle <= 2 * half_width
                learnt = fitted & around
                window = Window(_existing(records[:, today]), _existing(records[learnt]), observed[learnt])
                if deltas:
                    by_period = _by_period(records, periods, today, around)
                    window = replace(window, periods=by_period, observed_years=years[learnt])
                yield window

    def totals(self) -> Totals:
        seasons = self.forecasts.seasons()
        month_and_day = 12 * seasons.day + seasons.issue_month[:, None]
        numbered = np.unique_inverse(month_and_day).inverse_indices.reshape(self.years.shape)
        per_record = self.forecasts.per_record
        return Totals(per_record(numbered), self.record_years, per_record(self.periods))


def _cut_into_periods(years_beyond: Ints) -> Ints:
    """Number the years beyond the fitted ones by periods of equal length, from 1. Others, of 0 or less, get 0."""
    farthest = years_beyond.max()
    count = max(1, round(farthest / _PERIOD_YEARS))
    return np.ceil(np.maximum(years_beyond, 0) * count / max(farthest, 1)).astype(np.int64)


def _by_period(records: Ints, periods: Ints, today: Bools, around: Bools) -> tuple[Period, ...]:
    """A window's records, apart for each of the ``periods`` (issue, day). ``today`` and ``around`` are (day,)."""
    found = []
    for period in np.unique(periods[:, today]):
        within = periods == period
        found.append(Period(targets=_existing(records[within & today]), sample=_existing(records[within & around])))
    return tuple(found)


def _existing(records: Ints) -> Ints:
    return records[records >= 0]
