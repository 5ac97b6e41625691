"""Giving a corrected series the slow change of the model's yearly means, as Pierce et al. (2015) do for periods.

Quantile deltas keep the change of each season and quantile, but these weigh otherwise in the reference. And they
stretch whatever change within a period is not a straight line.
"""

import numpy as np
from scipy import sparse

from ...arrays import Bools, Floats, Ints

_LIMIT = 2  # of a factor and its inverse
_TOLERANCE = 0.05  # of a period's change


class Totals:
    """For records with ``places`` in the year, ``years`` and ``periods``, all (record,). Period 0 is the fitted one."""

    def __init__(self, places: Ints, years: Ints, periods: Ints) -> None:
        _, firsts, self.year = np.unique(years, return_index=True, return_inverse=True)
        self.places, self.periods, records = places, periods[firsts], np.arange(len(years))
        self.by_place = sparse.csr_array((1.0 * (periods == 0), (records, places)))
        self.by_year = sparse.csr_array((np.ones(len(years)), (records, self.year)))

    def _yearly(self, series: Floats) -> Floats:
        """Each year's total, that of the fitted years' mean on the same days, and its days; (3, cell, year)."""
        known, values = np.isfinite(series), np.nan_to_num(series)
        usual = (values @ self.by_place) / np.maximum(known @ self.by_place, 1)
        return np.array([each @ self.by_year for each in (values, known * usual[:, self.places], known)])

    def _in_period(self, yearly: Floats) -> Floats:
        return yearly @ (self.periods[:, None] == self.periods)

    def _lasting(self, misses: Floats) -> Bools:
        """Whether the yearly ``misses`` (cell, year) go on from year to year within periods, beyond chance."""
        own = misses - self._in_period(misses) / self._in_period(np.ones(len(self.periods)))
        lagged, squares = (own[:, 1:] * own[:, :-1]).sum(axis=1), (own**2).sum(axis=1)
        return np.asarray(lagged > 2.5 * squares / np.sqrt(len(self.periods)))[:, None]

    def kept(self, model: Floats, corrected: Floats, relative: bool) -> Floats:
        """``corrected`` (cell, record) with the change of ``model``: by a factor if ``relative``, or else a shift.

        Where the miss is a lasting one, each year is mended. Elsewhere whole periods are, if they miss notably.
        """

        def anomalies(sums: Floats) -> Floats:
            totals, usual, days = sums
            if relative:
                return np.log(np.divide(totals, usual, out=np.ones_like(usual), where=usual > 0).clip(1e-3))
            return (totals - usual) / np.maximum(days, 1)

        ours, theirs = self._yearly(model), self._yearly(corrected)
        by_year, change = anomalies(ours) - anomalies(theirs), anomalies(self._in_period(ours))
        by_period = change - anomalies(self._in_period(theirs))
        by_period[np.abs(by_period) <= _TOLERANCE * np.abs(change)] = 0
        misses = np.where(self._lasting(by_year), by_year, by_period).astype(corrected.dtype)
        if relative:
            return corrected * np.exp(misses).clip(1 / _LIMIT, _LIMIT)[:, self.year]
        return corrected + misses[:, self.year]
