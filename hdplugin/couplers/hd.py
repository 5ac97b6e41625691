"""What the stand-ins for HD's modules call. HD is one process, and works in the folder of its ``namelist.hd``."""

import datetime
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import cftime
import numpy as np

from ..arrays import Floats, Ints
from ..config import Config
from ..errors import HdPluginError, WarningLog, warn, warning_scope
from ..ocean.models.hd import open_ocean_file
from ..remap.coupling import NO_MOUTH
from ..step.run import Run
from .hd_job.clock import JobStart, job_start, warn_of_cold_job
from .hd_job.namelist import to_config
from .hd_job.namelist_file import Namelist, read_group
from .host import Characters, shaped, text

NAMELIST = Path("namelist.hd")
OCEAN_FILE = Path("discharge_on_ocean.nc")
_HD_REMAPS = 2  # as coupling_type
_THREE_QUANTILE = 2  # as ibc_type


class HdRun:
    """One plugin behind both modules. HD passes no time, so the clock is the job's start plus the steps so far."""

    def __init__(self) -> None:
        self._warnings = WarningLog()  # outlasts the plugin, which may start anew
        self._dated = NAMELIST.exists()
        self._namelist = read_group(NAMELIST) if self._dated else Namelist()
        self._running: Run | None = None
        self._start: cftime.datetime | None = None
        self._corrections = 0
        self._remaps = 0
        self._means_written = 0
        self._steps_written = 0
        self._output = ExitStack()

    @property
    def _plugin(self) -> Run:
        assert self._running, "HD opens a module before it uses it"
        return self._running

    def open_mapping(self, name: Characters, mouths: Ints, extents: Ints) -> None:
        """Fill ``mouths`` (lat, lon) with HD's FMOU_HD_TO_NEMO, and ``extents`` with the ocean's (nx, ny)."""
        stepper = self._use(replace(self._namelist, coupling_type=_HD_REMAPS, coupling_file=text(name))).stepper
        mapping, cells = stepper.setup.mapping, stepper.setup.network.mouths
        assert mapping
        sharing = np.bincount(mapping.entry + 1)[mapping.entry + 1]  # how many mouths enter the same cell
        unlinked = np.where(mapping.inside, 0, NO_MOUTH)
        shaped(mouths, stepper.river, "HD's grid").fill(NO_MOUTH)
        mouths.flat[cells] = np.where(mapping.entry >= 0, sharing, unlinked)
        shape = mapping.ocean.shape
        extents[:] = shape[::-1] if len(shape) == 2 else (shape[0], 1)  # a mesh is a single row

    def open_correction(self, name: Characters) -> None:
        ibc_type = self._namelist.ibc_type or _THREE_QUANTILE
        plugin = self._use(replace(self._namelist, ibc_type=ibc_type, dn_bcpara=text(name)))
        with warning_scope(self._warnings):
            self._find_start(plugin)

    def _find_start(self, plugin: Run) -> None:
        config, needs_date = plugin.config, plugin.stepper.corrector.needs_time
        start = job_start(self._namelist, Path(), config.run.calendar) if self._dated else None
        self._start = start.date if start else None
        if needs_date:
            _announce(start, plugin)
        if plugin.stepper.setup.stateful:
            warn_of_cold_job(config, Path())

    def correct(self, ibc_type: Ints, discharge: Floats, corrected: Floats) -> None:
        """Fill ``corrected`` from a step's ``discharge``, both (lat, lon) in m3/s."""
        plugin = self._use(replace(self._namelist, ibc_type=ibc_type.item()))
        time = length = None
        if self._start:
            time = self._start + datetime.timedelta(seconds=self._corrections * self._namelist.delta_time)
            length = round(self._namelist.delta_time)
        corrected[...] = plugin.correct(shaped(discharge, plugin.stepper.river, "HD's discharge"), time, length)
        self._corrections += 1

    def close_correction(self) -> None:
        self._plugin.close()

    def remap(self, discharge: Floats, inflow: Floats) -> None:
        """Fill ``inflow`` (y, x) on the ocean's grid from ``discharge`` (lat, lon), both in m3/s."""
        stepper = self._plugin.stepper
        assert stepper.delivery and stepper.setup.mapping
        inflow.fill(0.0)
        flow = shaped(discharge, stepper.river, "HD's discharge")
        self._plugin.remap(flow, inflow.reshape(stepper.delivery.layout.shape))
        inflow.flat[stepper.setup.mapping.ocean.mirrors[:, 0]] = 0.0  # HD compares the sums of both fields
        self._remaps += 1

    def open_output(self) -> None:
        setup = self._plugin.stepper.setup
        assert setup.mapping
        inputs = setup.config.inputs("river", "correction", "ocean")
        self._append = self._output.enter_context(
            open_ocean_file(OCEAN_FILE, inputs, setup.mapping.ocean, self._namelist.time(0))
        )

    def write_output(self, mean: Floats) -> None:
        """Append a mean with HD's time stamp: the start of its last step or, if unfinished, the end of the run."""
        self._means_written += 1
        steps = self._remaps - self._means_written  # HD remaps once for each step and once for each mean
        begin, end = self._namelist.time(self._steps_written), self._namelist.time(steps)
        finished = end - begin >= _mean_length(self._namelist.iout, begin)
        self._append(self._namelist.time(steps - 1) if finished else end, mean)
        self._steps_written = steps

    def close_output(self) -> None:
        self._output.close()

    def _use(self, namelist: Namelist) -> Run:
        """The plugin for the namelist as HD's arguments state it. It starts anew only if they differ from the last."""
        if self._running is None or namelist != self._namelist:
            self._namelist = namelist
            with warning_scope(self._warnings):
                self._running = Run.start(self._config, None, None, None)
        return self._plugin

    def _config(self) -> Config:
        config = to_config(self._namelist, NAMELIST)
        ocean = config.ocean if self._namelist.remaps else None
        if ocean and ocean.units != "m3 s-1":
            raise HdPluginError(
                f"{self._namelist.coupling_file}: ocean.units is {ocean.units}, but HD sends m3 s-1 and checks the "
                "sum. Leave ocean.units out."
            )
        river = replace(config.require("river"), sinks="drop")  # HD has passed that water on already
        if config.path == NAMELIST:  # HD's own files are to give its own bits, also where sea cells have factors
            river = replace(river, sea_runoff="drop")
        return replace(config, river=river, ocean=ocean)


def _announce(start: JobStart | None, plugin: Run) -> None:
    """Refuse a start that is not known, and tell of any that rests on an assumption."""
    config = plugin.config
    if start is None or start.doubt:
        doubt = start.doubt if start else f"there is no {NAMELIST} in the working folder. Start HD where that file is."
        raise HdPluginError(f"{config.path}: the correction needs the date, which is not known: {doubt}")
    if start.caution:
        warn(f"{config.path}: the correction takes dates {start}, but {start.caution}")
    elif start.assumed:
        plugin.log(f"dates: {start} (assumed; run.calendar sets another)")
    elif config.run.summary:
        plugin.log(f"dates: {start}")


def _mean_length(iout: int, begin: cftime.datetime) -> datetime.timedelta:
    """How long HD averages from ``begin`` on; 0 if it writes every step."""
    month_without_leap_day = begin.replace(year=2001, day=1).daysinmonth
    days = {1: 30, 2: 10, 3: 7, 4: month_without_leap_day, 5: begin.daysinmonth, 6: 1}
    return datetime.timedelta(days.get(iout, 0))


run = HdRun()
