"""The runoff, the drainage and the gauges that are assimilated."""

from collections.abc import Iterator

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...config import Config
from ...config.adjust import AdjustSettings
from ...config.fit import FitSettings
from ...errors import HdPluginError, warn
from ...files.dates import DAY
from ...files.units import WATER
from ...fit.inputs import place_gauges
from ...gauges.matching import Match, Rejection
from ...gauges.pairs import require_gauges
from ...gauges.reader import read_gauges
from ...rivers.network.river_network import MOUTH, RiverNetwork
from ..common import period
from ..weather.accumulated import as_amounts
from ..weather.fields import Field
from ..weather.finding import find_field, open_field
from ..weather.spool import spans
from ..weather.unfolded import as_series
from .factors import MIN_DAYS
from .forcing import network_grid

_DRAINAGE = ("drainage", "qsb", "ssro")


class Forcing:
    """Runoff and drainage on the network's grid, in the units of the runoff."""

    def __init__(self, settings: AdjustSettings, network: RiverNetwork) -> None:
        paths, grid = settings.input.expand(), network_grid(network)
        runoff = None if settings.variable else find_field(paths, "runoff", "qs", "sro")
        runoff = runoff or open_field(paths, settings.variable, "variable")
        self.runoff = runoff = as_amounts(as_series(runoff), settings.accumulated, "accumulated").on(grid)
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
        drainage = drainage and as_amounts(as_series(drainage), settings.accumulated, "accumulated")
        if drainage is None:
            warn(
                f"{runoff} comes without drainage, which is written as 0. If it has one, set adjust.drainage_variable."
            )
        elif drainage.name == runoff.name or not np.array_equal(drainage.stamps.seconds, runoff.stamps.seconds):
            raise HdPluginError(f"{drainage} is the runoff itself, or has other times. Give both for the same times.")
        self.fields: list[Field | None] = [runoff, drainage and drainage.in_units_of(runoff).on(grid)]
        self.network, self.holes = network, np.zeros(grid.size, dtype=bool)
        # YYYYMMDD of each record. A first one that only ends the day before the series joins the first day.
        keys = runoff.time.day_keys
        self.day_keys = np.maximum(keys, keys[1]) if runoff.step < DAY and len(keys) > 1 else keys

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

    def inflows(self, records: Ints, cells: Ints, counted: Bools) -> Iterator[Floats]:
        """For each record, runoff and drainage in m3/s of those ``cells`` that are ``counted``, (2, cell)."""
        needed = self.network.fdir.ravel()[cells] > MOUTH
        weights = self.runoff.si_factor * self.network.cell_area(cells)
        rows = (
            (row for piece in pieces for row in piece[:, cells])
            for pieces in (self._pieces(n, records) for n in range(2))
        )
        for record, *both in zip(records, *rows, strict=True):
            inflow = np.multiply(both, weights)
            if len(missing := np.argwhere(np.isnan(inflow) & needed)):
                raise HdPluginError(
                    f"{self.fields[missing[0, 0]]} is missing on {self.runoff.time.label(record)} above a gauge, in "
                    f"{self.network.describe(cells[missing[0, 1]])}. Fill it, for example with cdo setmisstonn."
                )
            yield np.where(counted & ~np.isnan(inflow), inflow, 0)


_MONTHLY = "its record is monthly, but the assimilation needs daily discharge"


def usable_gauges(config: Config, settings: AdjustSettings, network: RiverNetwork, runoff: Field) -> list[Match]:
    """The gauges that can be used, one to a cell, matched as `hdplugin fit` would."""
    rules = config.fit or FitSettings(simulated=settings.input, observed=settings.reference)
    gauges = [g for g in read_gauges(settings.reference.expand(), config.gauges) if g.id not in rules.exclude]
    days = np.unique(runoff.time.day_keys)
    counts = {g.id: np.unique(np.intersect1d(g.days, days) // 10000, return_counts=True)[1] for g in gauges}
    usable = [g for g in gauges if counts[g.id].max(initial=0) >= MIN_DAYS]
    reason = f"no overlap of {MIN_DAYS} days in any year with the runoff, {period(runoff)}"
    matches, rejected = place_gauges(usable, network, rules)
    rejected += [Rejection(g, _MONTHLY if g.monthly else reason) for g in gauges if g not in usable]
    best = {match.cell: match for match in sorted(matches, key=lambda match: counts[match.gauge.id].sum())}
    for match in matches:
        if best[match.cell] is not match:
            rejected.append(Rejection(match.gauge, f"in the same cell as {best[match.cell].gauge.id}"))
    matches = [match for match in matches if best[match.cell] is match]
    require_gauges(config.path, len(matches), rejected)
    if rejected:
        warn(f"{len(rejected)} of {len(gauges)} gauges are left out:" + "".join(f"\n  {each}" for each in rejected))
    return matches
