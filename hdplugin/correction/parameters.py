"""Each method's parameters from daily series: factors from gauges, and percentiles from simulated flow alone.

Series are (site, time) in m3/s, NaN where missing. ``months`` is each day's `month_position`, (time,).
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from .auto import PROBABILITIES, fit_auto, weaken
from .flags import Flag
from .methods import RANGES, THRESHOLDS, Parameters
from .monthly import covered, seasons
from .recipe import USUAL_FACTORS, Recipe
from .samples import Samples, probabilities, ratio

_VALUES_AT_ONCE = 2**20
_NEUTRAL = (Flag.LOW_NEUTRAL, Flag.MID_NEUTRAL, Flag.HIGH_NEUTRAL, Flag.MEAN_NEUTRAL)


def fit_factors(simulated: Floats, observed: Floats, months: Any, recipe: Recipe) -> tuple[Parameters, Ints, Floats]:
    """HD's four factors and the method's own, within the limits; `Flag` bits (site,); and shares (part, site).

    Both series must be missing on the same days. Only `auto` has parts.
    """
    blocks = (_fit(simulated[sites], observed[sites], months, recipe) for sites in _blocks(simulated))
    factors, flags, shares = zip(*blocks, strict=True)
    return _join(factors), np.concatenate(flags), np.concatenate(shares, axis=-1)


def fit_levels(simulated: Any, months: Any, recipe: Recipe) -> Parameters:
    """HD's two thresholds and the method's own percentiles; NaN at a site without values."""
    return _join([_levels(simulated[sites], months, recipe) for sites in _blocks(simulated)])


def _blocks(series: Any) -> list[slice]:
    size = max(1, _VALUES_AT_ONCE // series.shape[1])
    return [slice(first, first + size) for first in range(0, len(series), size)]


def _join(parts: Sequence[Parameters]) -> Parameters:
    return {name: np.concatenate([part[name] for part in parts], axis=-1) for name in parts[0]}


def _levels(simulated: Any, months: Any, recipe: Recipe) -> Parameters:
    sim, percentile = Samples(simulated), recipe.options.percentile
    annual = sim.thresholds(percentile)
    levels = dict(zip(THRESHOLDS, annual, strict=True))
    if recipe.method == "seasonal":
        monthly = [Samples(simulated[:, days]).thresholds(percentile) for days in seasons(months)]
        levels["Perc_Seasonal"] = np.where(covered(months, ~np.isnan(simulated))[:, None], monthly, annual)
    elif recipe.method == "quantile_mapping":
        levels["Perc_Quantile"] = sim.quantiles(probabilities(recipe.options.quantiles))
    elif recipe.method == "auto":
        levels["Perc_Auto"] = sim.quantiles(PROBABILITIES)
    return levels


def _fit(simulated: Floats, observed: Floats, months: Any, recipe: Recipe) -> tuple[Parameters, Ints, Floats]:
    sim, obs, percentile = Samples(simulated), Samples(observed), recipe.options.percentile
    annual, mean = _range_factors(sim, obs, percentile), ratio(obs.mean(), sim.mean())
    factors = dict(zip(RANGES, annual, strict=True)) | {"Factor_Mean": mean}
    flags, shares = np.zeros(len(simulated), dtype=np.int32), np.empty((0, len(simulated)))

    def mark(flag: Flag, found: Any) -> None:
        flags[found.reshape(-1, len(flags)).any(axis=0)] |= flag

    for flag, factor in zip(_NEUTRAL, factors.values(), strict=True):
        mark(flag, np.isnan(factor))
    mark(Flag.EXTREME, (mean < USUAL_FACTORS[0]) | (mean > USUAL_FACTORS[1]))
    if months is not None:
        paired = ~np.isnan(simulated)
        mark(Flag.SEASON_MISSING, ~(enough := covered(months, paired)))
    if recipe.method == "seasonal":
        monthly = [_season_factors(simulated[:, days], observed[:, days], percentile) for days in seasons(months)]
        factors["Factor_Seasonal"] = np.where(enough[:, None], monthly, annual)
    elif recipe.method == "quantile_mapping":
        factors["Factor_Quantile"] = _quantile_factors(sim, obs, recipe.options.quantiles)
    elif recipe.method == "auto":
        sites = [
            fit_auto(s[days], o[days], months[days]) for s, o, days in zip(simulated, observed, paired, strict=True)
        ]
        table, shares = (np.stack(each, axis=-1) for each in zip(*sites, strict=True))
        factors = {name: weaken(values, mean, shares) for name, values in factors.items()} | {"Factor_Auto": table}
    for name, fitted in factors.items():
        fitted = np.where(np.isnan(fitted), 1.0, fitted)
        factors[name] = np.clip(fitted, *recipe.limits)
        mark(Flag.EXTREME, fitted > USUAL_FACTORS[1])
        mark(Flag.LIMITED, fitted != factors[name])
    return factors, flags, shares


def _range_factors(sim: Samples, obs: Samples, percentile: float) -> Floats:
    return ratio(obs.range_means(percentile), sim.range_means(percentile))


def _season_factors(simulated: Floats, observed: Floats, percentile: float) -> Floats:
    """`_range_factors`, held back where a range that is dry on most days would blow up its few wet ones.

    A river that dries up has such a range in some season. No range may be lifted beyond the next observed one.
    """
    sim, obs = Samples(simulated), Samples(observed)
    tops = np.array([percentile, 100 - percentile, 100]) / 100
    sim_tops = sim.quantiles(tops)
    most = ratio(obs.quantiles(tops[[1, 2, 2]]), sim_tops)
    most[2, sim_tops[1] > 0] = np.inf  # the high range has no dry days
    factors = _range_factors(sim, obs, percentile)
    return np.where(factors > most, most, factors)


def _quantile_factors(sim: Samples, obs: Samples, count: int) -> Floats:
    """(quantile, site). Where simulated quantiles are equal, they share the mean of the observed ones."""
    knots, values = sim.quantiles(probabilities(count)), obs.quantiles(probabilities(count))
    starts = np.diff(knots, axis=0, prepend=np.nan) != 0
    runs = np.cumsum(starts.T.ravel()) - 1
    shared = np.bincount(runs, values.T.ravel()) / np.bincount(runs)
    return ratio(shared[runs].reshape(-1, count).T, knots)
