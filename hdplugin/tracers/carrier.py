"""Tracers on their way from the mouths to the ocean's cells.

What adds up, a load or flow times temperature, takes the water's way: the same links with the same weights, and the
same cap. Only the output divides it by the water again.
"""

from dataclasses import dataclass, fields

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from ..arrays import Bools, Floats, Ints, positions
from ..errors import HdPluginError, warn
from ..ocean.output.tracer_variables import Per
from ..ocean.output.writer import OceanFormat
from ..rivers.discharge.source import Discharge
from ..rivers.network.river_network import RiverNetwork
from ..sphere import unit_vectors
from ..step.setup import Setup
from .budget import TracerBudget, largest
from .reader import Supply, Tracers

LARGE_RIVER = 0.05  # of a month's water: too much to guess a value for
LARGE_LOSS = 0.01  # of a month's load
_NAMED = 10  # rivers that a month remembers for a warning


class Carrier:
    """One process's tracers. Call `carry` after each step, and `take_budgets` after each month. Not collective."""

    def __init__(self, tracers: Tracers, setup: Setup, discharge: Discharge, layout: OceanFormat, sites: Ints) -> None:
        """``sites``: the number of the mouth or sink for each of the step's values."""
        mapping = setup.mapping
        assert mapping
        self._layout, self._cap = layout, setup.cap
        self._at = np.argsort(sites)[tracers.mouths]
        link_places = positions(setup.targets, mapping.target), positions(tracers.mouths, mapping.source)
        self._links = csr_array((mapping.weight, link_places), shape=(len(setup.targets), len(tracers.mouths)))
        self._shown = mapping.ocean.shown_cells(setup.targets)[1]
        rivers = _Rivers(setup.network, setup.network.mouths[tracers.mouths], setup.linked[tracers.mouths], discharge)
        self._cargoes = [
            _Cargo(supply, rivers, needs_water=layout.tracers[supply.tracer].per is Per.WATER)
            for supply in tracers.supplies
        ]

    def carry(self, record: int, seconds: int, raw: Floats, leaving: Floats) -> Floats:
        """(1 + tracer, place): m3/s and each tracer's rate at the places of the layout.

        ``raw`` is the uncorrected flow of the input's ``record`` and ``leaving`` the corrected one, (site,) in m3/s.
        """
        raw, flow = raw[self._at], leaving[self._at]
        rates = [cargo.rates(record, seconds, raw, flow) for cargo in self._cargoes]
        at_targets = np.ascontiguousarray((self._links @ np.column_stack([flow, *rates])).T)
        if self._cap:
            self._cap.apply(at_targets[0], at_targets[1:])
        for cargo, delivered in zip(self._cargoes, at_targets[1:].sum(axis=1).tolist(), strict=True):
            cargo.delivered += delivered * seconds
        return np.array([self._layout.gather(row) for row in at_targets[:, self._shown]])

    def take_budgets(self, binding: bool) -> list[TracerBudget]:
        """Those of the steps since the last call. If ``binding``, refuse sources that lack too much."""
        return [cargo.take_budget(binding) for cargo in self._cargoes]


