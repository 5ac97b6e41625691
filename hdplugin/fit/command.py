"""``hdplugin fit CONFIG``"""

import json
from pathlib import Path
from typing import Any

import numpy as np

from ..config import Config
from ..config.schema import Day, plain
from ..correction.factor_writer import write_factors
from ..correction.fit import warn_of_flags
from ..correction.flags import Flag, flag_names
from ..correction.recipe import Recipe
from ..errors import HdPluginError, warn
from ..files.output import check_writable
from ..files.table_output import aligned
from ..result import Result
from .inputs import read_pairs
from .mouths import MouthFit, fit_mouths
from .origin import origin_notes


def run(config: Config) -> Result:
    fit, output = fit_to_file(config)
    rejected = (f"rejected: {rejection}" for rejection in fit.rejected)
    return Result("\n".join([_gauge_table(fit), *rejected, summary(fit), f"wrote {output}"]), (output,))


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
    fit = fit_mouths(pairs, Recipe(config.correction, settings))
    warn_of_flags([f"gauge {match.gauge.id}" for match in fit.gauges], fit.gauge_flags, fit.recipe)
    if len(unknown := pairs.network.mouths[fit.flags & Flag.NO_FLOW_DATA > 0]):
        warn(f"the run has no value at {len(unknown)} mouths, first at {pairs.network.describe(unknown[0])}.")
    days = pairs.time.day_keys
    attributes = {
        "method": fit.recipe.method,
        "fitting_period": f"{Day(days[0])} to {Day(days[-1])}",
        "hdplugin_settings": json.dumps(plain(settings)),
    }
    write_factors(output, pairs.network, fit.parameters, origin_notes(pairs.network, fit), attributes, inputs)
    return fit, output


def summary(fit: MouthFit) -> str:
    """Two lines that count gauges and mouths."""
    gauged, lent, none = (np.count_nonzero(fit.flags & flag) for flag in (Flag.GAUGED, Flag.TRANSFERRED, Flag.NO_DONOR))
    return (
        f"{fit.recipe.method}: {len(fit.gauges)} gauges used, {len(fit.rejected)} rejected\n"
        f"{len(fit.flags)} mouths: {gauged} gauged, {lent} with factors from neighbours, {none} without a donor"
    )


def _gauge_table(fit: MouthFit) -> str:
    factors = {kind.lower(): fit.gauge_parameters[f"Factor_{kind}"] for kind in ("Low", "Mid", "High", "Mean")}
    columns: dict[str, list[Any]] = {
        "gauge": [match.gauge.id for match in fit.gauges],
        "days": fit.gauge_days.tolist(),
        "area km2": [_whole(match.gauge.area_km2) for match in fit.gauges],
        "cell km2": [_whole(match.area_km2) for match in fit.gauges],
        "km": [_whole(match.distance_km) for match in fit.gauges],
        **{name: values.tolist() for name, values in (factors | fit.gauge_shares).items()},
        "flags": [" ".join(flag_names(flags)) for flags in fit.gauge_flags],
    }
    return aligned(list(columns), list(zip(*columns.values(), strict=True)), ".3f")


def _whole(value: float) -> float:
    return round(value) if np.isfinite(value) else np.nan
