"""``method: assimilate``"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ...arrays import Bools, Floats, Ints, positions
from ...config import Config
from ...config.adjust import AdjustSettings
from ...errors import warn
from ...evaluate.skill import scores
from ...files.dates import DAY, TimeAxis, same_calendar
from ...files.table_output import aligned
from ...gauges.matching import Match
from ...gauges.pairs import on_days
from ...rivers.network.reader import read_config_network
from ...rivers.network.river_network import MOUTH, RiverNetwork
from ..common import progress, with_notes
from ..weather.output import new_output
from .factors import MIN_DAYS, Cost, Response, solve, without_warm_up
from .forcing import ForcingWriter, read_residence_times
from .inputs import Forcing, usable_gauges
from .routing import Catchments, Routing

# For a network without HD's parameters.
OVERLAND_DAYS, GROUNDWATER_DAYS, RIVER_SPEED = 3.0, 30.0, 0.5  # the speed in m/s
MIN_CELLS = 10  # of a catchment whose gauge is compared with what HD reports in its cell
_LISTED = 20  # gauges in one message


def adjust(config: Config, settings: AdjustSettings) -> str:
    network = read_config_network(config)
    forcing = Forcing(settings, network)
    runoff, keys = forcing.runoff, forcing.day_keys
    days, years = np.unique(keys), np.unique(keys // 10000)
    matches = usable_gauges(config, settings, network, runoff)
    ids = np.array([match.gauge.id for match in matches])
    if not same_calendar(runoff.time, TimeAxis(runoff.time.seconds, "standard")):
        warn(f"{runoff} has calendar {runoff.time.calendar}. Its {len(days)} days are paired with the gauges by date.")
    observed = np.array([on_days(match.gauge, days) for match in matches]).T
    catchments = Catchments.above(network, np.array([match.cell for match in matches]))
    lags = _residence_days(network, catchments.cells)
    at_inflow, counted = _as_hd_reports(network, catchments, ids)
    routing = Routing(catchments, lags * DAY / runoff.step, at_inflow)
    error = settings.gauge_error if settings.cost == "volume" else None
    trusted = observed if error else without_warm_up(observed, days // 10000, lags[1].mean())
    zones = np.full(network.fdir.size, -1)
    zones[catchments.cells] = catchments.zone

    def inflows(records: Ints) -> Iterator[Floats]:
        return forcing.inflows(records, catchments.cells, counted)

    _spin_up(routing, inflows, np.flatnonzero(keys < keys[0] + 10000), runoff.step)
    before, after = np.empty((2, *observed.shape))
    factors, idle, unfinished = np.empty((len(years), len(matches))), 0, 0
    with new_output(config, runoff.files[0]) as dataset:
        writer = ForcingWriter(dataset, network, runoff, years, zones, ids.tolist())
        for row, year in enumerate(progress(years, "year", len(years))):
            records, its_days = np.flatnonzero(keys // 10000 == year), np.flatnonzero(days // 10000 == year)
            day_of = positions(days[its_days], keys[records])
            taps = np.zeros((3, len(its_days), len(routing.tap_zone)))
            for day, inflow in zip(day_of, inflows(records), strict=True):
                taps[:, day] += routing.step(inflow)
            forced, carried, raw = taps / np.bincount(day_of)[:, None]
            response = Response(forced, carried, raw, routing.tap_gauge, routing.tap_zone)
            cost = Cost(response, trusted[its_days], catchments.next_gauges(), settings.factor_limits, error)
            factors[row], converged = solve(cost, settings.factor_limits)
            idle, unfinished = idle + int((~cost.active).sum()), unfinished + (not converged)
            before[its_days], after[its_days] = response.uncorrected(), response.discharge(factors[row])
            routing.end_year(factors[row])
            writer.write_year(year, int(records[0]), factors[row], [forcing.filled(n, records) for n in range(2)])
    if idle:
        warn(
            f"{idle} of {factors.size} gauge-years have fewer than {MIN_DAYS} days. Their sub-catchments take the "
            "factor of the next gauge downstream, or 1."
        )
    if unfinished:
        warn(f"in {unfinished} of {len(years)} years the search ended short of the minimum. Check the scores.")
    if (limited := np.isclose(factors[..., None], settings.factor_limits).any(axis=-1) & (factors != 1)).any():
        names = ", ".join(ids[limited.any(axis=0)][:_LISTED])
        warn(f"{limited.sum()} of {factors.size} factors lie on adjust.factor_limits. Check the gauges {names}.")
    if holes := int((forcing.holes & (network.fdir.ravel() > MOUTH)).sum()):
        warn(f"{runoff}: {holes:,} land cells outside the gauged catchments have missing values, written as 0.")
    _check_volumes(settings, ids, days // 10000, after, observed)
    return with_notes(
        f"{_table(matches, factors, before, after, observed)}\n{settings.output}: runoff and drainage for "
        f"{len(years)} years in {runoff.units.text}; HD needs ufakru = {runoff.si_factor:.10g}",
        *forcing.fields,
    )


def _as_hd_reports(network: RiverNetwork, catchments: Catchments, ids: Any) -> tuple[Bools, Bools]:
    """Which gauges see the inflow of their cell, (gauge,), and which cells' own runoff counts, (cell,).

    HD reports a cell's inflow, and adds its own runoff only where the river ends. In a small catchment, that leaves
    out so much of the land that factors to make up for it would invent water.
    """
    counted = network.fdir.ravel()[catchments.cells] > MOUTH
    below, cells = catchments.next_gauges(), catchments.cell_counts()
    large = cells >= MIN_CELLS
    # Close above such a gauge, the outflow would leave the missing cell to the little land between the two.
    large |= (below >= 0) & large[below] & (cells[below] < 2 * cells)
    flows_on = network.downstream(catchments.cells[catchments.gauges]) >= 0
    counted[catchments.gauges[large]] = True
    if (small := ~large & flows_on).any():
        warn(
            f"{small.sum()} of {len(ids)} gauges drain fewer than {MIN_CELLS} cells and are fitted to the outflow of "
            f"their cell, which HD reports one cell downstream: {', '.join(ids[small][:_LISTED])}."
        )
    return large & flows_on, counted


def _residence_days(network: RiverNetwork, cells: Ints) -> Floats:
    if (days := read_residence_times(network, cells)) is not None:
        return days
    across = np.sqrt(network.cell_area(cells))
    return np.array(np.broadcast_arrays(OVERLAND_DAYS, GROUNDWATER_DAYS, across / RIVER_SPEED / DAY))


def _spin_up(routing: Routing, inflows: Callable[[Ints], Iterator[Floats]], records: Ints, step: float) -> None:
    """From the balance with the mean of the first twelve months' ``records`` through those, if there are that many."""
    routing.settle(np.asarray(sum(inflows(records))) / len(records))
    if len(records) * step >= 360 * DAY:
        for inflow in inflows(records):
            routing.step(inflow)


