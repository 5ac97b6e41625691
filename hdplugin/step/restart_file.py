"""Restart files: all that a run carries from step to step, by global cell, so that any decomposition reads them.

Version 1 lacks the clock, the state, the third row of the sums and the accounts of the water held back.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import netCDF4
import numpy as np

from ..arrays import Floats, Ints
from ..errors import HdPluginError
from ..files.netcdf import attribute, check_format_version, open_dataset, read_values, require_variable
from ..files.output import add_variable, new_dataset
from .clock import UNKNOWN
from .ledger import Books

FORMAT_VERSION = 2
_FARTHEST_TIME = 9e12  # s from 1970; cftime can make no date beyond it
_REMEDY = "Set run.restart_in or replay.restart_in to a restart file that hdplugin wrote."


@dataclass(frozen=True, eq=False)
class Restart:
    """The content of a restart file. Sites are in the order of the set-up."""

    fingerprint: str  # of the sites and targets
    books: Books
    seconds: Ints  # (past step,)
    history: Floats  # (past step, site), m3/s, for the daily mean
    last: int | None  # the time of the last step in s, if the steps had times
    spacing: int  # how long before that the step before it lay, s
    state: Floats  # (row, site); no rows without state
    options: str  # that the state belongs to
    parameters: str  # a hash of what those took from the factor files
    search: str = ""  # "water" if that search placed the rivers; it only tells whether to look for moved ones


class _Clock(NamedTuple):
    """The variable ``clock``. All times are in s."""

    length: int = UNKNOWN  # as in `Books`
    surplus_seconds: int = 0
    spacing: int = 0  # as in `Restart`
    has_last: int = 0  # 1 or 0
    last: int = 0


def write_restart(path: Path, restart: Restart, inputs: Iterable[Path]) -> None:
    """Write it whole or not at all, and never over one of ``inputs``. Not collective."""
    books = restart.books
    counts = np.array([books.steps, books.negative], dtype=np.int64)
    clock = _Clock(
        length=books.length,
        surplus_seconds=books.surplus_seconds,
        spacing=restart.spacing,
        has_last=restart.last is not None,
        last=restart.last or 0,
    )
    with new_dataset(path, inputs) as dataset:
        dataset.setncatts(
            {"title": "hdplugin restart", "hdplugin_format_version": FORMAT_VERSION, "fingerprint": restart.fingerprint}
        )
        if restart.search:
            dataset.search = restart.search
        add_variable(dataset, "counts", ("count",), counts, long_name="steps, and negative values")
        add_variable(dataset, "sums", ("level", "account"), books.sums, long_name="budget sums")
        add_variable(dataset, "clock", ("reading",), np.array(clock, dtype=np.int64), long_name="step lengths and time")
        add_variable(dataset, "seconds", ("past",), restart.seconds, long_name="time of the last steps", units="s")
        add_variable(dataset, "history", ("past", "site"), restart.history, long_name="raw discharge", units="m3 s-1")
        if len(restart.state):
            about = {"options": restart.options, "parameters": restart.parameters}
            add_variable(dataset, "state", ("row", "site"), restart.state, long_name="correction's state", **about)


def read_restart(path: Path) -> Restart:
    """Read a restart of any version. Not collective."""
    with open_dataset(path) as dataset:
        check_format_version(dataset, FORMAT_VERSION)
        steps, negative = _read(dataset, path, "counts", (2,))
        history = _read(dataset, path, "history", (None, None))
        past_steps, sites = history.shape
        seconds = _read(dataset, path, "seconds", (past_steps,))

        if attribute(dataset, "hdplugin_format_version") == "1":
            sums = np.pad(_read(dataset, path, "sums", (2, None)), ((0, 1), (0, sites)))
            clock = _Clock()
        else:
            sums = _read(dataset, path, "sums", (3, None))
            clock = _Clock(*map(int, _read(dataset, path, "clock", (len(_Clock._fields),))))

        if abs(clock.last) > _FARTHEST_TIME:
            raise damaged(path)

        state, options, parameters = np.empty((0, sites)), "", ""
        if "state" in dataset.variables:
            state = _read(dataset, path, "state", (None, sites))
            options = attribute(dataset["state"], "options")
            parameters = attribute(dataset["state"], "parameters")

        return Restart(
            fingerprint=attribute(dataset, "fingerprint"),
            books=Books(sums, int(steps), int(negative), clock.length, clock.surplus_seconds),
            seconds=seconds.astype(np.int64),
            history=history,
            last=clock.last if clock.has_last else None,
            spacing=clock.spacing,
            state=state,
            options=options,
            parameters=parameters,
            search=attribute(dataset, "search"),
        )


def _read(dataset: netCDF4.Dataset, path: Path, name: str, shape: tuple[int | None, ...]) -> Floats:
    """A variable without missing values. None in ``shape`` allows any length."""
    values = read_values(require_variable(dataset, name, remedy=_REMEDY))
    if values.ndim != len(shape) or not np.isfinite(values).all():
        raise damaged(path)
    if any(wanted not in (None, length) for wanted, length in zip(shape, values.shape, strict=True)):
        raise damaged(path)
    return values


def damaged(path: Path) -> HdPluginError:
    """The error for a restart whose parts do not fit together."""
    return HdPluginError(f"{path}: the restart is damaged. {_REMEDY}")
