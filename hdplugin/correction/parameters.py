"""A method's parameters from daily series: factors from gauges, and percentiles from simulated flow alone.

Series are (site, time) in m3/s, NaN where missing. ``months`` is each day's `month_position`, (time,).
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from .correction import Correction, dates_of
from .flags import USUAL_FACTORS, Flag
from .methods import mean, three_quantile
from .methods.interface import DailyFlow, Method, Parameters, at_sites
from .monthly import covered
from .recipe import Recipe
from .state import MEANS
from .tied import keep_volume

_VALUES_AT_ONCE = 2**20
_OF_HD: tuple[Method, ...] = (three_quantile.METHOD, mean.METHOD)  # fitted along with any method
_NEUTRAL = (Flag.LOW_NEUTRAL, Flag.MID_NEUTRAL, Flag.HIGH_NEUTRAL, Flag.MEAN_NEUTRAL)


def fit_factors(
    simulated: Floats, observed: Floats, levels: Parameters, time: Any, months: Any, recipe: Recipe
) -> tuple[Parameters, Ints, Parameters]:
    """HD's four factors and the method's own, within the limits; `Flag` bits (site,); and the shares of its parts.

    Both series must be missing on the same days. ``levels`` are those that the factors will be used with.
    """
    blocks = []
    for sites in _blocks(simulated):
        pair = DailyFlow(simulated[sites], months, recipe.own_weather), DailyFlow(observed[sites], months)
        blocks.append(_fit(pair, at_sites(levels, sites), time, recipe))
    factors, flags, shares = zip(*blocks, strict=True)
    return _join(factors), np.concatenate(flags), _join(shares)


def fit_levels(simulated: Any, months: Any, recipe: Recipe) -> Parameters:
    """HD's two thresholds and the method's own percentiles; NaN at a site without values."""
    return _join([_levels(DailyFlow(simulated[sites], months), recipe) for sites in _blocks(simulated)])


def fit_means(parameters: Parameters, simulated: Any, time: Any, recipe: Recipe) -> Parameters:
    """The `MEANS` of ``simulated``, which here is (time, site), under the factors of ``parameters``."""
    return dict(zip(MEANS, mean_flows(recipe.kind.rule(parameters, recipe.correction), simulated, time), strict=True))


def mean_flows(factors: Correction, simulated: Any, time: Any) -> Floats:
    """The means of ``simulated`` (time, site) before and after ``factors``, (2, site). Negative flow counts as none."""
    sums, counts = np.zeros((2, len(factors))), np.zeros(len(factors))
    time = np.array(dates_of(time, len(simulated))) if factors.needs_time else None
    for rows in _blocks(simulated):
        raw = np.array(simulated[rows], np.float64, order="C")
        counts += np.count_nonzero(known := np.isfinite(raw), axis=0)
        for total, flow in zip(sums, (raw, factors.apply(raw, None if time is None else time[rows])), strict=True):
            total += flow.sum(axis=0, where=known & (flow > 0))
    return sums / np.maximum(counts, 1)


def _blocks(series: Any) -> list[slice]:
    size = max(1, _VALUES_AT_ONCE // series.shape[1])
    return [slice(first, first + size) for first in range(0, len(series), size)]


def _join(parts: Sequence[Parameters]) -> Parameters:
    return {name: np.concatenate([part[name] for part in parts], axis=-1) for name in parts[0]}


def _levels(simulated: DailyFlow, recipe: Recipe) -> Parameters:
    methods = dict.fromkeys([*_OF_HD, recipe.kind])
    return {name: values for each in methods for name, values in each.levels(simulated, recipe.options).items()}


def _fit(
    pair: tuple[DailyFlow, DailyFlow], levels: Parameters, time: Any, recipe: Recipe
) -> tuple[Parameters, Ints, Parameters]:
    simulated, observed = pair
    factors: Parameters = {}
    for method in _OF_HD:
        factors |= method.fit(simulated, observed, recipe.options, {})
    flags = np.zeros(len(simulated.flow), dtype=np.int32)

    def mark(flag: Flag, found: Any) -> None:
        flags[found.reshape(-1, len(flags)).any(axis=0)] |= flag

    mended = keep_volume(three_quantile.METHOD, factors, levels, pair, time, recipe)
    mark(Flag.TIED, mended)
    for flag, factor in zip(_NEUTRAL, factors.values(), strict=True):
        mark(flag, np.isnan(factor))
    mark(Flag.EXTREME, (factors["Factor_Mean"] < USUAL_FACTORS[0]) | (factors["Factor_Mean"] > USUAL_FACTORS[1]))
    if recipe.kind.needs_time:
        mark(Flag.SEASON_MISSING, ~covered(simulated.months, simulated.known))
    if recipe.kind not in _OF_HD:
        factors |= recipe.kind.fit(simulated, observed, recipe.options, factors)
        mended = keep_volume(recipe.kind, factors, levels, pair, time, recipe)
        mark(Flag.TIED, mended)
    least, most = recipe.options.factor_limits or (np.where(mended, 0, recipe.limits[0]), recipe.limits[1])
    shares = {part: factors.pop(part) for part in recipe.kind.parts}
    for name, fitted in factors.items():
        fitted = np.where(np.isnan(fitted), 1.0, fitted)
        factors[name] = np.clip(fitted, least, most)
        mark(Flag.EXTREME, fitted > USUAL_FACTORS[1])
        mark(Flag.LIMITED, fitted != factors[name])
    return factors, flags, shares