def _check_volumes(settings: AdjustSettings, ids: Any, years: Ints, routed: Floats, observed: Floats) -> None:
    """Warn where the corrected flow (day, gauge) misses a gauge's yearly volume, the most water first."""
    used, firsts = np.isfinite(observed), np.unique(years, return_index=True)[1]
    days, ours, theirs = (np.add.reduceat(np.where(used, each, 0), firsts) for each in (1, routed, observed))
    excess = np.where(days >= MIN_DAYS, ours - theirs, 0) / np.maximum(days, 1)
    missed = np.abs(excess) * days > settings.gauge_error * np.maximum(theirs, 1e-6 * days)
    if not missed.any():
        return
    lines, worst = [], np.abs(excess * missed)
    for gauge in np.argsort(-worst.max(axis=0), kind="stable")[: min(_LISTED, missed.any(axis=0).sum())]:
        at = worst[:, gauge].argmax(), gauge
        lines.append(f"{ids[gauge]}: {excess[at]:+.3g} m3/s on {theirs[at] / days[at]:.4g} in {years[firsts[at[0]]]}")
    remedy = (
        "Set adjust.cost to volume to keep it."
        if settings.cost == "daily"
        else "Check these gauges against their neighbours on the river, and leave out a wrong one with fit.exclude."
    )
    warn(
        f"in {missed.sum()} of {(days >= MIN_DAYS).sum()} gauge-years the corrected flow misses the observed volume "
        f"by more than {100 * settings.gauge_error:g} %. {remedy} The worst year of each:\n  " + "\n  ".join(lines)
    )


def _table(matches: list[Match], factors: Floats, before: Floats, after: Floats, observed: Floats) -> str:
    old, new = scores(before, observed), scores(after, observed)
    columns = (factors.min(axis=0), factors.max(axis=0), old.bias, new.bias, old.kge, new.kge)
    rows = [(m.gauge.id, round(m.area_km2), *row) for m, row in zip(matches, np.round(columns, 3).T + 0.0, strict=True)]
    return aligned(("gauge", "km2", "least factor", "greatest", "raw bias %", "bias %", "raw KGE", "KGE"), rows)
