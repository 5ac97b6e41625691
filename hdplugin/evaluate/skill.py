"""How close simulated discharge comes to observed."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Scores:
    """Each is (site,), and NaN where it is not defined, as for a constant series."""

    days: Ints  # on which both series have a value
    bias: Floats  # per cent of the observed mean
    correlation: Floats  # Pearson's
    variability: Floats  # simulated over observed coefficient of variation
    kge: Floats  # Kling-Gupta efficiency in the form of Kling et al. (2012)
    nse: Floats  # Nash-Sutcliffe efficiency
    nrmse: Floats  # root-mean-square error over the observed mean
    crmse: Floats  # root-mean-square error with both means removed, in the series' unit
    # These do not ask that the days match. They are NaN unless `scores` is given the dates.
    duration_error: Floats  # the area between the flow-duration curves, in per cent of the observed volume
    year_error: Floats  # the same between the mean years, by month
    climate: Floats  # 1 less the root of the summed squares of these two and the bias, as shares


def scores(simulated: Floats, observed: Floats, dates: Ints | None = None) -> Scores:
    """Score arrays (time, site) or (time,) on the days where neither is NaN. ``dates`` are YYYYMMDD, (time,)."""
    paired = np.isfinite(simulated) & np.isfinite(observed)
    days = paired.sum(axis=0)

    def mean(values: Floats) -> Floats:
        return _ratio(np.where(paired, values, 0).sum(axis=0), days)

    def anomaly(values: Floats) -> Floats:
        shifted = values - np.max(values, axis=0, where=paired, initial=-np.inf)  # exactly 0 if constant
        return shifted - mean(shifted)

    simulated = np.where(paired, simulated, np.nan).astype(np.float64)
    observed = np.where(paired, observed, np.nan).astype(np.float64)
    sim_mean, obs_mean = mean(simulated), mean(observed)
    sim_anomaly, obs_anomaly = anomaly(simulated), anomaly(observed)
    sim_spread, obs_spread = np.sqrt(mean(sim_anomaly**2)), np.sqrt(mean(obs_anomaly**2))
    correlation = _ratio(mean(sim_anomaly * obs_anomaly), sim_spread * obs_spread)
    variability = _ratio(_ratio(sim_spread, sim_mean), _ratio(obs_spread, obs_mean))
    volume = _ratio(sim_mean, obs_mean)
    square_error = mean((simulated - observed) ** 2)
    duration = year = np.full(np.shape(volume), np.nan)
    if dates is not None:
        observed_total = obs_mean * days
        duration = _ratio(_between_duration_curves(simulated, observed), observed_total)
        year = _ratio(_between_mean_years(simulated, observed, dates), observed_total)
    return Scores(
        days=days,
        bias=100 * (volume - 1),
        correlation=correlation,
        variability=variability,
        kge=_efficiency(correlation - 1, volume - 1, variability - 1),
        nse=1 - _ratio(square_error, obs_spread**2),
        nrmse=_ratio(np.sqrt(square_error), obs_mean),
        crmse=np.sqrt(mean((sim_anomaly - obs_anomaly) ** 2)),
        duration_error=100 * duration,
        year_error=100 * year,
        climate=_efficiency(volume - 1, duration, year),
    )


def _efficiency(*errors: Floats) -> Floats:
    """1 less the distance from the point at which all ``errors`` vanish."""
    return np.asarray(1 - np.sqrt(sum(error**2 for error in errors)))


def _between_duration_curves(simulated: Floats, observed: Floats) -> Floats:
    """The sum of the differences between days of the same rank, (site,). Both lack the same days."""
    by_rank = np.sort(simulated.T) - np.sort(observed.T)
    return np.asarray(np.nansum(np.abs(by_rank), axis=-1))


def _between_mean_years(simulated: Floats, observed: Floats, dates: Ints) -> Floats:
    """The sum of the differences between the totals of each calendar month, (site,)."""
    month_of_day = dates // 100 % 100
    in_month = month_of_day == np.arange(1, 13)[:, None]  # (month, time)
    by_month = in_month @ np.nan_to_num(simulated - observed)
    return np.asarray(np.abs(by_month).sum(axis=0))


def _ratio(above: Floats, below: Floats | Ints) -> Floats:
    """NaN where ``below`` is 0."""
    return np.asarray(above / np.where(below == 0, np.nan, below))
