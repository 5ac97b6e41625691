"""One year's factors on runoff and drainage from nested gauges (Wang et al. 2018), by volume or by daily flow."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, minimize

from ...arrays import Bools, Floats, Ints

MIN_DAYS = 30  # of a gauge in a year
PRIOR_SPREAD = 0.4  # of the range of the factors, in the daily cost
LOCAL_SPREAD = 1 / 3  # of a factor about that of its gauge's whole catchment, in the volume cost
_WARM_UP = 4  # residence times of groundwater, after which 2 % of the first storage is left

# These floors keep a dry gauge, or a prior that fits exactly, from getting an infinite weight.
_LEAST_RMSE = 1e-3  # of the observed mean
_LEAST_FACTOR = 1e-2  # observed over simulated flow
_LEAST_VARIANCE = 1e-18  # (m3/s)^2

_SEARCH = {"maxiter": 5000, "maxcor": 30, "ftol": 1e-14, "gtol": 1e-6}  # for L-BFGS-B: go on until rounding stops it
_FLAT = 1e-2  # the slope that may be left at a minimum, where the cost is scaled to a curvature of 1


def without_warm_up(observed: Floats, years: Ints, groundwater_days: float) -> Floats:
    """Return ``observed`` (day, gauge) with NaN at the start, where the flow comes from a storage that is guessed.

    That is `_WARM_UP` residence times, but no more than half of the first of the ``years`` (day,), and not for a gauge
    that would be left with too few days.
    """
    first_year_days = int((years == years[0]).sum())
    end = min(round(_WARM_UP * groundwater_days), first_year_days // 2)
    has_enough_left = np.isfinite(observed[end:first_year_days]).sum(axis=0) >= MIN_DAYS
    trusted = observed.copy()
    trusted[:end, has_enough_left] = np.nan
    return trusted


@dataclass(frozen=True, eq=False)
class Response:
    """Daily discharge at the gauges in m3/s, as a function of one factor for each sub-catchment.

    A tap is the water of one sub-catchment at one gauge.
    """

    this_year: Floats  # (day, tap): this year's water, for a factor of 1
    carried: Floats  # (day, tap): what drains from earlier years' storage
    carried_raw: Floats  # (day, tap): the same if those years had no factors
    gauge: Ints  # (tap,), from 0
    zone: Ints  # (tap,): the sub-catchment, from 0

    def discharge(self, factors: Floats) -> Floats:
        """Return the flow (day, gauge) with these ``factors`` (sub-catchment,)."""
        return (self.carried + self.this_year * factors[self.zone]) @ self._taps_to_gauges

    def uncorrected(self) -> Floats:
        """Return the flow (day, gauge) without this year's factors or any earlier ones."""
        return (self.carried_raw + self.this_year) @ self._taps_to_gauges

    def averaged(self, used: Bools) -> Response:
        """Return a response with one "day": the mean over the days that are ``used`` (day, gauge)."""
        shares = (used / np.maximum(used.sum(axis=0), 1))[:, self.gauge]

        def mean(flow: Floats) -> Floats:
            return (shares * flow).sum(axis=0, keepdims=True)

        return Response(mean(self.this_year), mean(self.carried), mean(self.carried_raw), self.gauge, self.zone)

    @cached_property
    def _taps_to_gauges(self) -> sparse.csr_array:
        taps = np.arange(len(self.gauge))
        return sparse.csr_array((np.ones(len(taps)), (taps, self.gauge)))


