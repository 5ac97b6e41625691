"""Stored records through the step."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ..arrays import Floats, positions
from ..errors import HdPluginError
from ..files.dates import format_date, seconds_of
from ..ocean.areas import spacing_areas
from ..ocean.grid import WATER_DENSITY
from ..step.budget import Budget, add_budgets
from ..step.parallel import Group
from ..step.setup import Setup
from ..step.stepper import Stepper
from .job import Job
from .river_output import RiverFormat


@dataclass(frozen=True)
class Summary:
    """What a stretch of a replay has to report."""

    budget: Budget
    filled: int  # missing values that `replay.missing` turned into 0
    peak: tuple[float, int]  # the highest flux in kg m-2 s-1 and its ocean cell; (0, -1) if unknown

    def lines(self, setup: Setup) -> list[str]:
        """For printing, ending with the budget."""
        (flux, cell), lines = self.peak, []
        if setup.mapping and cell >= 0:
            lines.append(f"Peak flux: {flux:.4g} kg m-2 s-1 in {setup.mapping.ocean.describe(cell)}")
        if self.filled:
            lines.append(f"{self.filled} missing values at mouths and sinks were taken as 0")
        return [*lines, str(self.budget)]

    def as_json(self) -> dict[str, Any]:
        return asdict(self)

    @staticmethod
    def from_json(data: dict[str, Any]) -> "Summary":
        basins = {name: Budget(**part) for name, part in data["budget"]["basins"].items()}
        return Summary(Budget(**(data["budget"] | {"basins": basins})), data["filled"], tuple(data["peak"]))

    @staticmethod
    def total(parts: list["Summary"]) -> "Summary":
        budget = add_budgets([part.budget for part in parts])
        return Summary(budget, sum(part.filled for part in parts), max(part.peak for part in parts))


class Stream:
    """One process's stepper over the whole grids. Ranks share out time, so nothing here is collective."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self.stepper = stepper = Stepper(job.setup, Group())
        self._cells, self._filled = stepper.cells, 0
        self._highest = np.zeros(len(stepper.ledger.delivered))
        self._areas = self._target_areas()
        river = next((output.layout for output in job.outputs if isinstance(output.layout, RiverFormat)), None)
        if river:  # it shows the open sea too, so more cells are read
            self._cells = np.concatenate([stepper.cells, np.setdiff1d(river.places, stepper.cells)])
            self._river_order = np.argsort(self._cells)
            self._others = positions(river.places, stepper.others[0])

    def _target_areas(self) -> Floats | None:
        setup = self._job.setup
        if setup.mapping is None:
            return None
        ocean = setup.mapping.ocean
        if ocean.area is not None:
            return ocean.area.ravel()[setup.targets]
        has_rows = ocean.mesh is None and len(ocean.shape) == 2
        return spacing_areas(ocean.lon, ocean.lat, setup.targets) if has_rows else None

    def steps(self, first: int, end: int, threads: int = 0) -> Iterator[list[Floats]]:
        """Run input records ``first`` to ``end``. For each, yield new arrays with the values of every output."""
        job, stepper, ledger = self._job, self.stepper, self.stepper.ledger
        start = job.timeline.warm_up(first) if stepper.daily_mean else first
        records = job.source.read(self._cells, start, end, threads)
        for record, date, values in zip(range(start, end), self._dates(start, end), records, strict=True):
            ledger.raw[:] = values[: len(ledger.raw)]
            if job.settings.missing == "zero":
                missing = np.isnan(ledger.raw)
                ledger.raw[missing] = 0.0
                self._filled += int(missing.sum()) if record >= first else 0
            if stepper.daily_mean and record == start:
                stepper.daily_mean.history.clear()
            try:
                needed = stepper.check(date)
            except HdPluginError as error:
                hint = " Or set replay.missing to zero." if np.isnan(ledger.raw).any() else ""
                raise HdPluginError(f"{job.source.path_of(record)}: {error}{hint}") from None
            if stepper.daily_mean and record < first:
                stepper.daily_mean.push(seconds_of(date), ledger.raw)
                continue
            stepper.correct(needed)
            try:
                stepper.deliver(ledger.corrected, ledger.lost, ledger.delivered)
                stepper.book()
            except HdPluginError as error:
                raise HdPluginError(f"{error} This was on {format_date(date)}.") from None
            np.maximum(self._highest, ledger.delivered, out=self._highest)
            yield [self._values(output.layout, values, needed) for output in job.outputs]

    def _dates(self, start: int, end: int) -> Iterator[Any]:
        for first in range(start, end, 1000):
            yield from self._job.source.time[first : min(first + 1000, end)].dates()

    def _values(self, layout: Any, read: Floats, date: Any) -> Floats:
        stepper, ledger = self.stepper, self.stepper.ledger
        if not isinstance(layout, RiverFormat):
            assert stepper.delivery
            return stepper.delivery.values(ledger.delivered).copy()
        read[: len(ledger.raw)] = ledger.corrected
        values = np.nan_to_num(read[self._river_order], copy=False)  # open sea may be masked
        flow = values[self._others]
        corrected = np.empty_like(flow)
        stepper.others[2].run(flow, flow, date, corrected)
        values[self._others[self._others >= 0]] = corrected[self._others >= 0]
        return values

    def peak_flux(self) -> Floats | None:
        """The highest flux so far at each target in kg m-2 s-1; None without an ocean or areas."""
        if self._areas is None or not (usable := self._areas > 0).any():
            return None
        return np.divide(WATER_DENSITY * self._highest, self._areas, out=np.zeros(len(usable)), where=usable)

    def take_summary(self) -> Summary:
        """Report the steps since the last call."""
        flux = self.peak_flux()
        peak = (0.0, -1) if flux is None else (float(flux.max()), int(self._job.setup.targets[flux.argmax()]))
        summary = Summary(self.stepper.ledger.budget(), self._filled, peak)
        self.stepper.ledger.clear()
        self._filled, self._highest[:] = 0, 0.0
        return summary