class _Rivers:
    """The rivers that carry tracers."""

    def __init__(self, network: RiverNetwork, cells: Ints, linked: Bools, discharge: Discharge) -> None:
        self.network = network
        self.cells = cells
        self.linked = linked
        self.discharge = discharge
        days = np.maximum.accumulate(discharge.time.middles().day_keys)
        self._periods = {"month": days // 100, "year": days // 10000}
        self.points = unit_vectors(*network.position(cells))

    def same_period(self, record: int, period: str) -> range:
        """The flow's records of the same ``month`` or ``year``."""
        keys = self._periods[period]
        return range(*np.searchsorted(keys, [keys[record], keys[record] + 1]).tolist())

    def describe(self, river: int) -> str:
        return self.network.describe(self.cells[river])

    def ranked(self, amounts: Floats) -> dict[str, float]:
        """The largest, as `TracerBudget` holds them."""
        order = np.argsort(-amounts, kind="stable")[:_NAMED]
        return {str(self.cells[river]): float(amounts[river]) for river in order if amounts[river] > 0}


@dataclass(eq=False)
class _Sums:
    """For each river, since the last budget."""

    raw: Floats  # the tracer's amounts, as in `TracerBudget`
    corrected: Floats
    without_flow: Floats
    water: Floats  # m3
    moved: Floats  # m3 in either direction
    guessed: Floats  # m3 of those for which the source has no value


class _Cargo:
    """One tracer: its values for a month or a year of records, and the sums of its budget for each river."""

    def __init__(self, supply: Supply, rivers: _Rivers, needs_water: bool) -> None:
        """``needs_water``: the output holds concentrations, so a load cannot enter without flow."""
        self._supply, self._rivers, self._needs_water = supply, rivers, needs_water
        self._held = range(0)
        self._values = np.empty((0, 0))
        self._missing = np.empty((0, 0), dtype=bool)
        self._stand_ins: tuple[bytes, Ints] | None = None  # the last pattern of missing values, and the nearest rivers
        self._start_budget()

    def _start_budget(self) -> None:
        self._sums = _Sums(*np.zeros((len(fields(_Sums)), len(self._rivers.cells))))
        self._last_record = 0
        self.delivered = 0.0  # summed over the ocean's cells, so that the budget shows what the links and the cap did

    def rates(self, record: int, seconds: int, raw: Floats, flow: Floats) -> Floats:
        """What leaves each river per second, from its flow before and after the correction."""
        if record not in self._held:
            self._read_from(record)
        supply = self._supply
        values = self._values[record - self._held.start]
        if supply.is_load:
            raw_rates = values
            scaled = values * np.divide(flow, raw, out=np.ones(len(raw)), where=raw != 0)
        else:
            raw_rates = values * raw
            scaled = values * flow
        rates = raw_rates if supply.keeps_load else scaled

        self._last_record = record
        self._sums.raw += raw_rates * seconds
        self._sums.corrected += rates * seconds
        self._sums.water += flow * seconds
        moved = np.abs(flow) * seconds
        self._sums.moved += moved
        self._sums.guessed += np.where(self._missing[record - self._held.start], moved, 0.0)
        if supply.is_load or supply.keeps_load:
            stranded = np.where(rates * flow <= 0, rates, 0.0)
            self._sums.without_flow += stranded * seconds
            if self._needs_water:
                return rates - stranded
        return rates

    def _read_from(self, record: int) -> None:
        period = self._supply.settings.follow_flow
        self._held = self._rivers.same_period(record, period or "month")
        values = self._supply.read(self._held)
        self._missing = np.isnan(values)
        if self._supply.is_load:
            values = np.where(self._missing, 0.0, values)
        else:
            for row in np.flatnonzero(self._missing.any(axis=1)):
                values[row] = self._from_nearest(values[row], self._missing[row])
        self._values = self._following_flow(values) if period else values

    def _from_nearest(self, values: Floats, missing: Bools) -> Floats:
        """A river without a value takes that of the nearest one with any."""
        if missing.all():
            return np.zeros(len(values))  # `take_budget` refuses this
        if self._stand_ins is None or self._stand_ins[0] != missing.tobytes():
            points = self._rivers.points
            known = np.flatnonzero(~missing)
            nearest = np.arange(len(values))
            nearest[missing] = known[KDTree(points[known]).query(points[missing])[1]]
            self._stand_ins = missing.tobytes(), nearest
        return values[self._stand_ins[1]]

    def _following_flow(self, loads: Floats) -> Floats:
        """The same load in all, in proportion to the uncorrected flow. A river that never flows keeps its own."""
        discharge, held = self._rivers.discharge, self._held
        flows = np.array(list(discharge.read(self._rivers.cells, held.start, held.stop)))
        flows = np.where(flows > 0, flows, 0.0)
        seconds = np.diff(discharge.time.intervals()[held.start : held.stop]).ravel()
        water = seconds @ flows
        concentration = np.divide(seconds @ loads, water, out=np.zeros(len(water)), where=water > 0)
        return np.where(water > 0, concentration * flows, loads)

    def take_budget(self, binding: bool) -> TracerBudget:
        rivers, linked = self._rivers, self._rivers.linked
        guessed = np.where(linked, self._sums.guessed, 0.0)
        without_flow = np.where(linked, self._sums.without_flow, 0.0)
        if binding:
            self._require_values(guessed)
        if binding and self._needs_water:
            self._require_flow(without_flow)
        tracer = self._supply.tracer
        budget = TracerBudget(
            name=tracer.name,
            unit="degC m3" if tracer.is_temperature else tracer.unit,
            raw=float(self._sums.raw.sum()),
            corrected=float(self._sums.corrected.sum()),
            delivered=self.delivered,
            unlinked=float(self._sums.corrected[~linked].sum()),
            without_flow=float(without_flow.sum()),
            water=float(self._sums.water[linked].sum()),
            water_without_value=float(guessed.sum()),
            rivers_without_value=rivers.ranked(guessed),
            rivers_without_flow=rivers.ranked(without_flow),
        )
        self._start_budget()
        return budget

    def _month(self) -> str:
        return self._rivers.discharge.time.label(self._last_record)[:7]

    def _require_values(self, guessed: Floats) -> None:
        supply, name = self._supply, self._supply.tracer.name
        total = self._sums.moved[self._rivers.linked].sum()
        # Tables of loads leave out most creeks, but a concentration should be known for most of the water.
        mostly_guessed = guessed.sum() > total / 2 and not supply.is_load
        if guessed.max() > LARGE_RIVER * total or mostly_guessed:
            river = int(guessed.argmax())
            raise HdPluginError(
                f"{supply.source.origin}: has no {name} for {100 * guessed.sum() / total:.3g} % of the water in "
                f"{self._month()}, above all for {self._rivers.describe(river)}. Add the missing values, or set "
                f"tracers.{name}.value to one in {supply.source.units.text} for all that it lacks."
            )

    def _require_flow(self, without_flow: Floats) -> None:
        name = self._supply.tracer.name
        total = np.abs(self._sums.corrected[self._rivers.linked]).sum()
        if without_flow.sum() > LARGE_LOSS * total:
            river = self._rivers.describe(int(without_flow.argmax()))
            raise HdPluginError(
                f"{self._supply.source.origin}: {100 * without_flow.sum() / total:.3g} % of the load of {name} in "
                f"{self._month()} comes without flow, above all at {river}, "
                f"but the ocean model takes it only as a concentration. {_remedy_for_dry_rivers(self._supply)}"
            )


def _remedy_for_dry_rivers(supply: Supply) -> str:
    key = f"tracers.{supply.tracer.name}"
    if supply.is_load and supply.settings.follow_flow != "year":
        return f"Set {key}.follow_flow to year, which moves it to the times with flow."
    if supply.keeps_load:
        return f"If the correction dries the river, set {key}.keep to concentration. Otherwise remove its load."
    return "Remove the load of rivers that never flow."


def warn_of_shortfalls(
    tracers: Tracers, budgets: list[TracerBudget], network: RiverNetwork, layout: OceanFormat
) -> None:
    """At the end of a replay, of what was too little to stop it."""
    for supply, budget in zip(tracers.supplies, budgets, strict=True):
        _warn_of(supply, budget, network, needs_water=layout.tracers[supply.tracer].per is Per.WATER)


def _warn_of(supply: Supply, budget: TracerBudget, network: RiverNetwork, needs_water: bool) -> None:
    name = supply.tracer.name
    if budget.water_without_value:
        share = 100 * budget.water_without_value / max(abs(budget.water), budget.water_without_value)
        instead = "They bring none" if supply.is_load else "They take that of the nearest river"
        warn(
            f"{supply.source.origin}: has no {name} for rivers with {share:.3g} % of the water, above all "
            f"{largest(budget.rivers_without_value, network)}. {instead}; tracers.{name}.value would give them another."
        )
    if budget.rivers_without_flow:
        share = 100 * budget.without_flow / (budget.corrected - budget.unlinked)
        fate = "is not delivered" if needs_water else "enters without water"
        warn(
            f"{supply.source.origin}: {share:.3g} % of the load of {name} comes without flow and {fate}, above all at "
            f"{largest(budget.rivers_without_flow, network)}. {_remedy_for_dry_rivers(supply)}"
        )