class Cost:
    """Weighted squared misfits at the gauges, plus squared departures from the prior, observed over simulated flow.

    With the relative ``error`` of a gauge, the misfit is that of its mean flow. Without, it is the paper's J: that of
    each day, over the gauge's RMSE at the prior. ``observed`` is (day, gauge), NaN where missing.

    There is one unknown for each gauge with enough days, which is called active. The sub-catchment of another gauge
    joins that of the next active one downstream, or else keeps the factor 1.
    """

    def __init__(
        self, response: Response, observed: Floats, next_gauge: Ints, limits: tuple[float, float], error: float | None
    ) -> None:
        self.active: Bools = np.isfinite(observed).sum(axis=0) >= MIN_DAYS
        self._unknown = _unknown_of_each_zone(self.active, next_gauge)
        used = np.isfinite(observed) & self.active
        observed = np.where(used, observed, 0)

        def mean_of_used(daily: Floats) -> Floats:
            return (used * daily).sum(axis=0) / np.maximum(used.sum(axis=0), 1)

        observed_mean = mean_of_used(observed)
        simulated_mean = mean_of_used(response.uncorrected())
        ratio = np.divide(observed_mean, simulated_mean, out=np.ones(len(next_gauge)), where=simulated_mean > 0)
        self.prior = np.clip(ratio, *limits)[self.active]

        if error is None:
            squared_rmse = mean_of_used((response.discharge(self.factors(self.prior)) - observed) ** 2)
            self.response = response
            self.observed = observed
            self.weights = used / np.maximum(squared_rmse, (_LEAST_RMSE * observed_mean) ** 2 + _LEAST_VARIANCE)
            self.spread = np.full(len(self.prior), PRIOR_SPREAD * (limits[1] - limits[0]))
        else:
            uncertainty = error * np.maximum(observed_mean, _LEAST_FACTOR * simulated_mean)
            self.response = response.averaged(used)
            self.observed = observed_mean[None]
            self.weights = self.active[None] / (uncertainty**2 + _LEAST_VARIANCE)
            self.spread = LOCAL_SPREAD * np.maximum(self.prior, _LEAST_FACTOR)

    def factors(self, unknowns: Floats) -> Floats:
        """Return a factor for each sub-catchment, from one for each active gauge."""
        return np.append(unknowns, 1.0)[self._unknown]

    def __call__(self, unknowns: Floats) -> tuple[float, Floats]:
        """Return the cost J and its exact gradient."""
        misfit = self.response.discharge(self.factors(unknowns)) - self.observed
        departure = (unknowns - self.prior) / self.spread
        weighted = self.weights * misfit
        cost = (weighted * misfit).sum() + departure @ departure
        slopes = np.einsum("dt,dt->t", weighted[:, self.response.gauge], self.response.this_year)
        return float(cost), 2 * (self._sum_by_unknown(slopes) + departure / self.spread)

    def curvature(self) -> Floats:
        """Return about the diagonal of the Hessian, to scale the search by."""
        squares = (self.weights[:, self.response.gauge] * self.response.this_year**2).sum(axis=0)
        return 2 * (self._sum_by_unknown(squares) + self.spread**-2)

    def _sum_by_unknown(self, by_tap: Floats) -> Floats:
        count = len(self.prior)
        sums = np.bincount(self._unknown[self.response.zone], weights=by_tap, minlength=count + 1)
        return sums[:count].astype(float)


def _unknown_of_each_zone(active: Bools, next_gauge: Ints) -> Ints:
    """The unknown, from 0, of each sub-catchment. One past the last unknown stands for the fixed factor 1."""
    deciding = np.arange(len(next_gauge))  # the gauge that decides each factor; -1 for none
    while True:
        passed_over = (deciding >= 0) & ~active[deciding]
        if not passed_over.any():
            break
        deciding[passed_over] = next_gauge[deciding[passed_over]]
    unknown_of_gauge = np.cumsum(active) - 1
    return np.where(deciding < 0, active.sum(), unknown_of_gauge[deciding])


class Solution(NamedTuple):
    factors: Floats  # (gauge,)
    converged: bool  # whether the search reached the minimum
    passed_over: int  # gauges with too few days


def solve(cost: Cost, limits: tuple[float, float]) -> Solution:
    """Find the factors within ``limits`` that have the least cost, by L-BFGS-B."""
    passed_over = int((~cost.active).sum())
    if not cost.active.any():
        return Solution(cost.factors(cost.prior), True, passed_over)
    scale = np.sqrt(cost.curvature())

    def scaled_cost(scaled: Floats) -> tuple[float, Floats]:
        value, gradient = cost(scaled / scale)
        return value, gradient / scale

    bounds = Bounds(limits[0] * scale, limits[1] * scale)
    found = minimize(scaled_cost, cost.prior * scale, jac=True, method="L-BFGS-B", bounds=bounds, options=_SEARCH)
    # A line search that ends in rounding errors is reported as a failure, so judge by the slope that is left.
    slope = np.clip(found.x - found.jac, bounds.lb, bounds.ub) - found.x
    factors = cost.factors(np.clip(found.x / scale, *limits))
    return Solution(factors, bool(np.abs(slope).max() < _FLAT), passed_over)
