"""The method `auto`: as much correction as a gauge's own record shows to carry over to other years.

A full correction has three parts: the ratio of the means (volume), a curve that reshapes the flow but keeps its mean
(shape), and the change of that curve through the year (season). The record is cut into blocks. Each block is corrected
with a fit to the others, and votes for the shares of the three parts that give it the best KGE. The mean of the votes
is used, which is steadier than any single best choice.
"""

from itertools import product
from typing import ClassVar

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...config.correction import CorrectionSettings
from ...config.fit import FitOptions
from ..correction import Correction
from ..curve import CurveCorrection
from ..flags import USUAL_FACTORS
from ..monthly import MonthlyCorrection, covered, month_numbers, seasons
from .interface import DailyFlow, Method, Parameters, StoredParameter

PARTS = ("volume", "shape", "season")
# The quantiles at which the result is tabulated: deciles, and more in the tails.
PROBABILITIES = np.array([0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99])
# Where the classes of flow start. A season has a quarter of the days, so it gets fewer.
_YEAR_CLASSES = np.array([0, 0.2, 0.5, 0.8, 0.95])
_SEASON_CLASSES = np.array([0, 0.2, 0.8])
_MAX_BLOCKS = 8  # of about a year each; a longer record gets longer blocks, which also feel slow drift
_YEAR = 365  # days
_CANDIDATES = np.array(list(product(np.linspace(0, 1, 5), repeat=len(PARTS))))  # a tie goes to the first, the mildest


class Auto(Method):
    stored: ClassVar = {
        "Factor_Auto": StoredParameter(
            "factor at each quantile in the middle of each month", {"month": 12, "quantile": None}
        ),
        "Perc_Auto": StoredParameter("quantiles of simulated daily flow", {"quantile": None}),
    }
    needs_time = True
    limits = USUAL_FACTORS
    volume_slack = 0.1
    fades = True
    parts = PARTS

    def levels(self, simulated: DailyFlow, options: FitOptions) -> Parameters:
        return {"Perc_Auto": simulated.samples.quantiles(PROBABILITIES)}

    def fit(self, simulated: DailyFlow, observed: DailyFlow, options: FitOptions, plain: Parameters) -> Parameters:
        tables, shares = [], []
        for model, gauge, days in zip(simulated.flow, observed.flow, simulated.known, strict=True):
            table, share = _fit_site(model[days], gauge[days], simulated.months[days], simulated.own_weather)
            tables.append(table)
            shares.append(share)
        by_part = dict(zip(PARTS, np.stack(shares, axis=-1), strict=True))
        for_hd = {name: _weaken(factors, plain["Factor_Mean"], by_part) for name, factors in plain.items()}
        return for_hd | {"Factor_Auto": np.stack(tables, axis=-1)} | by_part

    def rule(self, parameters: Parameters, settings: CorrectionSettings) -> Correction:
        knots = parameters["Perc_Auto"]
        return MonthlyCorrection(tuple(CurveCorrection.rising(knots, month) for month in parameters["Factor_Auto"]))


def _fit_site(simulated: Floats, observed: Floats, months: Floats, own_weather: bool) -> tuple[Floats, Floats]:
    """For one gauge's paired days: factors (month, quantile) at `PROBABILITIES`, and the shares of `PARTS`."""
    days = len(simulated)
    simulated = np.maximum(simulated, 0)
    if days < 2 or not simulated.sum() > 0:
        return np.ones((12, len(PROBABILITIES))), np.zeros(len(PARTS))
    record = _Record(simulated, observed, months)
    if own_weather:  # no block of the run stands for the gauge's, so none can vote
        season = max(1 - _YEAR / days, 0)  # one year's seasons are all weather
        shares = np.array([1, 1, season])
    else:
        shares = record.shares()
    volume, tables = record.fit(np.ones(days, dtype=bool))
    return np.tensordot(_weights(shares, volume), tables, 1), shares


def _weaken(factors: Floats, factor_mean: Floats, shares: Parameters) -> Floats:
    """Factors for the whole year (..., site) with only the ``shares`` of their volume and shape."""
    shape = np.divide(factors, factor_mean, out=np.ones_like(factors), where=factor_mean > 0)
    weakened = factor_mean ** shares["volume"] * (1 + shares["shape"] * (shape - 1))
    return np.where(np.isnan(factors), np.nan, weakened)


def _weights(shares: Floats, volume: float) -> Floats:
    """From shares (..., part) to the weights (..., 3) of raw flow, the year's curve and the seasons' curves."""
    of_volume, shape, season = np.moveaxis(shares, -1, 0)
    weights = np.stack([1 - shape, shape * (1 - season), shape * season], axis=-1)
    return weights * (volume**of_volume)[..., None]


