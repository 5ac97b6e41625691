"""Moving a stepper's state to and from a restart file."""

from pathlib import Path

import numpy as np

from ..errors import warn
from ..formats.restart import Restart, read_restart, write_restart
from .stepper import Stepper

INPUT_SECTIONS = ("river", "correction", "ocean", "run")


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
    group.from_root("write_restart", lambda: write_restart(path, restart, setup.config.inputs(*INPUT_SECTIONS)))


def load_state(stepper: Stepper, path: Path) -> None:
    """Collective; rank 0 reads."""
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
