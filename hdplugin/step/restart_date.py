"""Whether a job has the restart of the job before."""

import glob
import re
from pathlib import Path

import numpy as np

from ..config.run import RunSettings
from ..errors import HdPluginError, warn
from ..files.calendars import GREGORIAN
from ..files.dates import DAY, TimeAxis
from ..phrases import counted
from .restart_file import Restart


def mismatch(restart: Restart, start: int, first_time: int, calendar: str) -> str:
    """In words, why a job cannot continue ``restart``; empty if it can, or if the restart holds no time.

    The job's first step begins at ``start`` and has the time ``first_time``, both as `seconds_of` gives them. A
    step's time may be its start, its end or any in between.
    """
    if restart.last is None:
        return ""
    length = restart.books.length if restart.books.length > 0 else DAY
    if start - length <= restart.last <= start and restart.last < first_time:
        return ""
    dates = TimeAxis(np.array([restart.last, start]), calendar)
    return f"its last step was on {dates.label(0)}, but this job starts on {dates.label(1)}"


def require_continued(restart: Restart, path: Path, start: int, first_time: int, calendar: str, remedy: str) -> None:
    """Refuse a restart of another date; see `mismatch`."""
    if restart.last is None and restart.books.steps:
        warn(f"{path}: holds no date, as its run was given no times, so it is taken to be that of the job before.")
    cause = mismatch(restart, start, first_time, calendar)
    if cause:
        raise HdPluginError(f"{path}: is a restart of another date: {cause}. {remedy}")


def describe(restart: Restart, calendar: str | None) -> str:
    """How far the chain has come. A restart does not name its calendar, so ``calendar`` is that of the settings."""
    steps = f"after {counted(restart.books.steps, 'step')}"
    if restart.last is None:
        return steps
    calendar = calendar or GREGORIAN
    return f"{steps}, the last on {TimeAxis(np.array([restart.last]), calendar).label(0)} if the calendar is {calendar}"


def earlier_restart(run: RunSettings) -> Path | None:
    """A restart that an earlier job of the chain has left, going by the name of this job's own.

    The first job may be repeated, so for it only a name with an earlier number counts.
    """
    own = run.restart_out
    if own is None:
        return None
    if not run.is_first_of_chain:
        return own if own.exists() else None
    pattern = "[0-9]*".join(map(glob.escape, re.split(r"\d+", own.name)))
    earlier = [path for path in own.parent.glob(pattern) if _numbers(path) < _numbers(own)]
    return max(earlier, key=_numbers, default=None)


def _numbers(path: Path) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", path.name)]
