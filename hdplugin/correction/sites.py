"""Fitting a method's parameters at sites that have a simulated and an observed series, each site on its own.

Factors come from both series. Levels, which are the percentiles at which the factors hold, come from the simulated one
alone, so a site without a gauge has them too.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats, Ints
from .correction import Correction, Flows, Time
from .flags import USUAL_FACTORS, Flag
from .methods import mean, three_quantile
from .methods.interface import DailyFlow, Method, Parameters, at_sites
from .monthly import covered
from .monthly_gauges import months_of, spread_over_days
from .recipe import Recipe
from .samples import ratio, row_blocks
from .state import needed
from .tied import keep_volume
from .timing import fit_timing
from .volume import Volumes
from .whole_series import WholeCorrection

_OF_HD: tuple[Method, ...] = (three_quantile.METHOD, mean.METHOD)  # fitted along with any method
_NEUTRAL = {
    "Factor_Low": Flag.LOW_NEUTRAL,
    "Factor_Mid": Flag.MID_NEUTRAL,
    "Factor_High": Flag.HIGH_NEUTRAL,
    "Factor_Mean": Flag.MEAN_NEUTRAL,
}


@dataclass(frozen=True, eq=False)
class SiteFit:
    """The last axis of each array is the site."""

    recipe: Recipe
    parameters: Parameters
    flags: Ints  # bits of `Flag`
    shares: Parameters  # of each of the method's parts
    observed_ratio: Floats  # observed over simulated volume on the paired days; NaN without simulated water

    @property
    def factors(self) -> Parameters:
        """The parameters that other sites can take: factors and timing weights."""
        return transferable(self.parameters)

    @cached_property
    def correction(self) -> Correction:
        return self.recipe.build(self.parameters)


def transferable(parameters: Parameters) -> Parameters:
    """The factors and timing weights, which unlike the levels do not depend on the size of the river."""
    return {name: values for name, values in parameters.items() if name.startswith(("Factor", "Timing"))}


def paired_days(simulated: Floats, observed: Floats) -> Bools:
    """Where both series have a usable value."""
    return np.asarray(np.isfinite(simulated) & np.isfinite(observed) & (observed >= 0))


def paired_ratio(observed: Floats, simulated: Floats) -> Floats:
    """The ``observed`` over the ``simulated`` volume on the paired days of (time, site), as (site,)."""
    paired = paired_days(simulated, observed)
    return ratio(observed.sum(axis=0, where=paired), simulated.sum(axis=0, where=paired))


def fit_sites(
    simulated: Floats,
    observed: Floats,
    time: Time,
    recipe: Recipe,
    monthly: Bools | None = None,
    whole_run: bool = False,
) -> SiteFit:
    """Fit daily series (time, site) in m3/s, NaN where missing, without checks and warnings.

    ``monthly`` (site,) marks those whose ``observed`` holds each month's mean on its days. With ``whole_run``, levels
    and means are of all simulated days, as at the mouths of a factor file, and else of the observed period.
    """
    if monthly is None:
        monthly = np.zeros(simulated.shape[1], dtype=bool)
    if monthly.any():
        observed = spread_over_days(observed, simulated, months_of(time, len(simulated)), monthly)
    months = recipe.months(time, len(simulated))
    paired = paired_days(simulated, observed)
    paired_simulated = np.ascontiguousarray(np.where(paired, simulated, np.nan).T)
    paired_observed = np.ascontiguousarray(np.where(paired, observed, np.nan).T)

    levels = fit_levels(simulated.T if whole_run else paired_simulated, months, recipe)
    levels = {name: np.nan_to_num(values) for name, values in levels.items()}
    factors, flags, shares = _fit_factors(paired_simulated, paired_observed, levels, time, months, recipe)
    flags[monthly] |= Flag.MONTHLY
    flags[~paired.any(axis=0)] = Flag.NO_FLOW_DATA
    parameters = factors | levels
    fit = SiteFit(recipe, parameters, flags, shares, paired_ratio(observed, simulated))

    full_volume = recipe.options.volume == "kriged"
    if not (whole_run or full_volume or needed(recipe.correction)):
        return fit
    period = simulated if whole_run else np.where(_first_to_last(paired), simulated, np.nan)
    volumes = Volumes(parameters, period, time, recipe)

    def give_full_volume(method: str, correction: Correction) -> None:
        shortfall = paired_ratio(observed, correction.apply(simulated, time))
        wanted = volumes.ratios[method] * shortfall
        volumes.meet(method, np.where(np.isnan(shortfall), fit.observed_ratio, wanted))

    for method, served in volumes.recipes.items():
        if whole_run:  # factors from a few dry years can be wild on the other days
            usual = np.clip(fit.observed_ratio, *recipe.limits)
            least, most = np.minimum(usual, fit.observed_ratio), np.maximum(usual, fit.observed_ratio)
            flags[volumes.bound(method, least, most, usual)] |= Flag.BOUNDED
        if full_volume:
            give_full_volume(method, served.kind.rule(parameters, served.correction))
    parameters |= volumes.means
    if recipe.correction.timing:
        corrected = recipe.kind.rule(parameters, recipe.correction).apply(simulated, time)
        daily_observed = np.where(monthly[:, None], np.nan, paired_observed)
        parameters["Timing_Weight"] = fit_timing(corrected.T, daily_observed, parameters["Mean_Corrected"])
    if full_volume and isinstance(recipe.build(parameters), WholeCorrection):  # what follows the factors counts too
        give_full_volume(recipe.method, recipe.build(parameters))
        parameters |= volumes.means
    return fit


def fit_levels(simulated: Flows, months: Floats | None, recipe: Recipe) -> Parameters:
    """HD's two thresholds and the method's own percentiles, from (site, time); NaN at a site without values.

    ``months`` is each day's `month_position`, if the method needs it.
    """
    blocks = []
    for sites in row_blocks(simulated):
        flow = DailyFlow(simulated[sites], months)
        levels: Parameters = {}
        for method in dict.fromkeys([*_OF_HD, recipe.kind]):
            levels |= method.levels(flow, recipe.options)
        blocks.append(levels)
    return _join(blocks)


def _first_to_last(days: Bools) -> Bools:
    """All days (time, site) from each site's first marked one to its last."""
    return np.asarray(np.logical_or.accumulate(days) & np.logical_or.accumulate(days[::-1])[::-1])


