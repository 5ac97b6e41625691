"""Measuring BCSD's output cell by cell: does it have the reference's mean, and the model's change?"""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from ...arrays import Bools, Floats, Ints
from ...errors import warn
from ..weather.fields import Field
from .pairing import Pairing

_MIN_YEARS = 2  # on either side of a change
_WHOLE_YEAR = 0.95  # of the days of the fullest year
_TOLERANCE = 0.1  # of the change, and of the standard deviation or, for precipitation, the mean
_STANDARD_ERRORS = 3  # by which chance may move a mean
_FALSE_ALARMS = 0.01  # the share of runs in which chance alone gives the warning of a distorted change
_MEAN_ROUNDING = 1e-6  # relative, in float32
_CHANGE_ROUNDING = 1e-4  # more, since a change is the difference of two means


class CellFigures(NamedTuple):
    """Each is (cell,), with NaN where it is not known."""

    bias: Floats  # of the corrected mean over the fitted years
    bias_limit: Floats  # beyond which that is a miss
    raw_change: Floats
    corrected_change: Floats
    change_error: Floats  # the standard error of the difference between the two changes


class _Span(NamedTuple):
    """The years between which a change is measured, as masks over the years of the input."""

    earlier: Bools
    later: Bools

    @property
    def long_enough(self) -> bool:
        return bool(min(self.earlier.sum(), self.later.sum()) >= _MIN_YEARS)