class _Record:
    """One gauge's paired days. A table is factors (month, knot)."""

    def __init__(self, simulated: Floats, observed: Floats, months: Floats) -> None:
        self.simulated = simulated
        self.observed = observed
        self.months = months
        self.seasons = seasons(months)
        self.knots = np.quantile(simulated, PROBABILITIES)
        self.entries, self.amounts = self._look_up()

    def _look_up(self) -> tuple[Ints, Floats]:
        """Which four entries of a flat table each day takes, and the flow that each multiplies, both (4, day).

        Those are two knots in two months, as in the kernel's look-up and blend. So a table is applied by one product.
        """
        flow, knots = self.simulated, self.knots
        lower_knot = np.clip(np.searchsorted(knots, flow, side="right") - 1, 0, len(knots) - 2)
        left, right = knots[lower_knot], knots[lower_knot + 1]
        between = (flow > knots[0]) & (flow < knots[-1])
        at_upper_knot = np.where(flow >= knots[-1], flow, 0)
        np.divide((flow - left) * right, right - left, out=at_upper_knot, where=between)
        earlier_month, later_share = np.divmod(self.months, 1)

        entries, amounts = [], []
        for month, share in ((earlier_month, 1 - later_share), (earlier_month + 1, later_share)):
            for knot, part in ((lower_knot, flow - at_upper_knot), (lower_knot + 1, at_upper_knot)):
                entries.append(month.astype(int) % 12 * len(knots) + knot)
                amounts.append(share * part)
        return np.array(entries), np.array(amounts)

    def apply(self, table: Floats, days: Bools) -> Floats:
        return np.asarray((table.take(self.entries) * self.amounts).sum(axis=0)[days])

    def fit(self, days: Bools) -> tuple[float, Floats]:
        """The ratio of the means on ``days``, and three tables that keep the mean: ones, the year's, the seasons'."""
        total = self.simulated[days].sum()
        volume = self.observed[days].sum() / total
        tables = np.ones((3, 12, len(self.knots)))
        if not volume > 0:
            return volume, tables
        _, by_year, by_season = tables
        by_year[:] = by_season[:] = self._curve(days, volume, _YEAR_CLASSES)
        for month in np.flatnonzero(covered(self.months, days)):
            by_season[month] = self._curve(days & self.seasons[month], volume, _SEASON_CLASSES)
        for table in (by_year, by_season):
            table *= total / self.apply(table, days).sum()
        return volume, tables

    def _curve(self, days: Bools, volume: float, classes: Floats) -> Floats:
        """Factors at the knots, of the curve through the simulated and observed mean of each class."""
        simulated = np.sort(self.simulated[days])
        observed = np.sort(self.observed[days]) / volume
        starts = np.unique((classes * len(simulated)).astype(int))
        sums = np.add.reduceat(simulated, starts)
        wet = sums > 0
        if not wet.any():
            return np.ones(len(self.knots))
        means = (sums / np.diff(starts, append=len(simulated)))[wet]
        factors = np.clip(np.add.reduceat(observed, starts)[wet] / sums[wet], *USUAL_FACTORS)

        def factor_at(flow: Floats) -> Floats:
            within = np.clip(flow, means[0], means[-1])
            return np.asarray(np.interp(within, means, means * factors) / within)

        # Straight lines between the means gain or lose some water, and a season's volume matters.
        wanted = sums[wet] @ factors
        found = simulated @ factor_at(simulated)
        return np.asarray(factor_at(self.knots) * (wanted / found))

    def shares(self) -> Floats:
        """The mean of the blocks' votes; no correction if none can vote."""
        days = len(self.simulated)
        count = min(max(round(days / _YEAR), 2), _MAX_BLOCKS)
        block_of_day = np.arange(days) * count // days
        blocks = [block_of_day == block for block in range(count)]
        votes = [self._vote(held) for held in blocks if self._can_vote(held)]
        if not votes:
            return np.zeros(len(PARTS))
        return np.asarray(np.mean(votes, axis=0))

    def _can_vote(self, held: Bools) -> bool:
        """A block needs water, and so do the others."""
        return bool(min(self.observed[held].sum(), self.simulated[held].sum(), self.simulated[~held].sum()) > 0)

    def _vote(self, held: Bools) -> Floats:
        """The shares that suit the ``held`` days best when fitted on the others."""
        volume, tables = self.fit(~held)
        flows = [self.apply(table, held) for table in tables]
        errors = _kge_errors(_weights(_CANDIDATES, volume), flows, self.observed[held])
        best = _CANDIDATES[np.argmin(np.round(errors, 12))]  # rounding must not break a tie
        # A block cannot vouch for seasons that the other blocks did not see.
        seen = covered(self.months, ~held)[month_numbers(self.months[held])].mean()
        return np.asarray(best * [1, 1, seen])


def _kge_errors(weights: Floats, flows: list[Floats], observed: Floats) -> Floats:
    """(1 - KGE) squared for each mix of ``flows`` by ``weights`` (candidate, flow), from their moments alone."""
    series = np.array([*flows, observed])
    means, covariance = series.mean(axis=1), np.cov(series, bias=True)
    among_flows, with_observed, observed_variance = covariance[:-1, :-1], covariance[:-1, -1], covariance[-1, -1]
    with np.errstate(all="ignore"):  # a constant series has no correlation, and is judged by its volume
        spread = np.sqrt(((weights @ among_flows) * weights).sum(axis=1) / observed_variance)
        correlation = weights @ with_observed / (spread * observed_variance)
        bias = weights @ means[:-1] / means[-1]
        errors = (np.array([correlation, spread / bias, bias]) - 1) ** 2
    return np.asarray(np.where(np.isfinite(errors), errors, 1).sum(axis=0))


METHOD = Auto()
