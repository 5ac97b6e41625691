"""Gauges matched to the network and paired with a run, for `hdplugin fit` and `hdplugin evaluate`."""

import difflib
from itertools import compress

import numpy as np

from ..arrays import Ints, positions
from ..config import Config
from ..config.fit import FitSettings
from ..config.schema import Day
from ..errors import HdPluginError, warn
from ..gauges.gauge import Gauge
from ..gauges.matching import Match, Rejection, match_gauges
from ..gauges.pairs import Pairs, mean_flow, on_days, require_gauges
from ..gauges.reader import read_gauges
from ..gauges.river_names import names_from_gauges
from ..rivers.discharge.reader import open_discharge
from ..rivers.discharge.window import left_out
from ..rivers.network.reader import read_config_network
from ..rivers.network.river_network import RiverNetwork
from .daily import DailyRun

_LISTED = 50  # gauges in one message


def read_pairs(config: Config, settings: FitSettings, mouths: bool = False) -> Pairs:
    """Read the gauges, and the run in one pass; with ``mouths`` also its series at every mouth."""
    network = read_config_network(config)
    source = open_discharge(settings.simulated.expand(), network, settings.variable, config.require("river"))
    if source.corrected:
        raise HdPluginError(f"{source.corrected[0]}: is bias corrected already. Give the uncorrected discharge.")
    run = DailyRun(source, settings.start, settings.end)
    days = run.time.day_keys
    gauges = read_gauges(settings.observed.expand(), config.gauges, period=days)
    check_ids(config, settings, gauges)
    usable, rejected = [], []
    for gauge in gauges:
        if reason := unusable(gauge, days, settings):
            rejected.append(Rejection(gauge, reason))
        else:
            usable.append(gauge)
    matches, unmatched = place_gauges(usable, network, settings)
    covered = source.covers(np.array([match.cell for match in matches], dtype=np.int64))
    rejected += unmatched + [
        Rejection(m.gauge, "outside the window of the discharge") for m in compress(matches, ~covered)
    ]
    matches = list(compress(matches, covered))
    require_gauges(config.path, len(matches), rejected)

    cells = np.array([(match.cell, match.inflow, match.course[-1]) for match in matches]).T
    exact, compact = run.read(cells.ravel(), network.mouths[: None if mouths else 0])
    simulated, inflows, outflows = np.split(exact, 3)
    observed = np.array([on_days(match.gauge, days) for match in matches])
    counts = np.count_nonzero(~np.isnan(simulated + observed), axis=1)
    kept = counts >= settings.min_days
    for number in np.flatnonzero(~kept):
        reason = f"the run has values in its cell on only {counts[number]} of its days, below {settings.min_days}"
        rejected.append(Rejection(matches[number].gauge, reason))
    matches = list(compress(matches, kept))
    require_gauges(config.path, len(matches), rejected)
    outside = left_out(source, network) if mouths else None
    notes = source.notes + ([outside.text()] if outside else [])
    series = simulated[kept].T, observed[kept].T, mean_flow(inflows[kept]), mean_flow(outflows[kept])
    at_mouths, covered = compact.T if mouths else None, source.covers(network.mouths)
    return Pairs(config.path, network, run.time, matches, rejected, *series, at_mouths, notes, covered)


def place_gauges(
    gauges: list[Gauge], network: RiverNetwork, settings: FitSettings
) -> tuple[list[Match], list[Rejection]]:
    """`match_gauges` by the limits and overrides of ``settings``. Names their rivers in ``network``.

    Warns of gauges that are placed without an area.
    """
    overrides = {name: (place.lon, place.lat) for name, place in settings.overrides.items()}
    matches, rejected = match_gauges(gauges, network, settings.max_distance_km, settings.max_area_error, overrides)
    network.add_names(names_from_gauges(network, matches))
    blind = [m.gauge.id for m in matches if not (m.gauge.area_km2 > 0 or m.gauge.id in overrides)]
    if blind and network.routed:
        warn(
            f"{len(blind)} gauges have no catchment area and go into the nearest cell, which may be on another "
            f"river: {', '.join(blind[:_LISTED])}. Give their areas in a station table, or check their factors."
        )
    return matches, rejected


def unusable(gauge: Gauge, days: Ints, settings: FitSettings) -> str:
    """Why the gauge cannot be paired with a run that has ``days`` (YYYYMMDD); empty if it can."""
    if gauge.id in settings.exclude:
        return "named in fit.exclude"
    if len(gauge.days) == 0:
        return gauge.fault or "has no valid value"
    count = np.count_nonzero(positions(gauge.days, days) >= 0)
    if count == 0:
        spans = [f"{Day(each[0])} to {Day(each[-1])}" for each in (gauge.days, days)]
        return f"no overlap in time: its record runs from {spans[0]}, the fitting period from {spans[1]}"
    if count < settings.min_days:
        return f"too short a record: {count} days in common with the run, and fit.min_days is {settings.min_days}"
    return ""


def check_ids(config: Config, settings: FitSettings, gauges: list[Gauge]) -> None:
    """Refuse an override or an exclusion that names no gauge."""
    known = [gauge.id for gauge in gauges]
    for key, names in (("overrides", settings.overrides), ("exclude", settings.exclude)):
        for name in sorted(set(names) - set(known)):
            near = difflib.get_close_matches(name, known, n=1)
            remedy = f"Did you mean {near[0]!r}?" if near else "`hdplugin gauges` shows the ids."
            raise HdPluginError(f"{config.path}: fit.{key} names {name!r}, but no gauge has that id. {remedy}")
