"""Gauges matched to the network and paired with a run, for `hdplugin fit` and `hdplugin evaluate`."""

import difflib

import numpy as np

from ..arrays import Ints
from ..config import Config
from ..config.fit import FitSettings
from ..config.schema import Day
from ..errors import HdPluginError, warn
from ..gauges.gauge import Gauge
from ..gauges.matching import Match, Rejection, match_gauges
from ..gauges.pairs import Pairs, mean_flow, observed_beside, on_days, require_gauges
from ..gauges.reader import read_gauges
from ..gauges.river_names import names_from_gauges
from ..phrases import first_few
from ..remap.region import mouths_of_ocean
from ..rivers.discharge.reader import open_discharge
from ..rivers.discharge.source import Discharge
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
    matches, rejected = _read_and_place(config, settings, network, source, days)

    notes = list(source.notes)
    mouth_cells: Ints = np.empty(0, dtype=np.int64)
    if mouths:
        mouth_cells = network.mouths
        has_all = source.covers(network.mouths).all()
        outside = None if has_all else left_out(source, network, mouths_of_ocean(config, network))
        if outside:
            notes.append(outside.text())
    cells = np.array([(match.cell, match.inflow, match.course[-1]) for match in matches]).T
    at_cells, at_mouths = run.read(cells.ravel(), mouth_cells)
    simulated, inflows, outflows = np.split(at_cells, 3)
    pairs = Pairs(
        path=config.path,
        network=network,
        time=run.time,
        matches=matches,
        rejected=rejected,
        simulated=simulated.T,
        observed=observed_beside(simulated.T, [match.gauge for match in matches], days),
        inflow=mean_flow(inflows),
        outflow=mean_flow(outflows),
        keep_local=np.array([match.gauge.id in settings.keep_local for match in matches]),
        at_mouths=at_mouths.T,
        notes=notes,
        covered=source.covers(network.mouths),
    )
    return _with_enough_days(pairs, settings.min_days)


def _read_and_place(
    config: Config, settings: FitSettings, network: RiverNetwork, source: Discharge, days: Ints
) -> tuple[list[Match], list[Rejection]]:
    """The gauges that have enough of ``days`` and a cell within the run's window, and why the others have not."""
    gauges = read_gauges(settings.observed.expand(), config.gauges, period=days)
    check_ids(config, settings, gauges)
    usable, rejected = [], []
    for gauge in gauges:
        reason = unusable(gauge, days, settings)
        if reason:
            rejected.append(Rejection(gauge, reason))
        else:
            usable.append(gauge)
    placed, unplaced = place_gauges(usable, network, settings)
    rejected += unplaced
    covered = source.covers(np.array([match.cell for match in placed], dtype=np.int64))
    matches = []
    for match, within in zip(placed, covered, strict=True):
        if within:
            matches.append(match)
        else:
            rejected.append(Rejection(match.gauge, "outside the window of the discharge"))
    require_gauges(config.path, len(matches), rejected)
    return matches, rejected


def _with_enough_days(pairs: Pairs, min_days: int) -> Pairs:
    """Without the gauges in whose cell the run lacks too many values."""
    kept, rejected = [], []
    for number, (match, days) in enumerate(zip(pairs.matches, pairs.days, strict=True)):
        if days >= min_days:
            kept.append(number)
        else:
            reason = f"the run has values in its cell on only {days} of its days, below {min_days}"
            rejected.append(Rejection(match.gauge, reason))
    pairs = pairs.of(kept, rejected)
    require_gauges(pairs.path, len(kept), pairs.rejected)
    return pairs


def place_gauges(
    gauges: list[Gauge], network: RiverNetwork, settings: FitSettings
) -> tuple[list[Match], list[Rejection]]:
    """`match_gauges` by the limits and overrides of ``settings``. Names their rivers in ``network``.

    Warns of gauges that are placed without an area.
    """
    overrides = {name: (place.lon, place.lat) for name, place in settings.overrides.items()}
    matches, rejected = match_gauges(gauges, network, settings.max_distance_km, settings.max_area_error, overrides)
    network.add_names(names_from_gauges(network, matches))
    placed = [match.gauge for match in matches if match.gauge.id not in overrides]
    without_area = [gauge.id for gauge in placed if not gauge.area_km2 > 0]
    if without_area and network.routed:
        warn(
            f"{len(without_area)} gauges have no catchment area and go into the nearest cell, which may be on another "
            f"river: {first_few(without_area, _LISTED)}. Give their areas in a station table, or check their factors."
        )
    return matches, rejected


def unusable(gauge: Gauge, days: Ints, settings: FitSettings) -> str:
    """Why the gauge cannot be paired with a run that has ``days`` (YYYYMMDD); empty if it can."""
    if gauge.id in settings.exclude:
        return "named in fit.exclude"
    if len(gauge.days) == 0:
        return gauge.fault or "has no valid value"
    count = np.count_nonzero(~np.isnan(on_days(gauge, days)))
    if count == 0:
        return f"no overlap in time: its record runs from {_span(gauge.days)}, the fitting period from {_span(days)}"
    if count < settings.min_days:
        return f"too short a record: {count} days in common with the run, and fit.min_days is {settings.min_days}"
    return ""


def _span(days: Ints) -> str:
    return f"{Day(days[0])} to {Day(days[-1])}"


def check_ids(config: Config, settings: FitSettings, gauges: list[Gauge]) -> None:
    """Refuse a setting that names a gauge that is not there."""
    known = [gauge.id for gauge in gauges]
    named = {"overrides": tuple(settings.overrides), "exclude": settings.exclude, "keep_local": settings.keep_local}
    for key, names in named.items():
        unknown = sorted(set(names) - set(known))
        if unknown:
            near = difflib.get_close_matches(unknown[0], known, n=1)
            remedy = f"Did you mean {near[0]!r}?" if near else "`hdplugin gauges` shows the ids."
            raise HdPluginError(f"{config.path}: fit.{key} names {unknown[0]!r}, but no gauge has that id. {remedy}")
