"""Giving a corrected series the slow change of the model's yearly means, as Pierce et al. (2015) do for periods.

Quantile deltas keep the change of each season and quantile, but these weigh otherwise in the reference. And they
stretch whatever change within a period is not a straight line.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...arrays import Bools, Floats, Ints

_MAX_FACTOR = 2  # and its inverse is the least
_TOLERANCE = 0.05  # of a period's change
_LEAST_RATIO = 1e-3  # so that a year without rain has a logarithm
_BEYOND_CHANCE = 2.5  # standard errors of a lag-1 autocorrelation


class _Sums(NamedTuple):
    """Over each year's days with a value, (cell, year)."""

    total: Floats
    usual: Floats  # the total of the fitted years' means on the same days
    days: Floats

    def anomaly(self, relative: bool) -> Floats:
        """The logarithm of the ratio to the usual if ``relative``, or else the mean difference from it."""
        if relative:
            ratio = np.divide(self.total, self.usual, out=np.ones_like(self.usual), where=self.usual > 0)
            return np.log(ratio.clip(_LEAST_RATIO))
        return (self.total - self.usual) / np.maximum(self.days, 1)


class Totals:
    """For records with a number for their ``days`` of the year, ``years`` and ``periods``, all (record,).

    Period 0 is the fitted one.
    """

    def __init__(self, days: Ints, years: Ints, periods: Ints) -> None:
        _, first_records, self._year = np.unique(years, return_index=True, return_inverse=True)
        self._day = days
        period_of_year = periods[first_records]
        self._same_period = period_of_year[:, None] == period_of_year  # (year, year)

        # Multiplying a series by these adds up its records.
        records = np.arange(len(years))
        self._fitted_by_day = sparse.csr_array(((periods == 0).astype(float), (records, days)))
        self._by_year = sparse.csr_array((np.ones(len(years)), (records, self._year)))

    def kept(self, model: Floats, corrected: Floats, relative: bool) -> Floats:
        """Return ``corrected`` (cell, record) with the change of ``model``: by a factor if ``relative``, or a shift.

        Where the miss is a lasting one, each year is adjusted. Elsewhere whole periods are, if they miss notably.
        """
        model_sums, corrected_sums = self._yearly(model), self._yearly(corrected)
        miss_of_year = model_sums.anomaly(relative) - corrected_sums.anomaly(relative)

        change = self._over_periods(model_sums).anomaly(relative)
        miss_of_period = change - self._over_periods(corrected_sums).anomaly(relative)
        miss_of_period[np.abs(miss_of_period) <= _TOLERANCE * np.abs(change)] = 0

        miss = np.where(self._lasting(miss_of_year), miss_of_year, miss_of_period).astype(corrected.dtype)
        if relative:
            return corrected * np.exp(miss).clip(1 / _MAX_FACTOR, _MAX_FACTOR)[:, self._year]
        return corrected + miss[:, self._year]

    def _yearly(self, series: Floats) -> _Sums:
        known, values = np.isfinite(series), np.nan_to_num(series)
        usual_by_day = (values @ self._fitted_by_day) / np.maximum(known @ self._fitted_by_day, 1)
        usual = known * usual_by_day[:, self._day]
        return _Sums(*np.array([each @ self._by_year for each in (values, usual, known)]))

    def _over_periods(self, yearly: _Sums) -> _Sums:
        """For each year, the sums over its whole period."""
        return _Sums(*(np.array(yearly) @ self._same_period))

    def _lasting(self, misses: Floats) -> Bools:
        """Whether the yearly ``misses`` (cell, year) go on from year to year within periods, (cell, 1)."""
        years = len(self._same_period)
        period_means = (misses @ self._same_period) / self._same_period.sum(axis=0)
        departures = misses - period_means
        lagged = (departures[:, 1:] * departures[:, :-1]).sum(axis=1)
        squares = (departures**2).sum(axis=1)
        return np.asarray(lagged > _BEYOND_CHANCE * squares / np.sqrt(years))[:, None]
