"""Stored records through the step."""

import dataclasses
import math
from collections.abc import Iterable, Iterator
from functools import cached_property

import cftime
import numpy as np

from ..arrays import Bools, Floats, positions
from ..errors import HdPluginError
from ..files.dates import format_date, seconds_of
from ..ocean.grid.areas import spacing_areas
from ..ocean.grid.ocean_grid import WATER_DENSITY
from ..ocean.output.writer import Format
from ..remap.renewal import HARMLESS_FLUX
from ..rivers.discharge.window import masked_out
from ..step.parallel import Group
from ..step.stepper import Stepper
from .job import Job
from .missing import Gaps
from .river_output import RiverFormat
from .summary import Summary

_DATES_AT_ONCE = 100  # making them one by one is slow, and a century of hours at once takes much memory


class Stream:
    """One process's stepper over the whole grids. Ranks share out time, so nothing here is collective."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self.stepper = stepper = Stepper(job.setup, Group(), watch_time=False)
        self._cells = stepper.cells
        self._zeros = 0  # how many missing values were taken as 0
        self._gaps = Gaps.none(0 if job.settings.missing == "error" else len(stepper.sites))
        if job.mean_year:
            self._fillable = positions(job.mean_year.sites, stepper.sites)
        self._outside = np.flatnonzero(~job.source.covers(stepper.cells))  # of the input's window
        self._highest = np.zeros(len(stepper.ledger.delivered))
        self._areas = self._target_areas()
        self._carrier = job.tracer_carrier(stepper.sites)
        self._is_own = True  # whether the last record is in the budget
        river = next((output.layout for output in job.outputs if isinstance(output.layout, RiverFormat)), None)
        if river:  # it shows the open sea too, so more cells are read
            self._cells = np.concatenate([stepper.cells, np.setdiff1d(river.places, stepper.cells)])
            self._river_order = np.argsort(self._cells)
            self._others = positions(river.places, stepper.others.cells)

    def _target_areas(self) -> Floats | None:
        setup = self._job.setup
        if setup.mapping is None:
            return None
        ocean = setup.mapping.ocean
        if ocean.area is not None:
            return ocean.area.ravel()[setup.targets]
        has_rows = ocean.mesh is None and len(ocean.shape) == 2
        return spacing_areas(ocean.lon, ocean.lat, setup.targets) if has_rows else None

    @cached_property
    def _masked(self) -> Bools:
        setup = self._job.setup
        matter = setup.linked[self.stepper.sites] if setup.mapping else None
        return masked_out(self._job.source, setup.network, self.stepper.cells, matter)

    def begin(self, threads: int = 0) -> None:
        """Bring the correction's state to the first record that is computed."""
        beginning, first = self._job.beginning, self._job.timeline.computed.start
        if self.stepper.state is None:
            return
        self._restore(beginning.state)
        if beginning.record < first:
            self.skim(beginning.record, first, self.read(beginning.record, first, threads))

    def _restore(self, state: Floats | None) -> None:
        """From (row, site) in the order of the set-up."""
        assert self.stepper.state
        self.stepper.state.restore(None if state is None else state[:, self.stepper.sites])

    def read(self, first: int, end: int, threads: int = 0) -> Iterator[Floats]:
        """The input that `steps` needs for these records."""
        return self._job.source.read(self._cells, self._start(first), end, threads)

    def record_bytes(self) -> int:
        """The size of what `read` gives for one record."""
        return 8 * len(self._cells)

    def steps(self, first: int, end: int, read: Iterable[Floats] | None = None) -> Iterator[list[Floats]]:
        """Run input records ``first`` to ``end``. For each, yield new arrays with the values of every output.

        With tracers, what `Carrier.carry` gives follows those.

        A correction with state goes on from the state it is in.
        """
        stepper, ledger = self.stepper, self.stepper.ledger
        corrected = self._corrected(first, end, self.read(first, end) if read is None else read)
        for record, (date, needed, values) in enumerate(corrected, first):
            try:
                leaving = stepper.deliver(ledger.corrected, ledger.lost, ledger.delivered)
                stepper.book()
            except HdPluginError as error:
                raise HdPluginError(f"{error} This was on {format_date(date)}.") from None
            np.maximum(self._highest, ledger.delivered, out=self._highest)
            results = [self._values(output.layout, values, needed) for output in self._job.outputs]
            if self._carrier:
                timeline = self._job.timeline
                results.append(self._carrier.carry(record, int(timeline.lengths[record]), ledger.raw, leaving))
                self._is_own = record in timeline.own
            yield results

    def skim(self, first: int, end: int, read: Iterable[Floats]) -> None:
        """Move only the correction's state through these records."""
        for _ in self._corrected(first, end, read):
            pass
        self._start_summary()

    def _start(self, first: int) -> int:
        return self._job.timeline.warm_up(first) if self.stepper.daily_mean else first

    def _corrected(
        self, first: int, end: int, read: Iterable[Floats]
    ) -> Iterator[tuple[cftime.datetime, cftime.datetime | None, Floats]]:
        """Correct each record in the stepper. Yield its date, what `Stepper.check` gave, and the values read."""
        job, stepper, ledger = self._job, self.stepper, self.stepper.ledger
        start = self._start(first)
        if stepper.daily_mean:
            self._start_daily_mean(start)
        restart = job.beginning.restart
        for record, date, values in zip(range(start, end), self._dates(start, end), read, strict=True):
            self._take_raw(record, values, counts=record >= first)
            try:
                needed = stepper.check(date, int(job.timeline.lengths[record]))
            except HdPluginError as error:
                hint = " Or set replay.missing to mean_year or zero." if np.isnan(ledger.raw).any() else ""
                raise HdPluginError(f"{job.source.path_of(record)}: {error}{hint}") from None
            if stepper.daily_mean and record < first:
                stepper.daily_mean.push(seconds_of(date), ledger.raw)
                continue
            if record == job.timeline.own.start and stepper.state and restart and len(restart.state):
                self._restore(restart.state)  # exact, whatever the neighbours were in the job before
            stepper.correct(needed)
            yield date, needed, values

    def _start_daily_mean(self, record: int) -> None:
        """With those steps of the restart that come before ``record``."""
        daily_mean, restart = self.stepper.daily_mean, self._job.beginning.restart
        assert daily_mean
        daily_mean.history.clear()
        if restart:
            for seconds, flow in zip(restart.seconds.tolist(), restart.history, strict=True):
                if seconds < self._job.timeline.time.seconds[record]:
                    daily_mean.history.append((seconds, flow[self.stepper.sites]))

    def _take_raw(self, record: int, values: Floats, counts: bool) -> None:
        """Fill ``ledger.raw``, with what stands in for missing values. Note those if the record ``counts``."""
        job, raw = self._job, self.stepper.ledger.raw
        raw[:] = values[: len(raw)]
        raw[self._outside] = 0.0
        has_nan = math.isnan(raw.max())
        if job.settings.missing == "error":
            if has_nan:
                empty_by_nature = True if job.setup.network.runoff else self._masked
                self._set_zero(np.isnan(raw) & empty_by_nature, counts)
            return
        gaps = self._gaps if counts else Gaps.none(len(raw))
        seconds = int(job.timeline.lengths[record])
        if has_nan and job.mean_year:
            filled = np.flatnonzero(np.isnan(raw) & (self._fillable >= 0))
            raw[filled] = job.mean_year.flow[job.mean_year.places[record], self._fillable[filled]]
            gaps.filled[filled] += raw[filled]
            gaps.filled_volume[filled] += raw[filled] * seconds
        if has_nan:
            missing = np.isnan(raw)
            gaps.dry_seconds[missing] += seconds
            self._set_zero(missing, counts)
        gaps.volume[:] += raw * seconds

    def _set_zero(self, missing: Bools, counts: bool) -> None:
        self.stepper.ledger.raw[missing] = 0.0
        if counts:
            self._zeros += int(missing.sum())

    def _dates(self, start: int, end: int) -> Iterator[cftime.datetime]:
        for first in range(start, end, _DATES_AT_ONCE):
            yield from self._job.source.time[first : min(first + _DATES_AT_ONCE, end)].dates()

    def _values(self, layout: Format, read: Floats, date: cftime.datetime | None) -> Floats:
        """The step's result for one output, in a new array."""
        stepper, ledger = self.stepper, self.stepper.ledger
        if not isinstance(layout, RiverFormat):
            assert stepper.delivery
            return stepper.delivery.values(ledger.delivered).copy()
        read[: len(ledger.raw)] = ledger.corrected
        values = np.nan_to_num(read[self._river_order], copy=False)  # open sea may be masked
        flow = values[self._others]
        corrected = np.empty_like(flow)
        stepper.others.corrector.run(flow, flow, date, corrected)
        values[self._others[self._others >= 0]] = corrected[self._others >= 0]
        return values

    def peak_flux(self) -> Floats | None:
        """The highest flux so far at each target in kg m-2 s-1; None without an ocean or areas."""
        if self._areas is None:
            return None
        usable = self._areas > 0
        if not usable.any():
            return None
        return np.divide(WATER_DENSITY * self._highest, self._areas, out=np.zeros(len(usable)), where=usable)

    def take_summary(self) -> Summary:
        """Report the steps since the last call."""
        flux = self.peak_flux()
        peak = (0.0, -1) if flux is None else (float(flux.max()), int(self._job.setup.targets[flux.argmax()]))
        ledger = self.stepper.ledger
        budget, lost = ledger.budget()
        gaps = Gaps.none(self._gaps.values.shape[1])
        if gaps.values.size:
            gaps.values[:, self.stepper.sites] = self._gaps.values
        if gaps.filled.any():
            volumes = budget.volumes | {"filled": float(gaps.filled_volume.sum())}
            budget = dataclasses.replace(budget, filled=float(gaps.filled.sum()), volumes=volumes)
        accounts = ledger.books().totals() if self._job.settings.restart_out else np.empty((2, 0))
        tracers = self._carrier.take_budgets(binding=self._is_own) if self._carrier else []
        high_flux = np.empty((2, 0))
        if flux is not None:
            high = np.flatnonzero(flux > HARMLESS_FLUX)
            high_flux = np.array([high, flux[high]])
        summary = Summary(budget, self._zeros, peak, lost, gaps, accounts, tracers, high_flux)
        self._start_summary()
        return summary

    def _start_summary(self) -> None:
        self.stepper.ledger.clear()
        self._zeros = 0
        self._gaps.values[:] = 0.0
        self._highest[:] = 0.0
