"""Fitting the weights of the store, which makes a river slower or faster."""

import numpy as np

from ..arrays import Floats
from ..files.dates import DAY
from .state import RESERVOIR_DAYS, STORES, step_shares

MIN_DAYS = 90  # paired days, below which a site gets no timing
_SHARPENING = 4  # a negative weight may be this many times as large as a positive one
_LOW_FLOW = 0.1  # the weight of the relative error
_TOWARDS_GAUGE = 0.25  # how far the variability may follow the gauge's, away from that which the factors gave


def fit_timing(corrected: Floats, observed: Floats, mean: Floats) -> Floats:
    """Weights (store, site) from consecutive days (site, time) and the cold start (site,), in m3/s or NaN."""
    return np.stack([_fit_site(*site) for site in zip(corrected, observed, mean, strict=True)], axis=-1)


def load(weights: Floats) -> Floats:
    """How much of what is allowed the weights (store, site) use, (site,). Lending keeps it within 1."""
    return np.asarray(np.maximum(weights, -weights / _SHARPENING).sum(axis=0))


def delay_days(weights: Floats) -> Floats:
    """By how much the weights (store, site) delay the water on average, (site,); negative if they hasten it."""
    return np.asarray(np.array([*RESERVOIR_DAYS, 1]) @ weights)


def _fit_site(corrected: Floats, observed: Floats, mean: float) -> Floats:
    running = np.isfinite(corrected)
    flow, observed = np.maximum(corrected[running], 0), observed[running]
    paired = ~np.isnan(observed)
    if paired.sum() < MIN_DAYS or not (np.ptp(flow[paired]) > 0 and np.ptp(observed[paired]) > 0):
        return np.zeros(STORES)
    series = np.vstack([flow, _responses(flow - mean), observed])[:, paired] / flow[paired].mean()
    relative = series / ((series[0] + series[-1]) / 2 + 0.01)
    aim = series[0].std() ** (1 - _TOWARDS_GAUGE) * (series[-1].std() / series[-1].mean()) ** _TOWARDS_GAUGE
    return _best_weights(np.cov(series, bias=True), relative @ relative.T / paired.sum(), aim)


def _responses(anomaly: Floats) -> Floats:
    """Each store's outflow less its inflow, (store, time)."""
    from scipy.signal import lfilter  # slow to import, and of no use to a step

    moves, outflows = step_shares(DAY, 0.0)[: 2 * len(RESERVOIR_DAYS)].reshape(2, -1)
    reservoirs = (lfilter([-out, out], [1, move - 1], anomaly) for move, out in zip(moves, outflows, strict=True))
    return np.array([*reservoirs, -np.diff(anomaly, prepend=0)])


def _best_weights(covariance: Floats, relative: Floats, aim: float) -> Floats:
    """From the moments of the flow, the responses and the gauge: plain about their means, and relative to the flow.

    ``aim`` is the standard deviation that the result should have.
    """
    from scipy.optimize import minimize

    gauge_spread = np.sqrt(covariance[-1, -1])

    def loss(parts: Floats) -> tuple[float, Floats]:
        """``parts`` are the positive and the negative part of the weights."""
        weights = parts[:STORES] - parts[STORES:]
        mix, error = np.r_[1, weights, 0], np.r_[1, weights, -1]
        moments, misfit = covariance @ mix, relative @ error
        spread = np.sqrt(max(mix @ moments, 1e-12 * aim**2))
        correlation, excess = moments[-1] / (spread * gauge_spread), spread / aim - 1
        slope = (
            (correlation - 1) * (covariance[-1] / gauge_spread - correlation * moments / spread) / spread
            + excess * moments / (spread * aim)
            + _LOW_FLOW * misfit
        )[1:-1]
        return (correlation - 1) ** 2 + excess**2 + _LOW_FLOW * (error @ misfit), 2 * np.r_[slope, -slope]

    costs, start = np.repeat([1, 1 / _SHARPENING], STORES), np.zeros(2 * STORES)
    most = np.append(1 / costs[:-1], 0)  # the delay cannot run backwards
    within = {"type": "ineq", "fun": lambda parts: 1 - costs @ parts, "jac": lambda _: -costs}
    bounds = np.column_stack([start, most])
    found = minimize(loss, start, jac=True, method="SLSQP", bounds=bounds, constraints=within, tol=1e-9).x
    found = np.clip(found, 0, most) / max(1, costs @ found)
    return np.asarray(found[:STORES] - found[STORES:] if loss(found)[0] < loss(start)[0] else start[:STORES])
