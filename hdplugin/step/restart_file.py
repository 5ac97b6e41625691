"""Restart files: all that a run carries from step to step, by global cell, so that any decomposition reads them.

Version 1 lacks the clock, the state, the third row of the sums and the accounts of the water held back.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..errors import HdPluginError
from ..files.netcdf import attribute, check_format_version, open_dataset, read_values, require_variable
from ..files.output import add_variable, new_dataset
from .clock import UNKNOWN
from .ledger import Books

FORMAT_VERSION = 2
_REMEDY = "Set run.restart_in to a restart file that hdplugin wrote."


@dataclass(frozen=True, eq=False)
class Restart:
    fingerprint: str  # of the sites and targets
    books: Books
    seconds: Ints  # (past step,)
    history: Floats  # (past step, site), m3/s, for the daily mean
    last: int | None  # the time of the last step, and how long before it the one before lay, in s
    spacing: int
    state: Floats  # (row, site); no rows without state
    options: str  # that the state belongs to
    parameters: str  # a hash of what those took from the factor files
    search: str = ""  # "water" if that search placed the rivers; it only tells whether to look for moved ones


def write_restart(path: Path, restart: Restart, inputs: Iterable[Path]) -> None:
    books = restart.books
    with new_dataset(path, inputs) as dataset:
        dataset.setncatts(
            {"title": "hdplugin restart", "hdplugin_format_version": FORMAT_VERSION, "fingerprint": restart.fingerprint}
        )
        if restart.search:
            dataset.search = restart.search
        counts = np.array([books.steps, books.negative], dtype=np.int64)
        clock = [books.length, books.surplus_seconds, restart.spacing, restart.last is not None, restart.last or 0]
        add_variable(dataset, "counts", ("count",), counts, long_name="steps, and negative values")
        add_variable(dataset, "sums", ("level", "account"), books.sums, long_name="budget sums")
        add_variable(dataset, "clock", ("reading",), np.array(clock, dtype=np.int64), long_name="step lengths and time")
        add_variable(dataset, "seconds", ("past",), restart.seconds, long_name="time of the last steps", units="s")
        add_variable(dataset, "history", ("past", "site"), restart.history, long_name="raw discharge", units="m3 s-1")
        if len(restart.state):
            about = {"options": restart.options, "parameters": restart.parameters}
            add_variable(dataset, "state", ("row", "site"), restart.state, long_name="correction's state", **about)


def read_restart(path: Path) -> Restart:
    """Read a restart of any version."""
    with open_dataset(path) as dataset:
        check_format_version(dataset, FORMAT_VERSION)

        def read(name: str) -> Any:
            if not np.isfinite(values := read_values(require_variable(dataset, name, remedy=_REMEDY))).all():
                raise damaged(path)
            return values

        counts, sums, seconds, history = map(read, ("counts", "sums", "seconds", "history"))
        if sums.ndim != 2 or history.ndim != 2:
            raise damaged(path)
        sites = history.shape[1]
        if attribute(dataset, "hdplugin_format_version") == "1":
            sums, clock = np.pad(sums, ((0, 1), (0, sites))), np.array([UNKNOWN, 0, 0, 0, 0])
        else:
            clock = read("clock")
        state, about = np.empty((0, sites)), ["", ""]
        if "state" in dataset.variables:
            state, about = read("state"), [attribute(dataset["state"], name) for name in ("options", "parameters")]
        fingerprint = attribute(dataset, "fingerprint")
        search = attribute(dataset, "search")
    shapes = counts.shape, clock.shape, len(sums), seconds.shape, state.shape[1:]
    if shapes != ((2,), (5,), 3, (len(history),), (sites,)):
        raise damaged(path)
    length, surplus, spacing, timed, last = map(int, clock)
    books = Books(sums, int(counts[0]), int(counts[1]), length, surplus)
    return Restart(
        fingerprint, books, seconds.astype(np.int64), history, last if timed else None, spacing, state, *about, search
    )


def damaged(path: Path) -> HdPluginError:
    """The error for a restart whose parts do not fit together."""
    return HdPluginError(f"{path}: the restart is damaged. {_REMEDY}")
