"""``method: assimilate``"""

from collections.abc import Iterator

import numpy as np

from ...arrays import Floats, Ints, positions
from ...config import Config
from ...config.adjust import AdjustSettings
from ...config.fit import FitSettings
from ...errors import HdPluginError, warn
from ...evaluate.skill import scores
from ...files.dates import DAY, TimeAxis, same_calendar
from ...files.table_output import aligned
from ...files.units import WATER
from ...fit.inputs import place_gauges
from ...gauges.matching import Match, Rejection
from ...gauges.pairs import on_days, require_gauges
from ...gauges.reader import read_gauges
from ...rivers.network import MOUTH, RiverNetwork
from ...rivers.network_file import read_network
from ..common import period, progress
from ..weather.fields import Field, find_field, open_field
from ..weather.output import new_output
from ..weather.spool import spans
from .factors import MIN_DAYS, Cost, Response, solve, without_warm_up
from .forcing import ForcingWriter, network_grid, read_residence_times
from .routing import Catchments, Routing

# For a network without HD's parameters.
OVERLAND_DAYS, GROUNDWATER_DAYS, RIVER_SPEED = 3.0, 30.0, 0.5  # the speed in m/s
_DRAINAGE = ("drainage", "qsb", "ssro")


def adjust(config: Config, settings: AdjustSettings) -> str:
    network = read_network(config.require("river"))
    forcing = _Forcing(settings, network)
    runoff, keys = forcing.runoff, forcing.runoff.time.day_keys
    days = np.unique(keys)
    matches = _matches(config, settings, network, runoff)
    if not same_calendar(runoff.time, TimeAxis(runoff.time.seconds, "standard")):
        warn(f"{runoff} has calendar {runoff.time.calendar}. Its {len(days)} days are paired with the gauges by date.")
    observed = np.array([on_days(match.gauge, days) for match in matches]).T
    catchments = Catchments.above(network, np.array([match.cell for match in matches]))
    lags = _residence_days(network, catchments.cells)
    routing = Routing(catchments, lags * DAY / runoff.step)
    trusted = without_warm_up(observed, days // 10000, lags[1].mean())
    zones = np.full(network.fdir.size, -1)
    zones[catchments.cells] = catchments.zone
    years = np.unique(days // 10000)
    _spin_up(routing, forcing, catchments.cells)
    before, after = np.empty((2, *observed.shape))
    factors, idle, unfinished = np.empty((len(years), len(matches))), 0, 0
    with new_output(config, runoff.files[0]) as dataset:
        writer = ForcingWriter(dataset, network, runoff, zones, [match.gauge.id for match in matches])
        for row, year in enumerate(progress(years, "year", len(years))):
            records, its_days = np.flatnonzero(keys // 10000 == year), np.flatnonzero(days // 10000 == year)
            day_of = positions(days[its_days], keys[records])
            taps = np.zeros((3, len(its_days), len(routing.tap_zone)))
            for day, inflow in zip(day_of, forcing.inflows(records, catchments.cells), strict=True):
                taps[:, day] += routing.step(inflow)
            forced, carried, raw = taps / np.bincount(day_of)[:, None]
            response = Response(forced, carried, routing.tap_gauge, routing.tap_zone)
            cost = Cost(response, trusted[its_days], catchments.next_gauges(), settings.factor_limits)
            factors[row], converged = solve(cost, settings.factor_limits)
            idle, unfinished = idle + int((~cost.active).sum()), unfinished + (not converged)
            before[its_days], after[its_days] = response.at_gauges(forced + raw), response.discharge(factors[row])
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
        names = ", ".join([match.gauge.id for match, at in zip(matches, limited.any(axis=0), strict=True) if at][:50])
        warn(f"{limited.sum()} of {factors.size} factors lie on adjust.factor_limits. Check the gauges {names}.")
    if holes := int((forcing.holes & (network.fdir.ravel() > MOUTH)).sum()):
        warn(f"{runoff}: {holes:,} land cells outside the gauged catchments have missing values, written as 0.")
    old, new = scores(before, observed), scores(after, observed)
    columns = (factors.min(axis=0), factors.max(axis=0), old.bias, new.bias, old.kge, new.kge)
    rows = [(m.gauge.id, round(m.area_km2), *row) for m, row in zip(matches, np.round(columns, 3).T + 0.0, strict=True)]
    header = ("gauge", "km2", "least factor", "greatest", "raw bias %", "bias %", "raw KGE", "KGE")
    return (
        f"{aligned(header, rows)}\n{settings.output}: runoff and drainage for {len(years)} years in "
        f"{runoff.units.text}; HD needs ufakru = {runoff.si_factor:.10g}"
    )


class _Forcing:
    """Runoff and drainage on the network's grid, in the units of the runoff."""

    def __init__(self, settings: AdjustSettings, network: RiverNetwork) -> None:
        paths, grid = settings.input.expand(), network_grid(network)
        runoff = None if settings.variable else find_field(paths, "runoff", "qs", "sro")
        self.runoff = runoff = (runoff or open_field(paths, settings.variable, "variable")).on(grid)
        if runoff.units.kind != WATER:
            raise HdPluginError(
                f"{runoff} has units {runoff.units.text!r}, which are no water flux. "
                "Give it units such as m s-1, mm/day or kg m-2 s-1."
            )
        runoff.require_series()
        if DAY % runoff.step or len(np.flatnonzero(np.abs(np.diff(runoff.time.seconds) / runoff.step - 1) > 0.01)):
            raise HdPluginError(f"{runoff} has gaps in time, or less than a record a day. Give an unbroken series.")
        name = settings.drainage_variable
        drainage = open_field(paths, name, "drainage_variable") if name else find_field(paths, *_DRAINAGE)
        if drainage is None:
            warn(
                f"{runoff} comes without drainage, which is written as 0. If it has one, set adjust.drainage_variable."
            )
        elif drainage.name == runoff.name or not np.array_equal(drainage.time.seconds, runoff.time.seconds):
            raise HdPluginError(f"{drainage} is the runoff itself, or has other times. Give both for the same times.")
        self.fields: list[Field | None] = [runoff, drainage and drainage.in_units_of(runoff).on(grid)]
        self.network, self.holes = network, np.zeros(grid.size, dtype=bool)

    def _pieces(self, number: int, records: Ints) -> Iterator[Floats]:
        if (field := self.fields[number]) is not None:
            return field.read(records)
        return (np.zeros((stop - start, len(self.holes))) for start, stop in spans(len(records), len(self.holes)))

    def filled(self, number: int, records: Ints) -> Iterator[Floats]:
        """Runoff (0) or drainage (1) in (record, cell) pieces, with 0 for missing."""
        for piece in self._pieces(number, records):
            missing = np.isnan(piece)
            self.holes |= missing.any(axis=0)
            yield np.where(missing, 0, piece)

    def inflows(self, records: Ints, cells: Ints) -> Iterator[Floats]:
        """For each record, runoff and drainage of the land among ``cells`` in m3/s, (2, cell)."""
        land = self.network.fdir.ravel()[cells] > MOUTH
        weights = self.runoff.si_factor * self.network.row_area()[cells // self.network.shape[1]]
        rows = (
            (row for piece in pieces for row in piece[:, cells])
            for pieces in (self._pieces(n, records) for n in range(2))
        )
        for record, *both in zip(records, *rows, strict=True):
            inflow = np.where(land, np.multiply(both, weights), 0)
            if len(missing := np.argwhere(np.isnan(inflow))):
                raise HdPluginError(
                    f"{self.fields[missing[0, 0]]} is missing on {self.runoff.time.label(record)} above a gauge, in "
                    f"{self.network.describe(cells[missing[0, 1]])}. Fill it, for example with cdo setmisstonn."
                )
            yield inflow


def _matches(config: Config, settings: AdjustSettings, network: RiverNetwork, runoff: Field) -> list[Match]:
    """The gauges that can be used, one to a cell, matched as `hdplugin fit` would."""
    rules = config.fit or FitSettings(simulated=settings.input, observed=settings.reference)
    gauges = [g for g in read_gauges(settings.reference.expand(), config.gauges) if g.id not in rules.exclude]
    days = np.unique(runoff.time.day_keys)
    counts = {g.id: np.unique(np.intersect1d(g.days, days) // 10000, return_counts=True)[1] for g in gauges}
    usable = [g for g in gauges if counts[g.id].max(initial=0) >= MIN_DAYS]
    reason = f"no overlap of {MIN_DAYS} days in any year with the runoff, {period(runoff)}"
    matches, rejected = place_gauges(usable, network, rules)
    rejected += [Rejection(gauge, reason) for gauge in gauges if gauge not in usable]
    best = {match.cell: match for match in sorted(matches, key=lambda match: counts[match.gauge.id].sum())}
    for match in matches:
        if best[match.cell] is not match:
            rejected.append(Rejection(match.gauge, f"in the same cell as {best[match.cell].gauge.id}"))
    matches = [match for match in matches if best[match.cell] is match]
    require_gauges(config.path, len(matches), rejected)
    if rejected:
        warn(f"{len(rejected)} of {len(gauges)} gauges are left out:" + "".join(f"\n  {each}" for each in rejected))
    return matches


def _residence_days(network: RiverNetwork, cells: Ints) -> Floats:
    if (days := read_residence_times(network, cells)) is not None:
        return days
    across = np.sqrt(network.row_area())[cells // network.shape[1]]
    return np.array(np.broadcast_arrays(OVERLAND_DAYS, GROUNDWATER_DAYS, across / RIVER_SPEED / DAY))


def _spin_up(routing: Routing, forcing: _Forcing, cells: Ints) -> None:
    """From the balance with the first twelve months' mean through those months, if there are that many."""
    keys = forcing.runoff.time.day_keys
    records = np.flatnonzero(keys < keys[0] + 10000)
    routing.settle(np.asarray(sum(forcing.inflows(records, cells))) / len(records))
    if len(records) * forcing.runoff.step >= 360 * DAY:
        for inflow in forcing.inflows(records, cells):
            routing.step(inflow)
