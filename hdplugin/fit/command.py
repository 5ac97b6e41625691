"""``hdplugin fit CONFIG``"""

import json
from pathlib import Path
from typing import Any

import numpy as np

from ..config import Config
from ..config.schema import Day, plain
from ..correction.change import distortion_line
from ..correction.factor_writer import write_factors
from ..correction.fit import listed, warn_of_breaks, warn_of_flags
from ..correction.flags import Flag, flag_names
from ..correction.recipe import Recipe
from ..correction.timing import delay_days
from ..errors import HdPluginError, warn
from ..files.output import check_writable
from ..files.table_output import aligned
from ..gauges.weather import compare_weather
from ..result import Result
from ..rivers.network.drainage import name_largest
from .inputs import read_pairs
from .mouths import MouthFit, fit_mouths
from .origin import origin_notes

VOLUME_LIMIT = 0.1  # a larger error that remains at a gauge is warned of


def run(config: Config) -> Result:
    fit, output = fit_to_file(config)
    rejected = (f"rejected: {rejection}" for rejection in fit.rejected)
    distortion = [] if config.correction.keep_change else [distortion_line(fit.gauge_change)]
    lines = [*fit.notes, _gauge_table(fit), *rejected, summary(fit), *distortion, f"wrote {output}"]
    return Result("\n".join(lines), (output,))


def fit_to_file(config: Config) -> tuple[MouthFit, Path]:
    """Fit, warn of what needs a look, and write the factor file."""
    settings = config.require("fit")
    if config.correction.method == "none":
        raise HdPluginError(f"{config.path}: correction.method is none, so there is nothing to fit. Choose a method.")
    if (output := settings.output) is None:
        raise HdPluginError(f"{config.path}: fit.output is missing. Add the name of the factor file to write.")
    inputs = config.inputs("river", "ocean", "gauges", "fit", "replay")
    check_writable(output, inputs)
    pairs = read_pairs(config, settings, mouths=True)
    recipe, days = Recipe(config.correction, settings), pairs.time.day_keys
    if (weather := compare_weather(pairs.simulated, pairs.observed, days)).own:
        recipe, timing = recipe.for_own_weather(), " No timing is fitted: leave out correction.timing."
        warn(f"{weather}. Only volumes, flow-duration curves and mean years count.{timing * config.correction.timing}")
    fit = fit_mouths(pairs, recipe)
    if recipe.correction.timing:
        warn_of_breaks("the run at the gauges", pairs.simulated, pairs.time.dates())
    _warn_of_volumes(fit)
    warn_of_flags([f"gauge {match.gauge.id}" for match in fit.gauges], fit.gauge_flags, fit.recipe)
    if len(unknown := pairs.network.mouths[pairs.covered & (fit.flags & Flag.NO_FLOW_DATA > 0)]):
        largest = name_largest(pairs.network, unknown)
        warn(f"the run has no value at {len(unknown)} mouths, which get no factors: {largest}.")
    attributes = {
        "method": fit.recipe.method,
        "fitting_period": f"{Day(days[0])} to {Day(days[-1])}",
        "hdplugin_settings": json.dumps(plain(settings)),
    } | ({"own_weather": str(weather)} if weather.own else {})
    write_factors(output, pairs.network, fit.parameters, origin_notes(pairs.network, fit), attributes, inputs)
    return fit, output


def summary(fit: MouthFit) -> str:
    """Two lines that count gauges and mouths."""
    gauged, lent, none = (np.count_nonzero(fit.flags & flag) for flag in (Flag.GAUGED, Flag.TRANSFERRED, Flag.NO_DONOR))
    return (
        f"{fit.recipe.method}: {len(fit.gauges)} gauges used, {len(fit.rejected)} rejected\n"
        f"{len(fit.flags)} mouths: {gauged} gauged, {lent} with factors from neighbours, {none} without a donor"
    )


def _warn_of_volumes(fit: MouthFit) -> None:
    errors = np.nan_to_num(fit.gauge_volume_error)
    if wrong := [n for n in np.argsort(-np.abs(errors), kind="stable") if abs(errors[n]) > VOLUME_LIMIT]:
        causes = []
        if (fit.gauge_flags[wrong] & Flag.LIMITED).any():
            causes.append("Factors were cut to their limits: check the cell and the units, or widen fit.factor_limits.")
        if (fit.gauge_flags[wrong] & Flag.MEAN_NEUTRAL).any():
            causes.append("The run has no water in the cell: place the gauge with fit.overrides, or use fit.exclude.")
        if not (fit.gauge_flags[wrong] & (Flag.LIMITED | Flag.MEAN_NEUTRAL)).all():
            causes.append("If it must vanish, use the method mean.")
        names = listed([f"gauge {fit.gauges[n].gauge.id} ({100 * errors[n]:+.0f} %)" for n in wrong])
        warn(f"{names}: an error of more than {100 * VOLUME_LIMIT:g} % of the volume remains. {' '.join(causes)}")


def _gauge_table(fit: MouthFit) -> str:
    factors = {kind.lower(): fit.gauge_parameters[f"Factor_{kind}"] for kind in ("Low", "Mid", "High", "Mean")}
    weights = fit.gauge_parameters.get("Timing_Weight")
    columns: dict[str, list[Any]] = {
        "gauge": [match.gauge.id for match in fit.gauges],
        "days": fit.gauge_days.tolist(),
        "area km2": [_whole(match.gauge.area_km2) for match in fit.gauges],
        "cell km2": [_whole(match.area_km2) for match in fit.gauges],
        "km": [_whole(match.distance_km) for match in fit.gauges],
        **{name: values.tolist() for name, values in (factors | fit.gauge_shares).items()},
        **({"delay days": delay_days(weights).tolist()} if weights is not None else {}),
        "volume error %": [_whole(100 * error) for error in fit.gauge_volume_error],
        "flags": [" ".join(flag_names(flags)) for flags in fit.gauge_flags],
    }
    return aligned(list(columns), list(zip(*columns.values(), strict=True)), ".3f")


def _whole(value: float) -> float:
    return round(value) if np.isfinite(value) else np.nan
