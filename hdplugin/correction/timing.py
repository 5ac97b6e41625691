"""Fitting the weights of the store, which makes a river slower or faster."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..files.dates import DAY
from .state import RESERVOIR_DAYS, STORES, step_shares

MIN_DAYS = 90  # paired days, below which a site gets no timing
MAX_LAG = 60  # days; beyond it, the seasons rather than the floods would decide a lag
_SHARPENING = 4  # a negative weight may be this many times as large as a positive one
_LOW_FLOW = 0.1  # the weight of the relative error
_LEAST_FLOW = 0.01  # of the mean; it keeps the relative error of dry days finite
_TOWARDS_GAUGE = 0.25  # how far the variability may follow the gauge's, away from that which the factors gave


def fit_timing(corrected: Floats, observed: Floats, mean: Floats) -> Floats:
    """Weights (store, site) from consecutive days (site, time) and the cold start (site,), in m3/s or NaN."""
    return np.stack([_fit_site(*site) for site in zip(corrected, observed, mean, strict=True)], axis=-1)


def load(weights: Floats) -> Floats:
    """How much of what is allowed the weights (store, site) use, (site,). A blend of weights stays within 1."""
    return np.asarray(np.maximum(weights, -weights / _SHARPENING).sum(axis=0))


def lag_days(series: Floats, behind: Floats) -> Floats:
    """By how many days ``series`` follows ``behind``, both (day, site), as (site,); negative if it comes first.

    That is the shift at which they correlate best. NaN where either has too few values, or is constant.
    """
    return np.array([_lag(later, earlier) for later, earlier in zip(series.T, behind.T, strict=True)])


def _lag(later: Floats, earlier: Floats) -> float:
    if not _can_be_timed(earlier, later):
        return np.nan
    later, earlier = (np.nan_to_num(flow - np.nanmean(flow)) for flow in (later, earlier))
    covariances = np.correlate(np.pad(later, MAX_LAG), earlier)
    best = int(covariances.argmax())
    if best in (0, 2 * MAX_LAG):
        return np.nan
    before, peak, after = covariances[best - 1 : best + 2]
    part_of_a_day = (before - after) / (2 * (before - 2 * peak + after))  # to the top of the parabola through them
    return float(best - MAX_LAG + part_of_a_day)


def _can_be_timed(flow: Floats, observed: Floats) -> bool:
    paired = np.isfinite(flow) & np.isfinite(observed)
    return bool(paired.sum() >= MIN_DAYS and np.ptp(flow[paired]) > 0 and np.ptp(observed[paired]) > 0)


def _fit_site(corrected: Floats, observed: Floats, mean: float) -> Floats:
    running = np.isfinite(corrected)
    flow, observed = np.maximum(corrected[running], 0), observed[running]
    if not _can_be_timed(flow, observed):
        return np.zeros(STORES)
    paired = ~np.isnan(observed)
    series = np.vstack([flow, _responses(flow - mean), observed])[:, paired] / flow[paired].mean()
    model, gauge = series[0], series[-1]
    relative = series / ((model + gauge) / 2 + _LEAST_FLOW)
    aim = model.std() ** (1 - _TOWARDS_GAUGE) * (gauge.std() / gauge.mean()) ** _TOWARDS_GAUGE
    return _best_weights(_Loss(np.cov(series, bias=True), relative @ relative.T / paired.sum(), aim))


def _responses(anomaly: Floats) -> Floats:
    """Each store's outflow less its inflow, (store, time)."""
    from scipy.signal import lfilter  # slow to import, and of no use to a step

    moves, outflows = step_shares(DAY, 0.0)[: 2 * len(RESERVOIR_DAYS)].reshape(2, -1)
    reservoirs = [lfilter([-out, out], [1, move - 1], anomaly) for move, out in zip(moves, outflows, strict=True)]
    one_day_later = -np.diff(anomaly, prepend=0)
    return np.array([*reservoirs, one_day_later])


@dataclass(frozen=True, eq=False)
class _Loss:
    """The three terms of docs/method-reference.md. Both matrices have rows for flow, responses and gauge."""

    covariance: Floats
    relative: Floats  # the mean products of the series, each divided by the day's flow
    aim: float  # the standard deviation that the result should have

    def __call__(self, parts: Floats) -> tuple[float, Floats]:
        """The loss and its gradient. ``parts`` are the positive and then the negative parts of the weights."""
        weights = parts[:STORES] - parts[STORES:]
        result = np.r_[1, weights, 0]  # as a sum of the series
        error = np.r_[1, weights, -1]
        moments = self.covariance @ result
        misfit = self.relative @ error
        spread = np.sqrt(max(result @ moments, 1e-12 * self.aim**2))
        gauge_spread = np.sqrt(self.covariance[-1, -1])
        correlation = moments[-1] / (spread * gauge_spread)
        excess = spread / self.aim - 1
        loss = (correlation - 1) ** 2 + excess**2 + _LOW_FLOW * (error @ misfit)

        by_timing = (correlation - 1) * (self.covariance[-1] / gauge_spread - correlation * moments / spread) / spread
        by_variability = excess * moments / (spread * self.aim)
        half_slope = (by_timing + by_variability + _LOW_FLOW * misfit)[1:-1]
        return loss, 2 * np.r_[half_slope, -half_slope]


def _best_weights(loss: _Loss) -> Floats:
    """The weights (store,) with the least ``loss`` whose `load` is at most 1."""
    from scipy.optimize import minimize

    start = np.zeros(2 * STORES)
    costs = np.repeat([1, 1 / _SHARPENING], STORES)
    most = np.append(1 / costs[:-1], 0)  # the delay cannot run backwards
    within = {"type": "ineq", "fun": lambda parts: 1 - costs @ parts, "jac": lambda _: -costs}
    bounds = np.column_stack([start, most])
    found = minimize(loss, start, jac=True, method="SLSQP", bounds=bounds, constraints=within, tol=1e-9).x
    found = np.clip(found, 0, most) / max(1, costs @ found)
    if not loss(found)[0] < loss(start)[0]:
        return np.zeros(STORES)
    return np.asarray(found[:STORES] - found[STORES:])
