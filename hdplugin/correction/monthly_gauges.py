"""Gauges that give only the mean of each month.

Such a record is held as daily series are, (day, site), with the month's mean on each of its days. ``months`` is each
day's YYYYMM, ascending, and ``monthly`` (site,) marks the sites that have such a record.
"""

import numpy as np

from ..arrays import Bools, Floats, Ints
from .correction import Time, dates_of

MIN_DAYS = 25  # that the run must have of a month, for their mean to stand for it
_BASE_FLOW = 0.01  # of the model's mean; with it, a month in which the model is dry can still hold the gauge's water


def months_of(time: Time, count: int) -> Ints:
    """YYYYMM of a caller's ``count`` dates."""
    return np.array([100 * date.year + date.month for date in dates_of(time, count)])


def by_month(series: Floats, months: Ints, monthly: Bools) -> Floats:
    """``series`` with each value of a ``monthly`` site replaced by the mean of its month. NaN stays NaN."""
    if not monthly.any():
        return series
    daily = series[:, monthly]
    known = ~np.isnan(daily)
    means = _month_sums(np.where(known, daily, 0), months) / np.maximum(_month_sums(known, months), 1)
    averaged = series.copy()
    averaged[:, monthly] = np.where(known, means, np.nan)
    return averaged


def whole_months(observed: Floats, simulated: Floats, months: Ints, monthly: Bools) -> Floats:
    """``observed`` without the months of ``monthly`` sites of which the run has too few days."""
    if not monthly.any():
        return observed
    days = _month_sums(np.isfinite(simulated), months)
    return np.where(monthly & (days < MIN_DAYS), np.nan, observed)


def spread_over_days(observed: Floats, simulated: Floats, months: Ints, monthly: Bools) -> Floats:
    """``observed`` with the water of each month shared among its days as the model shares its own.

    These days serve to fit factors. They are no observations: fitted on a month's plain mean, the factors would
    flatten the model's floods.
    """
    paired = np.isfinite(simulated) & np.isfinite(observed)
    flow = np.where(paired, np.maximum(simulated, 0), np.nan)
    mean = np.nansum(flow, axis=0) / np.maximum(paired.sum(axis=0), 1)
    pattern = flow + np.where(mean > 0, _BASE_FLOW * mean, 1)
    return np.where(monthly, observed * pattern / by_month(pattern, months, monthly), observed)


def _month_sums(series: Floats | Bools, months: Ints) -> Floats:
    """On each day, the sum over its month."""
    _, starts, month_of_day = np.unique(months, return_index=True, return_inverse=True)
    return np.add.reduceat(series, starts, dtype=np.float64)[month_of_day]
