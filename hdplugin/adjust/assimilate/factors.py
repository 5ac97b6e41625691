"""One year's factors on runoff and drainage from nested gauges (Wang et al. 2018), by volume or by daily flow."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, minimize

from ...arrays import Bools, Floats, Ints

MIN_DAYS = 30  # of a gauge in a year
PRIOR_SPREAD = 0.4  # of the range of the factors, in the daily cost
LOCAL_SPREAD = 1 / 3  # of a factor about that of its gauge's whole catchment, in the volume cost


def without_warm_up(observed: Floats, years: Ints, groundwater_days: float) -> Floats:
    """``observed`` (day, gauge) with NaN at the start, where the flow still comes from a storage that is only guessed.

    That is four residence times, but no more than half of the first of the ``years`` (day,), and not for a gauge
    that would be left with too few days.
    """
    first_year = int((years == years[0]).sum())
    end = min(round(4 * groundwater_days), first_year // 2)
    trusted = observed.copy()
    trusted[:end, np.isfinite(observed[end:first_year]).sum(axis=0) >= MIN_DAYS] = np.nan
    return trusted


@dataclass(frozen=True, eq=False)
class Response:
    """Daily discharge at the gauges in m3/s, as a function of one factor for each sub-catchment."""

    taps: Floats  # (day, tap): the water of sub-catchment `zone` at `gauge`, for a factor of 1
    carried: Floats  # (day, tap): what drains from earlier years' storage
    raw: Floats  # (day, tap): the same if those years had no factors
    gauge: Ints  # (tap,), from 0
    zone: Ints  # (tap,), from 0

    @cached_property
    def _sums(self) -> sparse.csr_array:
        return sparse.csr_array((np.ones(len(self.gauge)), (np.arange(len(self.gauge)), self.gauge)))

    def at_gauges(self, taps: Floats) -> Floats:
        """(day, tap) summed to (day, gauge)."""
        return taps @ self._sums

    def discharge(self, factors: Floats) -> Floats:
        return self.at_gauges(self.carried + self.taps * factors[self.zone])

    def uncorrected(self) -> Floats:
        return self.at_gauges(self.raw + self.taps)

    def averaged(self, used: Bools) -> Response:
        """One "day": the mean over the days that are ``used`` (day, gauge)."""
        shares = (used / np.maximum(used.sum(axis=0), 1))[:, self.gauge]
        means = [(shares * flow).sum(axis=0, keepdims=True) for flow in (self.taps, self.carried, self.raw)]
        return Response(means[0], means[1], means[2], self.gauge, self.zone)


class Cost:
    """Weighted squared misfits at the gauges, plus squared departures from the prior, observed over simulated flow.

    With the relative ``error`` of a gauge, the misfit is that of its mean flow. Without, it is the paper's J: that of
    each day, over the gauge's RMSE at the prior. ``observed`` is (day, gauge), NaN where missing. The sub-catchment of
    a gauge with too few days joins that of the next gauge downstream that has enough, or else keeps the factor 1.
    """

    def __init__(
        self, response: Response, observed: Floats, next_gauge: Ints, limits: tuple[float, float], error: float | None
    ) -> None:
        self.active: Bools = np.isfinite(observed).sum(axis=0) >= MIN_DAYS
        owner = np.arange(len(next_gauge))
        while (moving := (owner >= 0) & ~self.active[owner]).any():
            owner[moving] = next_gauge[owner[moving]]
        self._unknown = np.where(owner < 0, self.active.sum(), np.cumsum(self.active)[owner] - 1)
        used = np.isfinite(observed) & self.active
        observed, days = np.where(used, observed, 0), np.maximum(used.sum(axis=0), 1)
        mean, simulated = (each.sum(axis=0) / days for each in (observed, used * response.uncorrected()))
        self.prior = np.clip(np.divide(mean, simulated, np.ones(len(owner)), where=simulated > 0), *limits)[self.active]
        # The floors keep a dry gauge, or a prior that fits exactly, from getting an infinite weight.
        if error is None:
            variance = (used * (response.discharge(self.factors(self.prior)) - observed) ** 2).sum(axis=0) / days
            self.response, self.observed = response, observed
            self.weights = used / np.maximum(variance, (1e-3 * mean) ** 2 + 1e-18)
            self.spread = np.full(len(self.prior), PRIOR_SPREAD * (limits[1] - limits[0]))
        else:
            self.response, self.observed = response.averaged(used), mean[None]
            self.weights = self.active[None] / ((error * np.maximum(mean, 1e-2 * simulated)) ** 2 + 1e-18)
            self.spread = LOCAL_SPREAD * np.maximum(self.prior, 1e-2)

    def factors(self, x: Floats) -> Floats:
        """One for each sub-catchment, from one for each active gauge."""
        return np.append(x, 1.0)[self._unknown]

    def _per_unknown(self, by_tap: Floats) -> Floats:
        return np.bincount(self._unknown[self.response.zone], by_tap, len(self.prior) + 1)[:-1].astype(float)

    def __call__(self, x: Floats) -> tuple[float, Floats]:
        """J and its exact gradient."""
        misfit, departure = self.response.discharge(self.factors(x)) - self.observed, (x - self.prior) / self.spread
        weighted = self.weights * misfit
        slopes = np.einsum("dt,dt->t", weighted[:, self.response.gauge], self.response.taps)
        cost = (weighted * misfit).sum() + departure @ departure
        return float(cost), 2 * (self._per_unknown(slopes) + departure / self.spread)

    def curvature(self) -> Floats:
        """About the diagonal of the Hessian, to scale the search by."""
        squares = (self.weights[:, self.response.gauge] * self.response.taps**2).sum(axis=0)
        return 2 * (self._per_unknown(squares) + self.spread**-2)


def solve(cost: Cost, limits: tuple[float, float]) -> tuple[Floats, bool]:
    """The factors (gauge,) that L-BFGS-B finds, and whether it reached the minimum."""
    if not cost.active.any():
        return cost.factors(cost.prior), True
    scale = np.sqrt(cost.curvature())

    def scaled(y: Floats) -> tuple[float, Floats]:
        value, gradient = cost(y / scale)
        return value, gradient / scale

    bounds = Bounds(limits[0] * scale, limits[1] * scale)
    options = {"maxiter": 5000, "maxcor": 30, "ftol": 1e-14, "gtol": 1e-6}
    found = minimize(scaled, cost.prior * scale, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    # A line search that ends in rounding errors is reported as a failure, so judge by the slope that is left.
    slope = np.clip(found.x - found.jac, bounds.lb, bounds.ub) - found.x
    return cost.factors(np.clip(found.x / scale, *limits)), bool(np.abs(slope).max() < 1e-2)
