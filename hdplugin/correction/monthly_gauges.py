"""Gauges that give only the mean of each month.

Such a record is held as daily series are, (day, site), with the month's mean on each of its days. ``months`` is each
day's YYYYMM, ascending, and ``monthly`` (site,) marks the sites that have such a record.
"""

import numpy as np

from ..arrays import Bools, Floats, Ints
from .correction import Time, dates_of

MIN_DAYS = 25  # that the run must have of a month, for their mean to stand for it
_BASE_FLOW = 0.01  # of the model's mean; with it, a month in which the model is dry can still hold the gauge's water

# Of `_sharpening`. They were chosen on the sets of docs/skill.md.
_BY_CHANCE = 0.1  # the roughness of a good model differs by this much from the gauge's, as a logarithm
_RESPONSE = 2.0  # the days differ by more than the months show
_POWERS = (0.75, 1.6)
_LOW_FLOW = 0.1  # of the mean is added, so that dry months do not decide the roughness
_MIN_CHANGES = 18  # from month to month; in one year, all is mean year
_NO_ROUGHNESS = 1e-6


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
    """``observed`` with the water of each month shared among its days in the pattern of the model's.

    These days serve to fit factors. They are no observations: fitted on a month's plain mean, the factors would
    flatten the model's floods.
    """
    spread = observed.copy()
    all_sites = np.ones(np.count_nonzero(monthly), dtype=bool)
    paired = np.isfinite(simulated[:, monthly]) & (observed[:, monthly] >= 0)
    means = np.where(paired, observed[:, monthly], np.nan)
    flow = _relative(np.where(paired, np.maximum(simulated[:, monthly], 0), np.nan))
    power = _sharpening(_relative(means), by_month(flow, months, all_sites), months)
    pattern = (flow + _BASE_FLOW) ** power
    spread[:, monthly] = means * pattern / by_month(pattern, months, all_sites)
    return spread


def _sharpening(observed: Floats, simulated: Floats, months: Ints) -> Floats:
    """The power (site,) that the model's days are raised to, from the monthly means of both, relative to their means.

    A model that is too smooth from month to month is usually too smooth from day to day too, and the other way round.
    """
    gauge, model = _roughness(observed, months), _roughness(simulated, months)
    comparable = (gauge > _NO_ROUGHNESS) & (model > _NO_ROUGHNESS)
    excess = np.log(np.divide(gauge, model, out=np.ones_like(gauge), where=comparable))
    beyond_chance = excess - np.clip(excess, -_BY_CHANCE, _BY_CHANCE)
    return np.asarray(np.clip(np.exp(_RESPONSE * beyond_chance), *_POWERS))


def _roughness(series: Floats, months: Ints) -> Floats:
    """How much the logarithm changes from month to month beyond its mean year, as a root mean square (site,).

    0 where the record is too short to tell.
    """
    keys, starts = np.unique(months, return_index=True)
    logarithms = np.log(np.fmax.reduceat(series, starts) + _LOW_FLOW)  # (month, site)
    for month in np.unique(keys % 100):
        rows = keys % 100 == month
        logarithms[rows] -= _mean(logarithms[rows])
    changes = np.diff(logarithms, axis=0)
    enough = np.count_nonzero(~np.isnan(changes), axis=0) >= _MIN_CHANGES
    return np.where(enough, np.sqrt(_mean(changes**2)), 0)


def _relative(series: Floats) -> Floats:
    """``series`` over its mean; as it is at a site without water."""
    mean = _mean(series)
    return series / np.where(mean > 0, mean, 1)


def _mean(series: Floats) -> Floats:
    """Along the first axis, without NaNs; 0 if there is nothing else."""
    return np.asarray(np.nansum(series, axis=0) / np.maximum(np.count_nonzero(~np.isnan(series), axis=0), 1))


def _month_sums(series: Floats | Bools, months: Ints) -> Floats:
    """On each day, the sum over its month."""
    _, starts, month_of_day = np.unique(months, return_index=True, return_inverse=True)
    return np.add.reduceat(series, starts, dtype=np.float64)[month_of_day]
