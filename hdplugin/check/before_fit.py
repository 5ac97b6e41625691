"""Checking a set-up whose factors are still to be fitted: its gauges are placed, which also names its rivers."""

import os
from dataclasses import dataclass

from ..config import Config
from ..errors import HdPluginError, warn
from ..fit.inputs import check_ids, place_gauges
from ..gauges.matching import Match, rejection_lines
from ..gauges.reader import read_gauges
from ..phrases import first_few
from ..result import Table
from ..rivers.discharge.reader import open_discharge
from ..rivers.network.river_network import RiverNetwork

_COLUMNS = ("gauge", "name", "river", "lon", "lat", "area_km2", "cell_area_km2", "distance_km")
_LISTED = 5  # gauges that found no cell


@dataclass(frozen=True, eq=False)
class PlacedGauges:
    lines: list[str]  # to print
    table: Table | None  # None if the fit would stop


def awaits_fit(config: Config) -> bool:
    """Whether the factor file does not exist yet, and is the one that `hdplugin fit` will write."""
    factors = config.correction.factors
    if not config.enabled or config.correction.method == "none":
        return False
    if factors is None or config.fit is None or config.fit.output is None:
        return False
    return os.path.realpath(factors) == os.path.realpath(config.fit.output) and not os.path.exists(factors)


def check_gauges(config: Config, network: RiverNetwork, everything: bool) -> PlacedGauges:
    """Place the gauges as the fit will, and name their rivers in ``network``. A fault is only warned of."""
    settings = config.require("fit")
    try:
        gauges = read_gauges(settings.observed.expand(), config.gauges)
        check_ids(config, settings, gauges)
        open_discharge(settings.simulated.expand(), network, settings.variable, config.river)
    except HdPluginError as error:
        warn(f"{error} `hdplugin fit` would stop here.")
        return PlacedGauges([], None)
    wanted = [gauge for gauge in gauges if gauge.id not in settings.exclude]
    matches, rejected = place_gauges(wanted, network, settings)
    largest_first = sorted(matches, key=lambda match: -match.area_km2)
    lines = [f"gauges: {len(matches):,} of {len(wanted):,} found their river"]
    if matches:
        lines[0] += f": {first_few([match.gauge.id for match in largest_first])}"
    else:
        warn(f"{config.path}: no gauge finds its river in {network.path}, so `hdplugin fit` would stop.")
    shown = rejected if everything else rejected[:_LISTED]
    lines += rejection_lines(shown, prefix="  not placed: ")
    if len(shown) < len(rejected):
        lines.append("  ... --all lists the rest")
    return PlacedGauges(lines, _table(network, largest_first) if matches else None)


def _table(network: RiverNetwork, matches: list[Match]) -> Table:
    rows = []
    for match in matches:
        gauge, river = match.gauge, network.name_of(match.course[-1])
        rows.append(
            (gauge.id, gauge.name, river, gauge.lon, gauge.lat, gauge.area_km2, match.area_km2, match.distance_km)
        )
    return Table.from_rows(_COLUMNS, rows)
