"""Fitting a correction to paired series."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..config.correction import CorrectionSettings
from ..config.fit import FitOptions, FitSettings
from ..errors import HdPluginError, warn
from ..files.dates import DAY
from ..phrases import first_few
from .correction import Correction
from .flags import MINOR_SHARE, USUAL_FACTORS, Flag, flag_names
from .labels import Labelled, labelled, on_axes_of, site_order
from .methods.interface import Parameters
from .methods.registry import METHODS
from .parameters import fit_factors, fit_levels, fit_means
from .recipe import Recipe
from .state import needed
from .timing import fit_timing
from .whole_series import step_lengths

_NAMED = 10  # sites in one warning


def _parameter(name: str, meaning: str) -> Any:
    return property(lambda self: (self._factors | self._levels)[name].copy(), doc=f"{meaning}, (site,).")


@dataclass(frozen=True, eq=False, repr=False)
class FittedCorrection:
    """The result of `fit_correction`. Whatever the method, it has HD's six parameters, for the whole year."""

    _recipe: Recipe
    _factors: Parameters
    _levels: Parameters
    _flags: Ints
    _shares: Parameters  # of each of the method's parts
    _sites: list[Any] | None = None  # their names, if the series had any

    factor_low = _parameter("Factor_Low", "The factor for low flow")
    factor_mid = _parameter("Factor_Mid", "The factor for middle flow")
    factor_high = _parameter("Factor_High", "The factor for high flow")
    factor_mean = _parameter("Factor_Mean", "The factor of the method `mean`")
    threshold_low = _parameter("Perc_Low", "The simulated flow in m3/s at which low flow ends")
    threshold_high = _parameter("Perc_High", "The simulated flow in m3/s at which high flow starts")

    @property
    def flags(self) -> list[tuple[str, ...]]:
        """For each site, names such as ``low_neutral`` and ``extreme``."""
        return [flag_names(flags) for flags in self._flags]

    def apply(self, discharge: Any, time: Any = None) -> Floats:
        """Correct ``discharge`` in m3/s: (time, site) with a date per row, or (site,) with one date. NaN stays NaN.

        For a single site, a 1-D array is a time series. An xarray or pandas object brings its own dates, sites and
        order of axes. The result is an array of the input's shape, and the input is not changed. With ``timing`` or
        ``keep_change`` each call starts cold, and its rows are consecutive steps: days, if there are no dates.
        """
        flow, correction = labelled(discharge, "discharge"), self._correction
        time = flow.time if time is None else time
        if (order := site_order(self._sites, flow.sites, "the fitted correction")) is not None:
            correction = correction._take(order)
        corrected = correction.apply(flow.values, time)
        if needed(self._recipe.correction):
            warn_of_breaks("discharge", flow.values.reshape(-1, len(correction)), time)
        return corrected.T if flow.transposed else corrected

    @cached_property
    def _correction(self) -> Correction:
        return self._recipe.build(self._factors | self._levels)

    def __repr__(self) -> str:
        return f"<{self._recipe.method} correction for {len(self._flags)} sites>"


def fit_correction(
    simulated: Any,
    observed: Any,
    time: Any = None,
    method: str = "three_quantile",
    *,
    percentile: float = FitOptions.percentile,
    smoothing: float = CorrectionSettings.smoothing,
    monotone: bool = False,
    factor_limits: tuple[float, float] | None = None,
    timing: bool = False,
    keep_change: bool = False,
) -> FittedCorrection:
    """Fit a correction to daily discharge in m3/s, both (time, site) or both (time,), with NaN where missing.

    Each site is fitted alone, on the days where both have a value. Negative observations are left out with a warning.
    ``time`` has a date per row; seasonal methods need it. xarray and pandas objects bring their own dates and order of
    axes, and are paired by date and by the names of their sites. The keywords are the settings of the same names.
    """
    if method not in METHODS:
        raise HdPluginError(f"method is {method!r}. Choose one of: {', '.join(METHODS)}.")
    if not (0 < percentile < 50 and 0 <= smoothing <= 0.5):
        raise HdPluginError("percentile or smoothing is out of range. Keep them within 0 to 50 and 0 to 0.5.")
    try:
        low, high = (0, 1) if factor_limits is None else factor_limits
        options = FitOptions(percentile=percentile, factor_limits=None if factor_limits is None else (low, high))
    except (TypeError, ValueError):
        raise HdPluginError(f"factor_limits is {factor_limits}. Give one limit below 1, then one above.") from None
    chosen: Any = method
    settings = CorrectionSettings(
        method=chosen, smoothing=smoothing, monotone=monotone, timing=bool(timing), keep_change=bool(keep_change)
    )
    recipe = Recipe(settings, options)
    model, gauges = labelled(simulated, "simulated"), labelled(observed, "observed")
    sim, obs = _columns(model, on_axes_of(model, gauges))
    time = next((each for each in (time, model.time, gauges.time) if each is not None), None)
    if timing:
        if len(sim) > 1 and (step := np.median(step_lengths(time, len(sim))[0][1:])) != DAY:
            raise HdPluginError(f"the rows are {step / 3600:g} h apart, but timing needs days. Give daily means.")
        warn_of_breaks("simulated", sim, time)
    if negative := np.count_nonzero(obs < 0):
        warn(f"observed has {negative} negative values, which are left out.")
    fitted = replace(fit_sites(sim, obs, time, recipe), _sites=model.sites if model.values.ndim == 2 else None)
    if (fitted._flags & Flag.NO_FLOW_DATA).all():
        raise HdPluginError("simulated and observed have no day in common. Check that their rows are the same days.")
    warn_of_flags([f"site {site}" for site in fitted._sites or range(sim.shape[1])], fitted._flags, recipe)
    return fitted


