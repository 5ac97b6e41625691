"""Restart files: the budget and the last day of discharge, by global cell, so that any decomposition reads them."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..arrays import Floats, Ints
from ..errors import HdPluginError
from ..files.netcdf import attribute, check_format_version, open_dataset, read_values, require_variable
from ..files.output import add_variable, new_dataset

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class Restart:
    fingerprint: str  # of the sites and targets
    steps: int
    negative: int
    sums: Floats  # (2, account), m3/s
    seconds: Ints  # (past step,)
    history: Floats  # (past step, site), m3/s


def write_restart(path: Path, restart: Restart, inputs: Iterable[Path]) -> None:
    with new_dataset(path, inputs) as dataset:
        dataset.setncatts(
            {"title": "hdplugin restart", "hdplugin_format_version": FORMAT_VERSION, "fingerprint": restart.fingerprint}
        )
        counts = np.array([restart.steps, restart.negative], dtype=np.int64)
        add_variable(dataset, "counts", ("count",), counts, long_name="steps, and negative values")
        add_variable(dataset, "sums", ("level", "account"), restart.sums, long_name="budget sums", units="m3 s-1")
        add_variable(dataset, "seconds", ("past",), restart.seconds, long_name="time of the last steps", units="s")
        add_variable(dataset, "history", ("past", "site"), restart.history, long_name="raw discharge", units="m3 s-1")


def read_restart(path: Path, fingerprint: str, accounts: int, sites: int) -> Restart:
    """Read a restart that must belong to this ``fingerprint`` and have these sizes."""
    remedy = "Set run.restart_in to a restart file that hdplugin wrote."
    with open_dataset(path) as dataset:
        check_format_version(dataset, FORMAT_VERSION)
        counts, sums, seconds, history = (
            read_values(require_variable(dataset, name, remedy=remedy))
            for name in ("counts", "sums", "seconds", "history")
        )
        if attribute(dataset, "fingerprint") != fingerprint:
            raise HdPluginError(
                f"{path}: this restart belongs to another river network or mapping. "
                "Restore those, or leave out run.restart_in to start a new budget."
            )
    shapes = (counts.shape, sums.shape, seconds.shape, history.shape)
    expected = ((2,), (2, accounts), (seconds.size,), (seconds.size, sites))
    if shapes != expected or not all(np.isfinite(part).all() for part in (counts, sums, seconds, history)):
        raise HdPluginError(f"{path}: the restart is damaged. {remedy}")
    return Restart(fingerprint, int(counts[0]), int(counts[1]), sums, seconds.astype(np.int64), history)
