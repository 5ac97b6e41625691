"""Whether a restart is that of the job before."""

from pathlib import Path

import numpy as np

from ..errors import HdPluginError, warn
from ..files.dates import DAY, TimeAxis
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
