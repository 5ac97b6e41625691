"""What the stand-ins for HD's modules call. HD is one process, and works in the folder of its ``namelist.hd``."""

import calendar
import dataclasses
import datetime
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from ..config import Config
from ..errors import HdPluginError
from ..ocean.hd import open_ocean_file
from ..remap.coupling import NO_MOUTH
from ..step.run import Run
from .host import shaped, text
from .namelist import Namelist, read_group, to_config

NAMELIST = Path("namelist.hd")
OCEAN_FILE = Path("discharge_on_ocean.nc")


class HdRun:
    """One plugin behind both modules. HD passes no time, so the clock is the namelist's start plus the steps so far."""

    def __init__(self) -> None:
        self._dated = NAMELIST.exists()
        self._namelist = read_group(NAMELIST) if self._dated else Namelist()
        self._plugin: Any = None
        self._corrections = self._remaps = self._records = self._steps_written = 0
        self._output = ExitStack()

    def open_mapping(self, name: Any, mouths: Any, extents: Any) -> None:
        """Fill ``mouths`` (lat, lon) with HD's FMOU_HD_TO_NEMO, and ``extents`` with the ocean's (nx, ny)."""
        stepper = self._use(coupling_type=2, coupling_file=text(name)).stepper
        mapping, cells = stepper.setup.mapping, stepper.setup.network.mouths
        sharing = np.bincount(mapping.entry + 1)[mapping.entry + 1]
        shaped(mouths, stepper.river, "HD's grid").fill(NO_MOUTH)
        mouths.flat[cells] = np.where(mapping.entry >= 0, sharing, np.where(mapping.inside, 0, NO_MOUTH))
        extents[:] = (*mapping.ocean.shape[::-1], 1)[:2]

    def open_correction(self, name: Any) -> None:
        self._use(ibc_type=self._namelist.ibc_type or 2, dn_bcpara=text(name))

    def correct(self, ibc_type: Any, discharge: Any, corrected: Any) -> None:
        plugin = self._use(ibc_type=ibc_type.item())
        time = self._namelist.time(self._corrections) if self._dated else None
        corrected[...] = plugin.correct(shaped(discharge, plugin.stepper.river, "HD's discharge"), time)
        self._corrections += 1

    def close_correction(self) -> None:
        self._plugin.close()

    def remap(self, discharge: Any, inflow: Any) -> None:
        stepper = self._plugin.stepper
        inflow.fill(0.0)
        flow = shaped(discharge, stepper.river, "HD's discharge")
        self._plugin.remap(flow, inflow.reshape(stepper.delivery.layout.shape))
        inflow.flat[stepper.setup.mapping.ocean.mirrors[:, 0]] = 0.0  # HD compares the sums of both fields
        self._remaps += 1

    def open_output(self) -> None:
        setup = self._plugin.stepper.setup
        inputs = setup.config.inputs("river", "correction", "ocean")
        self._append = self._output.enter_context(
            open_ocean_file(OCEAN_FILE, inputs, setup.mapping.ocean, self._namelist.start)
        )

    def write_output(self, mean: Any) -> None:
        """Stamp a mean as HD does: with the start of its last step or, if it is unfinished, the end of the run."""
        self._records += 1
        steps = self._remaps - self._records  # HD remaps once for each step and once for each mean
        begin, end = self._namelist.time(self._steps_written), self._namelist.time(steps)
        finished = end - begin >= _mean_length(self._namelist.iout, begin)
        self._append(self._namelist.time(steps - 1) if finished else end, mean)
        self._steps_written = steps

    def close_output(self) -> None:
        self._output.close()

    def _use(self, **arguments: Any) -> Any:
        """The plugin for the namelist. It starts anew only if HD's ``arguments`` say something else than that file."""
        namelist = dataclasses.replace(self._namelist, **arguments)
        if self._plugin is None or namelist != self._namelist:
            self._namelist = namelist
            self._plugin = Run.start(self._config, None, None, None)
        return self._plugin

    def _config(self) -> Config:
        config = to_config(self._namelist, NAMELIST)
        ocean = config.ocean if self._namelist.coupling_type == 2 else None
        if ocean and ocean.units != "m3 s-1":
            raise HdPluginError(
                f"{self._namelist.coupling_file}: ocean.units is {ocean.units}, but HD sends m3 s-1 and checks the "
                "sum. Leave ocean.units out."
            )
        river = dataclasses.replace(config.require("river"), sinks="drop")  # HD has passed that water on already
        return dataclasses.replace(config, river=river, ocean=ocean)


def _mean_length(iout: int, begin: datetime.datetime) -> datetime.timedelta:
    month = calendar.monthrange(begin.year if iout == 5 else 2001, begin.month)[1]
    return datetime.timedelta({1: 30, 2: 10, 3: 7, 4: month, 5: month, 6: 1}.get(iout, 0))


run = HdRun()