class Aims:
    """Collects the figures of all cells. With ``relative``, as for precipitation, biases and changes are in percent."""

    def __init__(self, pairing: Pairing, relative: bool) -> None:
        self._relative = relative
        self._parts: list[CellFigures] = []

        # The model's records that were learnt from, and the reference's day for each.
        records = pairing.forecasts.records[pairing.fitted]
        days = np.broadcast_to(pairing.observed[pairing.fitted][:, None], records.shape)
        self._fitted_records = records[records >= 0]
        self._fitted_days = days[records >= 0]

        self._by_year = np.argsort(pairing.record_years, kind="stable")
        self._years, self._year_starts = np.unique(pairing.record_years[self._by_year], return_index=True)
        self._span = _span_of_change(pairing, self._years)

    def measure(self, raw: Floats, corrected: Floats, observed: Floats) -> CellFigures:
        """Return the figures for `add`, from (cell, record) series."""
        with np.errstate(invalid="ignore", divide="ignore"):
            return CellFigures(*self._bias(corrected, observed), *self._changes(raw, corrected))

    def add(self, figures: CellFigures) -> None:
        self._parts.append(figures)

    def report(self, model: Field, keep_change: bool) -> list[str]:
        """Warn of what was missed. Returns lines for the summary."""
        cells = CellFigures(*np.concatenate(self._parts, axis=1))
        units = "%" if self._relative else model.units.text
        missed = np.abs(cells.bias) > cells.bias_limit
        if missed.any():
            warn(
                f"{model}: in {missed.sum():,} of {np.isfinite(cells.bias).sum():,} cells the corrected mean of the "
                f"fitted years misses the reference's, by up to {max(cells.bias[missed], key=abs):+.3g} {units}. "
                "Give more years, or a wider adjust.window_days."
            )

        known = np.isfinite(cells.raw_change + cells.corrected_change)
        if not known.any():
            return []
        before, after = cells.raw_change[known], cells.corrected_change[known]
        span = f"from {self._label(self._span.earlier)} to {self._label(self._span.later)}"
        distorted = self._distorted(before, after, cells.change_error[known])
        if distorted.any():
            worst = np.argmax(np.abs(after - before) * distorted)
            remedy = "Set adjust.keep_change to true to keep it."
            if keep_change:
                remedy = "Model and reference differ too much there for quantile deltas to keep it."
            warn(
                f"{model}: the mapping distorts the model's change {span} in {distorted.sum():,} of {len(before):,} "
                f"cells; at worst {before[worst]:+.3g} {units} becomes {after[worst]:+.3g} {units}. {remedy}"
            )
        return [f"Mean change {span}: raw {before.mean():+.3g} {units}, corrected {after.mean():+.3g} {units}."]

    def _bias(self, corrected: Floats, observed: Floats) -> tuple[Floats, Floats]:
        """The bias of each cell's mean over the fitted years, and its limit."""
        truth = observed.take(self._fitted_days, axis=1)
        bias = _mean_of_known(corrected.take(self._fitted_records, axis=1) - truth)
        mean = _mean_of_known(truth)
        spread = np.sqrt(_mean_of_known((truth - mean[:, None]) ** 2))

        # A few wet days decide a short sample's mean, so chance may go beyond the tolerance.
        by_chance = _STANDARD_ERRORS * spread / np.sqrt(len(np.unique(self._fitted_days)))
        tolerance = _TOLERANCE * (mean if self._relative else spread)
        limit = np.maximum(tolerance, by_chance) + _MEAN_ROUNDING * np.abs(mean)
        if self._relative:
            to_percent = 100 / np.where(mean > 0, mean, np.nan)
            return bias * to_percent, limit * to_percent
        return bias, limit

    def _changes(self, raw: Floats, corrected: Floats) -> tuple[Floats, Floats, Floats]:
        """Each cell's raw and corrected change, and the standard error of their difference."""
        if not self._span.long_enough:
            unknown = np.full(len(raw), np.nan)
            return unknown, unknown, unknown
        before, after = self._yearly_anomalies(raw), self._yearly_anomalies(corrected)
        difference = after - before
        variance = sum(difference[:, years].var(axis=1, ddof=1) / years.sum() for years in self._span)
        later = self._span.later
        return before[:, later].mean(axis=1), after[:, later].mean(axis=1), np.sqrt(variance)

    def _yearly_anomalies(self, series: Floats) -> Floats:
        """Each year's mean, (cell, year), against that of the earlier years."""
        series = series.take(self._by_year, axis=1)
        sums = np.add.reduceat(np.nan_to_num(series), self._year_starts, axis=1, dtype=np.float64)
        counts = np.add.reduceat(np.isfinite(series), self._year_starts, axis=1, dtype=np.float64)
        yearly = sums / counts
        baseline = yearly[:, self._span.earlier].mean(axis=1, keepdims=True)
        if self._relative:
            return 100 * (yearly / np.where(baseline > 0, baseline, np.nan) - 1)
        return yearly - baseline

    def _distorted(self, before: Floats, after: Floats, error: Floats) -> Bools:
        """Where two changes differ by more than the tolerance, and by more than chance in a two-sided t-test."""
        degrees_of_freedom = self._span.earlier.sum() + self._span.later.sum() - 2
        critical_t = stdtrit(degrees_of_freedom, 1 - _FALSE_ALARMS / 2 / len(error))  # shared among all cells
        limit = np.maximum(_TOLERANCE * np.abs(before), critical_t * error) + _CHANGE_ROUNDING * np.abs(after)
        return np.abs(after - before) > limit

    def _label(self, chosen: Bools) -> str:
        return f"{self._years[chosen][0]}-{self._years[chosen][-1]}"


def _span_of_change(pairing: Pairing, years: Ints) -> _Span:
    """The fitted years against the period farthest from them, or else the first half against the second."""
    days = np.unique_counts(pairing.years[pairing.forecasts.present]).counts
    whole = days >= _WHOLE_YEAR * days.max()
    all_years, first_days = np.unique(pairing.years, return_index=True)
    periods = pairing.periods.ravel()[first_days[np.isin(all_years, years)]]

    farthest = max(periods[::-1], key=abs)  # the later one, if two are as far
    if farthest != 0:
        earlier, later = sorted((0, farthest))
        span = _Span(whole & (periods == earlier), whole & (periods == later))
        if span.long_enough:
            return span
    second_half = np.cumsum(whole) > whole.sum() // 2
    return _Span(whole & ~second_half, whole & second_half)


def _mean_of_known(series: Floats) -> Floats:
    return np.nansum(series, axis=1, dtype=np.float64) / np.isfinite(series).sum(axis=1)