def _fit_factors(
    simulated: Floats, observed: Floats, levels: Parameters, time: Time, months: Floats | None, recipe: Recipe
) -> tuple[Parameters, Ints, Parameters]:
    """HD's four factors and the method's own, within the limits; `Flag` bits (site,); and the shares of its parts.

    Both series are (site, time), and missing on the same days. ``levels`` are those that the factors will be used with.
    """
    blocks = []
    for sites in row_blocks(simulated):
        model = DailyFlow(simulated[sites], months, recipe.own_weather)
        gauges = DailyFlow(observed[sites], months)
        blocks.append(_fit_block(model, gauges, at_sites(levels, sites), time, recipe))
    factors, flags, shares = zip(*blocks, strict=True)
    return _join(factors), np.concatenate(flags), _join(shares)


def _fit_block(
    simulated: DailyFlow, observed: DailyFlow, levels: Parameters, time: Time, recipe: Recipe
) -> tuple[Parameters, Ints, Parameters]:
    flags = np.zeros(len(simulated.flow), dtype=np.int32)

    def mark(flag: Flag, found: Bools) -> None:
        """``found`` is (..., site)."""
        flags[found.reshape(-1, len(flags)).any(axis=0)] |= flag

    factors: Parameters = {}
    for method in _OF_HD:
        factors |= method.fit(simulated, observed, recipe.options, {})
    refitted = keep_volume(three_quantile.METHOD, factors, levels, simulated, observed, time, recipe)
    mark(Flag.TIED, refitted)
    for name, flag in _NEUTRAL.items():
        mark(flag, np.isnan(factors[name]))
    mark(Flag.EXTREME, (factors["Factor_Mean"] < USUAL_FACTORS[0]) | (factors["Factor_Mean"] > USUAL_FACTORS[1]))
    if recipe.kind.needs_time:
        mark(Flag.SEASON_MISSING, ~covered(simulated.months, simulated.known))

    if recipe.kind not in _OF_HD:
        factors |= recipe.kind.fit(simulated, observed, recipe.options, factors)
        refitted = keep_volume(recipe.kind, factors, levels, simulated, observed, time, recipe)
        mark(Flag.TIED, refitted)
    shares = {part: factors.pop(part) for part in recipe.kind.parts}

    least, most = recipe.limits
    floor = np.full(len(flags), least, dtype=np.float64)
    if not recipe.options.factor_limits:
        floor[refitted] = 0  # a gauge that is mostly dry needs factors below the method's own limit
    for name, fitted in factors.items():
        fitted = np.where(np.isnan(fitted), 1.0, fitted)
        factors[name] = np.clip(fitted, floor, most)
        mark(Flag.EXTREME, fitted > USUAL_FACTORS[1])
        mark(Flag.LIMITED, fitted != factors[name])
    return factors, flags, shares


def _join(parts: Sequence[Parameters]) -> Parameters:
    return {name: np.concatenate([part[name] for part in parts], axis=-1) for name in parts[0]}
