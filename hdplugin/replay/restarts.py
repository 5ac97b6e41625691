"""``replay.restart_in`` and ``replay.restart_out``: handing on what the correction remembers, from job to job.

The files are those of a coupled run. A replay adds a lead-in: the state of some records before its end. With it, the
next job can compute its neighbours again, on which its own first records depend.
"""

from dataclasses import dataclass
from pathlib import Path

import netCDF4
import numpy as np

from ..arrays import Floats
from ..config import Config
from ..config.replay import ReplayOfJob
from ..errors import HdPluginError, warn
from ..files.dates import TimeAxis
from ..files.netcdf import open_dataset, read_values
from ..files.output import add_variable, check_writable
from ..step.restart import read_with_or_without_ocean
from ..step.restart_date import require_continued
from ..step.restart_file import Restart, damaged
from ..step.setup import Setup
from .selection import Selection

_LEAD_IN = "lead_in"


@dataclass(frozen=True, eq=False)
class LeadIn:
    state: Floats  # (row, site)
    seconds: int  # the stamp of the record before which it holds


@dataclass(frozen=True, eq=False)
class Beginning:
    """Where the correction's state begins. From there it runs through the input, also where nothing is written."""

    record: int = 0
    state: Floats | None = None  # (row, site); None for a cold start
    restart: Restart | None = None  # it holds before the first record of the job's own


def begin(setup: Setup, time: TimeAxis, selection: Selection) -> Beginning:
    """Read ``replay.restart_in``, and hold it to the job's first record."""
    config, first = setup.config, selection.own.start
    settings = config.require("replay")
    start = int(time.intervals()[first, 0])
    if isinstance(settings, ReplayOfJob):  # whose date was checked by the job's own clock
        is_that_job = TimeAxis(np.array([start]), time.calendar).day_keys[0] in settings.first_days
        path = config.run.restart_in if setup.remembers and is_that_job else None
    else:
        path = settings.restart_in
    if path is None:
        _warn_of_cold_start(setup, time)
        return Beginning(0 if setup.stateful else selection.computed.start)

    setting = "replay.restart_in" if settings.restart_in else "run.restart_in"
    restart = read_with_or_without_ocean(setup, path, setting)
    if settings.restart_in:
        remedy = "Give the restart of the job before, or set replay.start to the day after the restart."
        require_continued(restart, path, start, int(time.seconds[first]), time.calendar, remedy)
    if not setup.stateful:
        return Beginning(selection.computed.start, restart=restart)
    if not len(restart.state):
        return Beginning(first, restart=restart)
    lead_in = _read_lead_in(path)
    if lead_in and lead_in.state.shape == restart.state.shape:
        record = int(time.seconds.searchsorted(lead_in.seconds))
        if record < first and time.seconds[record] == lead_in.seconds:
            return Beginning(record, lead_in.state, restart)
    return Beginning(first, restart.state, restart)


def _warn_of_cold_start(setup: Setup, time: TimeAxis) -> None:
    config = setup.config
    if setup.remembers and config.run.restart_in:
        warn(
            f"{config.path}: the replay starts cold on {time.label(0)}, as run.restart_in is for the "
            "coupled run. To continue from a restart, name it in replay.restart_in."
        )


def check_restart_out(config: Config, inputs: list[Path]) -> None:
    """Refuse a ``replay.restart_out`` that cannot be written, or that is a restart of the coupled run."""
    path = config.require("replay").restart_out
    if path is None:
        return
    for name in ("restart_in", "restart_out"):
        coupled = getattr(config.run, name)
        if coupled and coupled.resolve() == path.resolve():
            raise HdPluginError(
                f"{path}: is run.{name}, and a replay never writes the coupled run's restart. "
                "Give replay.restart_out another name."
            )
    check_writable(path, inputs)


def add_lead_in(path: Path, lead_in: LeadIn) -> None:
    """Add it to a restart file that has not appeared yet."""
    with netCDF4.Dataset(path, "a") as dataset:
        about = {"long_name": "correction's state before an earlier record", "seconds": np.int64(lead_in.seconds)}
        add_variable(dataset, _LEAD_IN, dataset["state"].dimensions, lead_in.state, **about)


def _read_lead_in(path: Path) -> LeadIn | None:
    with open_dataset(path) as dataset:
        if _LEAD_IN not in dataset.variables:
            return None
        state, seconds = read_values(dataset[_LEAD_IN]), getattr(dataset[_LEAD_IN], "seconds", None)
    if not (np.isfinite(state).all() and isinstance(seconds, np.integer)):
        raise damaged(path)
    return LeadIn(state, int(seconds))
