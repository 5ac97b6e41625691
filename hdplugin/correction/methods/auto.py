"""The method `auto`: as much correction as a gauge's own record shows to carry over to other years.

A full correction has three parts: the ratio of the means (volume), a curve that reshapes the flow but keeps its mean
(shape), and the change of that curve through the year (season). The record is cut into blocks. Each block is corrected
with a fit to the others, and votes for the shares of the three parts that give it the best KGE. The mean of the votes
is used, which is steadier than any single best choice.
"""

from itertools import product
from typing import ClassVar

import numpy as np

from ...arrays import Bools, Floats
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
        records = zip(simulated.flow, observed.flow, simulated.known, strict=True)
        months, own_weather = simulated.months, simulated.own_weather
        sites = [_fit_site(sim[days], obs[days], months[days], own_weather) for sim, obs, days in records]
        table, shares = (np.stack(each, axis=-1) for each in zip(*sites, strict=True))
        weakened = {name: _weaken(values, plain["Factor_Mean"], shares) for name, values in plain.items()}
        return weakened | {"Factor_Auto": table} | dict(zip(PARTS, shares, strict=True))

    def rule(self, parameters: Parameters, settings: CorrectionSettings) -> Correction:
        knots = parameters["Perc_Auto"]
        return MonthlyCorrection(tuple(CurveCorrection.rising(knots, month) for month in parameters["Factor_Auto"]))


def _fit_site(simulated: Floats, observed: Floats, months: Floats, own_weather: bool) -> tuple[Floats, Floats]:
    """For one gauge's paired days: factors (month, quantile) at `PROBABILITIES`, and the shares of `PARTS`."""
    days, simulated = len(simulated), np.maximum(simulated, 0)
    if days < 2 or not simulated.sum() > 0:
        return np.ones((12, len(PROBABILITIES))), np.zeros(len(PARTS))
    record = _Record(simulated, observed, months)
    # Where the run has its own weather, no block of it stands for the gauge's, so none can vote.
    shares = np.array([1, 1, max(1 - 365 / days, 0)]) if own_weather else record.shares()
    volume, tables = record.fit(np.ones(days, dtype=bool))
    return np.tensordot(_weights(shares, volume), tables, 1), shares


def _weaken(factors: Floats, factor_mean: Floats, shares: Floats) -> Floats:
    """Factors for the whole year (..., site) with only the ``shares`` (part, site) of their volume and shape."""
    shape = np.divide(factors, factor_mean, out=np.ones_like(factors), where=factor_mean > 0)
    return np.where(np.isnan(factors), np.nan, factor_mean ** shares[0] * (1 + shares[1] * (shape - 1)))


def _weights(shares: Floats, volume: float) -> Floats:
    """From shares (..., part) to the weights (..., 3) of raw flow, the year's curve and the seasons' curves."""
    of_volume, shape, season = np.moveaxis(shares, -1, 0)
    return np.stack([1 - shape, shape * (1 - season), shape * season], axis=-1) * (volume**of_volume)[..., None]


class _Record:
    def __init__(self, simulated: Floats, observed: Floats, months: Floats) -> None:
        self.simulated, self.observed, self.months = simulated, observed, months
        self.seasons = seasons(months)
        self.knots = knots = np.quantile(simulated, PROBABILITIES)
        # Corrected flow is linear in the table: each day takes four entries, as in the kernel's look-up and blend.
        knot = np.clip(np.searchsorted(knots, simulated, side="right") - 1, 0, len(knots) - 2)
        left, right = knots[knot], knots[knot + 1]
        between = (simulated > knots[0]) & (simulated < knots[-1])
        upper = np.where(simulated >= knots[-1], simulated, 0)
        np.divide((simulated - left) * right, right - left, out=upper, where=between)
        month, later = np.divmod(months, 1)
        self.entries = np.array([(month.astype(int) + m) % 12 * len(knots) + knot + k for m in (0, 1) for k in (0, 1)])
        self.amounts = np.array([time * flow for time in (1 - later, later) for flow in (simulated - upper, upper)])

    def apply(self, table: Floats, days: Bools) -> Floats:
        return np.asarray((table.take(self.entries) * self.amounts).sum(axis=0)[days])

    def fit(self, days: Bools) -> tuple[float, Floats]:
        """The ratio of the means, and three tables that keep the mean: ones, the year's and the seasons'."""
        total = self.simulated[days].sum()
        volume = self.observed[days].sum() / total
        tables = np.ones((3, 12, len(self.knots)))
        if volume > 0:
            tables[1:] = self._curve(days, volume, _YEAR_CLASSES)
            for month in np.flatnonzero(covered(self.months, days)):
                tables[2, month] = self._curve(days & self.seasons[month], volume, _SEASON_CLASSES)
            for table in tables[1:]:
                table *= total / self.apply(table, days).sum()
        return volume, tables

    def _curve(self, days: Bools, volume: float, classes: Floats) -> Floats:
        """Factors at the knots, of the curve through the simulated and observed mean of each class."""
        sim, obs = np.sort(self.simulated[days]), np.sort(self.observed[days]) / volume
        starts = np.unique((classes * len(sim)).astype(int))
        sums = np.add.reduceat(sim, starts)
        if not (wet := sums > 0).any():
            return np.ones(len(self.knots))
        means = (sums / np.diff(starts, append=len(sim)))[wet]
        factors = np.clip(np.add.reduceat(obs, starts)[wet] / sums[wet], *USUAL_FACTORS)
        levels = np.clip(self.knots, means[0], means[-1])
        curve = np.interp(levels, means, means * factors) / levels
        # Straight lines between the means gain or lose some water, and a season's volume matters.
        flows = np.clip(sim, means[0], means[-1])
        kept = (sums[wet] @ factors) / (sim @ (np.interp(flows, means, means * factors) / flows))
        return np.asarray(curve * kept)

    def shares(self) -> Floats:
        """The mean of the blocks' votes."""
        days = len(self.simulated)
        count = min(max(round(days / 365), 2), _MAX_BLOCKS)
        blocks = np.arange(days) * count // days
        votes = [vote for block in range(count) if (vote := self.vote(blocks == block)) is not None]
        return np.asarray(np.mean(votes, axis=0)) if votes else np.zeros(len(PARTS))

    def vote(self, held: Bools) -> Floats | None:
        """The shares that suit the ``held`` days best when fitted on the others; None if either part is dry."""
        observed = self.observed[held]
        if not (observed.sum() > 0 and self.simulated[held].sum() > 0 and self.simulated[~held].sum() > 0):
            return None
        volume, tables = self.fit(~held)
        series = np.array([*(self.apply(table, held) for table in tables), observed])
        means, covariance = series.mean(axis=1), np.cov(series, bias=True)
        weights = _weights(_CANDIDATES, volume)
        with np.errstate(all="ignore"):  # a constant series has no correlation, and is judged by its volume
            spread = np.sqrt(((weights @ covariance[:3, :3]) * weights).sum(axis=1) / covariance[3, 3])
            correlation = weights @ covariance[:3, 3] / (spread * covariance[3, 3])
            bias = weights @ means[:3] / means[3]
            errors = (np.array([correlation, spread / bias, bias]) - 1) ** 2
        best = _CANDIDATES[np.argmin(np.round(np.where(np.isfinite(errors), errors, 1).sum(axis=0), 12))]
        # A block cannot vouch for seasons that the other blocks did not see.
        seen = covered(self.months, ~held)[month_numbers(self.months[held])].mean()
        return np.asarray(best * [1, 1, seen])


METHOD = Auto()
