"""``hdplugin fit CONFIG``"""

import json
from functools import partial
from pathlib import Path

import numpy as np

from ..config import Config
from ..config.fit import FitSettings
from ..config.schema import Day, plain
from ..correction.change import distortion_line
from ..correction.factor_writer import write_factors
from ..correction.fit import warn_of_breaks
from ..correction.flags import NAMED, Flag, warn_of_flags
from ..correction.recipe import Recipe
from ..errors import HdPluginError, warn
from ..files.output import check_writable
from ..gauges.matching import rejection_lines
from ..gauges.pairs import Pairs
from ..gauges.weather import Weather, compare_weather
from ..phrases import counted, first_few
from ..remap.region import mouths_of_ocean
from ..result import Result
from ..rivers.network.drainage import name_largest
from .gauge_table import gauge_columns, printed
from .inputs import read_pairs
from .mouths import GaugeFit, MouthFit, fit_mouths
from .origin import origin_notes
from .picture import duration_curves
from .suspects import suspects

VOLUME_LIMIT = 0.1  # a larger error that remains at a gauge is warned of


def run(config: Config) -> Result:
    fit, output = fit_to_file(config)
    gauges = gauge_columns(fit.gauges)
    lines = [*fit.gauges.pairs.notes, printed(gauges), *rejection_lines(fit.rejected), summary(fit)]
    lines += map(str, fit.basins)
    if not config.correction.keep_change:
        lines.append(distortion_line(fit.gauges.change))
    lines.append(f"wrote {output}")
    return Result("\n".join(lines), (output,), gauges=gauges, draw=partial(duration_curves, fit.gauges))


def fit_to_file(config: Config) -> tuple[MouthFit, Path]:
    """Fit, warn of what needs a look, and write the factor file."""
    settings = config.require("fit")
    if config.correction.method == "none":
        raise HdPluginError(f"{config.path}: correction.method is none, so there is nothing to fit. Choose a method.")
    if settings.output is None:
        raise HdPluginError(f"{config.path}: fit.output is missing. Add the name of the factor file to write.")
    inputs = config.inputs("river", "ocean", "gauges", "fit", "replay")
    check_writable(settings.output, inputs)

    pairs = read_pairs(config, settings, mouths=True)
    days = pairs.time.day_keys
    weather = compare_weather(pairs.simulated, pairs.observed, days, pairs.monthly)
    fit = fit_mouths(pairs, _recipe(config, settings, weather), config.basins)
    _warn_of_settings(config, fit)
    _warn_of_gauges(fit.gauges)
    _warn_of_mouths(config, pairs, fit)

    attributes = {
        "method": fit.recipe.method,
        "fitting_period": f"{Day(days[0])} to {Day(days[-1])}",
        "hdplugin_settings": json.dumps(plain(settings)),
    }
    if weather.own:
        attributes["own_weather"] = str(weather)
    if fit.basins:
        attributes["matched_basins"] = "; ".join(map(str, fit.basins))
    write_factors(settings.output, pairs.network, fit.parameters, origin_notes(pairs.network, fit), attributes, inputs)
    return fit, settings.output


def summary(fit: MouthFit) -> str:
    """Two lines that count gauges and mouths."""

    def count(flag: Flag) -> int:
        return int(np.count_nonzero(fit.flags & flag))

    gauges = f"{len(fit.gauges.matches)} gauges used"
    if fit.gauges.pairs.monthly.any():
        gauges += f" ({fit.gauges.pairs.monthly.sum()} of them monthly)"
    which = f"{len(fit.flags)} mouths"
    if count(Flag.NO_FLOW_DATA):
        which = f"{len(fit.flags) - count(Flag.NO_FLOW_DATA)} of {which} have discharge"
    mouths = (
        f"{which}: {count(Flag.GAUGED)} gauged, {count(Flag.TRANSFERRED)} with factors from "
        f"neighbours, {count(Flag.NO_DONOR)} without a donor"
    )
    if count(Flag.KRIGED):
        mouths += f"; {count(Flag.KRIGED)} with a kriged volume"
    return f"{fit.recipe.method}: {gauges}, {len(fit.rejected)} rejected\n{mouths}"