def _columns(simulated: Labelled, observed: Labelled) -> tuple[Floats, Floats]:
    """Both as (time, site). A bare array beside a labelled one may have its order of axes."""
    sim, obs = simulated.values, observed.values
    if observed.time is None and simulated.transposed and not observed.transposed and obs.shape == sim.T.shape:
        obs = obs.T
    elif simulated.time is None and observed.transposed and not simulated.transposed and obs.shape == sim.T.shape:
        sim = sim.T
    if sim.shape != obs.shape or sim.ndim not in (1, 2) or sim.size == 0:
        raise HdPluginError(f"simulated has shape {sim.shape} and observed {obs.shape}. Give both as (time, site).")
    sim, obs = sim.reshape(len(sim), -1), obs.reshape(len(obs), -1)
    if simulated.time is None and observed.time is None and len(sim) < min(sim.shape[1], FitSettings.min_days):
        warn(f"simulated has {len(sim)} days at {sim.shape[1]} sites. If it is (site, time), transpose both arrays.")
    return sim, obs


def warn_of_breaks(name: str, flow: Floats, time: Any) -> None:
    """Say how a state gets across gaps in ``time`` and missing values in ``flow`` (time, site)."""
    if len(gaps := step_lengths(time, len(flow))[1]):
        warn(f"time has {len(gaps)} gaps, first before row {gaps[0]}. The state goes on as if no step were missing.")
    if missing := np.count_nonzero(~np.isfinite(flow)):
        warn(f"{name} lacks {missing} of its {flow.size} values. The state waits at each, and then goes on.")


def paired_days(simulated: Floats, observed: Floats) -> Bools:
    """Where both series have a usable value."""
    return np.asarray(np.isfinite(simulated) & np.isfinite(observed) & (observed >= 0))


def fit_sites(
    simulated: Floats, observed: Floats, time: Any, recipe: Recipe, whole_run: bool = False
) -> FittedCorrection:
    """`fit_correction` on arrays (time, site), without checks and warnings.

    With ``whole_run``, thresholds and means are of all simulated days, as at the mouths of a factor file.
    """
    months = recipe.months(time, len(simulated))
    paired = paired_days(simulated, observed)
    sim, obs = (np.ascontiguousarray(np.where(paired, each, np.nan).T) for each in (simulated, observed))
    levels = fit_levels(simulated.T if whole_run else sim, months, recipe)
    levels = {name: np.nan_to_num(values) for name, values in levels.items()}
    factors, flags, shares = fit_factors(sim, obs, levels, time, months, recipe)
    flags[~paired.any(axis=0)] = Flag.NO_FLOW_DATA
    if needed(recipe.correction):
        period = np.logical_or.accumulate(paired) & np.logical_or.accumulate(paired[::-1])[::-1]
        levels |= fit_means(factors | levels, np.where(period | whole_run, simulated, np.nan), time, recipe)
    if recipe.correction.timing:
        corrected = recipe.kind.rule(factors | levels, recipe.correction).apply(simulated, time)
        factors["Timing_Weight"] = fit_timing(corrected.T, obs, levels["Mean_Corrected"])
    return FittedCorrection(recipe, factors, levels, flags, shares)


def warn_of_flags(names: Sequence[str], flags: Ints, recipe: Recipe) -> None:
    """Name the sites whose factors need a look."""
    remedy = "Check the cell and the units" + ("." if np.isfinite(recipe.limits[1]) else ", or set factor_limits.")
    messages = {
        Flag.NO_FLOW_DATA: "no day with both values, so the flow stays as it is.",
        Flag.LOW_NEUTRAL | Flag.MID_NEUTRAL | Flag.HIGH_NEUTRAL: (
            "a range of flow is empty or has no simulated water, so its factor is the neutral 1."
        ),
        Flag.SEASON_MISSING: "too few days in some season, which gets the factors of the whole year.",
        Flag.MINOR_GAUGE: (
            f"less than {100 * MINOR_SHARE:g} % of the water at the mouth is gauged, yet all of it gets these factors. "
            "Check that they suit, or use fit.exclude."
        ),
        Flag.EXTREME: f"extreme factor, beyond {USUAL_FACTORS[0]:g} to {USUAL_FACTORS[1]:g}. {remedy}",
    }
    for flag, message in messages.items():
        if found := [names[site] for site in np.flatnonzero(flags & flag).tolist()]:
            warn(f"{listed(found)}: {message}")


def listed(names: Sequence[str]) -> str:
    """The first few names, and how many more there are."""
    return first_few(names, _NAMED)
