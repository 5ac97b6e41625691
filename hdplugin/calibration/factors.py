"""Each method's parameters from daily series: factors from gauges, and percentiles from simulated flow alone.

Series are (site, time) in m3/s, NaN where missing. ``months`` is each day's `month_position`, (time,).
"""

from typing import Any

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..correction.methods import RANGES, THRESHOLDS, Parameters
from .flags import Flag
from .recipe import USUAL_FACTORS, Recipe
from .samples import Samples, probabilities, ratio

WINDOW_MONTHS = 3  # a month's factors are fitted on it and its two neighbours
MIN_WINDOW_DAYS = 45
_VALUES_AT_ONCE = 2**20
_NEUTRAL = (Flag.LOW_NEUTRAL, Flag.MID_NEUTRAL, Flag.HIGH_NEUTRAL, Flag.MEAN_NEUTRAL)


def fit_factors(simulated: Floats, observed: Floats, months: Any, recipe: Recipe) -> tuple[Parameters, Ints]:
    """HD's four factors and the method's own, within the limits, and `Flag` bits (site,).

    Both series must be missing on the same days.
    """
    parts = [_fit(simulated[sites], observed[sites], months, recipe) for sites in _blocks(simulated)]
    return _join([factors for factors, _ in parts]), np.concatenate([flags for _, flags in parts])


def fit_levels(simulated: Any, months: Any, recipe: Recipe) -> Parameters:
    """HD's two thresholds and the method's own percentiles; NaN at a site without values."""
    return _join([_levels(simulated[sites], months, recipe) for sites in _blocks(simulated)])


def _blocks(series: Any) -> list[slice]:
    size = max(1, _VALUES_AT_ONCE // series.shape[1])
    return [slice(first, first + size) for first in range(0, len(series), size)]


def _join(parts: list[Parameters]) -> Parameters:
    return {name: np.concatenate([part[name] for part in parts], axis=-1) for name in parts[0]}


def _windows(months: Floats) -> list[Bools]:
    return [np.abs((months - month + 6) % 12 - 6 + 1e-9) < WINDOW_MONTHS / 2 for month in range(12)]


def _levels(simulated: Any, months: Any, recipe: Recipe) -> Parameters:
    sim, percentile = Samples(simulated), recipe.options.percentile
    annual = sim.thresholds(percentile)
    levels = dict(zip(THRESHOLDS, annual, strict=True))
    if recipe.method == "seasonal":
        seasons = (Samples(simulated[:, window]) for window in _windows(months))
        levels["Perc_Seasonal"] = np.array(
            [np.where(season.counts < MIN_WINDOW_DAYS, annual, season.thresholds(percentile)) for season in seasons]
        )
    elif recipe.method == "quantile_mapping":
        levels["Perc_Quantile"] = sim.quantiles(probabilities(recipe.options.quantiles))
    return levels


def _fit(simulated: Floats, observed: Floats, months: Any, recipe: Recipe) -> tuple[Parameters, Ints]:
    sim, obs, percentile = Samples(simulated), Samples(observed), recipe.options.percentile
    annual = ratio(obs.range_means(percentile), sim.range_means(percentile))
    factors = dict(zip(RANGES, annual, strict=True)) | {"Factor_Mean": ratio(obs.mean(), sim.mean())}
    flags = np.zeros(len(simulated), dtype=np.int32)
    for flag, factor in zip(_NEUTRAL, factors.values(), strict=True):
        flags[np.isnan(factor)] |= flag
    flags[factors["Factor_Mean"] < USUAL_FACTORS[0]] |= Flag.EXTREME
    if recipe.method == "seasonal":
        factors["Factor_Seasonal"] = table = np.empty((12, *annual.shape))
        for month, window in enumerate(_windows(months)):
            sim, obs = Samples(simulated[:, window]), Samples(observed[:, window])
            few = sim.counts < MIN_WINDOW_DAYS
            table[month] = np.where(few, annual, ratio(obs.range_means(percentile), sim.range_means(percentile)))
            flags[few] |= Flag.SEASON_MISSING
    elif recipe.method == "quantile_mapping":
        factors["Factor_Quantile"] = _quantile_factors(sim, obs, recipe.options.quantiles)
    for name, fitted in factors.items():
        fitted = np.where(np.isnan(fitted), 1.0, fitted)
        factors[name] = np.clip(fitted, *recipe.limits)
        flags[(fitted > USUAL_FACTORS[1]).reshape(-1, len(flags)).any(axis=0)] |= Flag.EXTREME
        flags[(fitted != factors[name]).reshape(-1, len(flags)).any(axis=0)] |= Flag.LIMITED
    return factors, flags


def _quantile_factors(sim: Samples, obs: Samples, count: int) -> Floats:
    """(quantile, site). Where simulated quantiles are equal, they share the mean of the observed ones."""
    knots, values = sim.quantiles(probabilities(count)), obs.quantiles(probabilities(count))
    starts = np.diff(knots, axis=0, prepend=np.nan) != 0
    runs = np.cumsum(starts.T.ravel()) - 1
    shared = np.bincount(runs, values.T.ravel()) / np.bincount(runs)
    return ratio(shared[runs].reshape(-1, count).T, knots)