def _recipe(config: Config, settings: FitSettings, weather: Weather) -> Recipe:
    recipe = Recipe(config.correction, settings)
    if not weather.own:
        return recipe
    message = f"{weather}. Only volumes, flow-duration curves and mean years count."
    if config.correction.timing:
        message += " No timing is fitted: leave out correction.timing."
    warn(message)
    return recipe.for_own_weather()


def _warn_of_settings(config: Config, fit: MouthFit) -> None:
    """Of settings that have no effect here, or that undo each other."""
    if fit.recipe.correction.timing and fit.gauges.pairs.monthly.all():
        warn(f"{config.path}: all gauges are monthly, so no timing is fitted. Leave out correction.timing.")
    if fit.basins and config.correction.balance != "none":
        warn(
            f"{config.path}: correction.balance scales all mouths in the run, so the basins will miss the references "
            "that they were matched to. Leave out balance, unless the run is global and coupled."
        )


def _warn_of_gauges(gauges: GaugeFit) -> None:
    pairs, recipe = gauges.pairs, gauges.fit.recipe
    for message in suspects(pairs):
        warn(message)
    if recipe.correction.timing:
        warn_of_breaks("the run at the gauges", pairs.simulated, pairs.dates)
    _warn_of_volumes(gauges)
    warn_of_flags([f"gauge {match.gauge.id}" for match in gauges.matches], gauges.flags, recipe.limits)


def _warn_of_volumes(gauges: GaugeFit) -> None:
    errors = np.nan_to_num(gauges.volume_error)
    wrong = [number for number in np.argsort(-np.abs(errors), kind="stable") if abs(errors[number]) > VOLUME_LIMIT]
    if not wrong:
        return
    flags = gauges.flags[wrong]
    dry = flags & Flag.MEAN_NEUTRAL > 0
    limited = flags & Flag.LIMITED > 0
    if gauges.fit.recipe.options.volume == "kriged":  # nothing else keeps these from their volume
        limited = ~dry
    causes = []
    if limited.any():
        causes.append("Factors were cut to their limits: check the cell and the units, or widen fit.factor_limits.")
    if dry.any():
        causes.append("The run has no water in the cell: place the gauge with fit.overrides, or use fit.exclude.")
    if not (limited | dry).all():
        causes.append("If it must vanish, set fit.volume: kriged.")
    names = [f"gauge {gauges.matches[number].gauge.id} ({100 * errors[number]:+.0f} %)" for number in wrong]
    warn(
        f"{first_few(names, NAMED)}: an error of more than {100 * VOLUME_LIMIT:g} % of the volume remains. "
        + " ".join(causes)
    )


def _warn_of_mouths(config: Config, pairs: Pairs, fit: MouthFit) -> None:
    """Only of those that feed the ocean."""
    network = pairs.network
    is_unknown = pairs.covered & (fit.flags & Flag.NO_FLOW_DATA > 0)
    is_bounded = ~np.isnan(fit.prevented)
    if not (is_unknown | is_bounded).any():
        return
    in_region = np.isin(network.mouths, mouths_of_ocean(config, network))

    unknown = network.mouths[is_unknown & in_region]
    if len(unknown):
        warn(f"the run has no value at {len(unknown)} mouths, which get no factors: {name_largest(network, unknown)}.")

    bounded = np.flatnonzero(is_bounded & in_region)
    if len(bounded):
        raw, corrected = fit.parameters["Mean_Raw"], fit.parameters["Mean_Corrected"]
        at_stake = np.abs(fit.prevented * raw - corrected)[bounded]
        largest = bounded[np.argsort(-at_stake, kind="stable")[:NAMED]]
        names = [
            f"{network.describe(network.mouths[mouth])} ({fit.prevented[mouth]:.3g} times its {raw[mouth]:,.4g} m3/s)"
            for mouth in largest
        ]
        warn(
            f"at {counted(len(bounded), 'mouth')}, the gauges' factors would change the volume far more than at the "
            f"gauges: {first_few(names, total=len(bounded))}. They get one factor for all flows instead, and the flag "
            "bounded."
        )
