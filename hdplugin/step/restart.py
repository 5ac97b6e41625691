"""Moving a stepper's state to and from a restart file."""

from pathlib import Path

import numpy as np

from ..errors import warn
from ..files.output import check_writable
from .restart_file import Restart, read_restart, write_restart
from .stepper import Stepper

_INPUTS = ("river", "correction", "ocean", "run")


def save_state(stepper: Stepper, path: Path) -> None:
    """Collective; rank 0 writes."""
    setup, group = stepper.setup, stepper.group
    past = stepper.daily_mean.history if stepper.daily_mean else ()
    history = np.zeros((len(past), len(setup.sites)))
    for row, (_, values) in zip(history, past, strict=True):
        row[stepper.sites] = values
    seconds = np.array([stamp for stamp, _ in past], dtype=np.int64)
    sums, negative = stepper.ledger.state()
    restart = Restart(setup.fingerprint(), stepper.ledger.steps, negative, sums, seconds, group.sum(history))
    group.from_root("write_restart", lambda: write_restart(path, restart, setup.config.inputs(*_INPUTS)))


def open_restarts(stepper: Stepper) -> None:
    """Collective. Read ``run.restart_in``, and refuse an unwritable ``run.restart_out`` before the run."""
    config = stepper.setup.config
    if restart_out := config.run.restart_out:
        stepper.group.from_root("start-up", lambda: check_writable(restart_out, config.inputs(*_INPUTS)))
    if config.run.restart_in:
        _load_state(stepper, config.run.restart_in)


def _load_state(stepper: Stepper, path: Path) -> None:
    setup, group = stepper.setup, stepper.group
    restart = group.from_root(
        "start-up", lambda: read_restart(path, setup.fingerprint(), len(setup.accounts), len(setup.sites))
    )
    stepper.ledger.restore(restart.sums, restart.steps, restart.negative)
    if stepper.daily_mean:
        if restart.steps and not len(restart.seconds) and group.rank == 0:
            warn(f"{path}: was written without correction.factor_from: daily_mean, so the daily mean starts anew.")
        rows = (row[stepper.sites] for row in restart.history)
        stepper.daily_mean.history.extend(zip(restart.seconds.tolist(), rows, strict=True))
