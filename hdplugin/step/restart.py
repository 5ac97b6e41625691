"""Moving a stepper's state to and from a restart file."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..errors import HdPluginError, warn
from ..files.output import check_writable
from ..rivers.network.outlets import warn_of_lacking
from .earlier import warn_of_moved, widen, written_by
from .ledger import Books
from .restart_date import describe, earlier_restart
from .restart_file import Restart, damaged, read_restart, write_restart
from .setup import Setup
from .stepper import Stepper

_INPUTS = ("river", "correction", "ocean", "run")
_COLD = {
    "keep_change": "keep_change needs decades of memory, and does nearly nothing in a job of a year.",
    "timing": "The store of timing forgets the water it holds, up to some weeks of a river's flow.",
}


def save_state(stepper: Stepper, path: Path) -> None:
    """Collective; rank 0 writes."""
    restart, inputs = restart_of(stepper), stepper.setup.config.inputs(*_INPUTS)
    stepper.group.from_root("write_restart", lambda: write_restart(path, restart, inputs))


def restart_of(stepper: Stepper) -> Restart:
    """Collective. All that the stepper carries from step to step."""
    setup, group = stepper.setup, stepper.group
    past = stepper.daily_mean.history if stepper.daily_mean else ()
    history = np.zeros((len(past), len(setup.sites)))
    for row, (_, values) in zip(history, past, strict=True):
        row[stepper.sites] = values
    seconds = np.array([stamp for stamp, _ in past], dtype=np.int64)
    held = stepper.state.values() if stepper.state else None
    state = np.zeros((0 if held is None else len(held), len(setup.sites)))
    if held is not None:
        state[:, stepper.sites] = held
    clock, books = stepper.clock, stepper.ledger.books()
    search = "water" if setup.mapping and setup.mapping.ways else ""
    options, parameters = _rules(setup)
    return Restart(
        fingerprint=setup.fingerprint(),
        books=books,
        seconds=seconds,
        history=group.sum(history),
        last=clock.last,
        spacing=clock.spacing,
        state=group.sum(state),
        options=options,
        parameters=parameters,
        search=search,
    )


def open_restarts(stepper: Stepper) -> None:
    """Collective. Read ``run.restart_in``, and refuse an unwritable ``run.restart_out`` before the run."""
    config = stepper.setup.config
    restart_out = config.run.restart_out
    if restart_out:
        stepper.group.from_root("start-up", lambda: check_writable(restart_out, config.inputs(*_INPUTS)))
    if config.run.restart_in:
        _load_state(stepper, config.run.restart_in)


def warn_of_lost_state(setup: Setup) -> None:
    """Warn a coupled run whose settings do not hand the correction's state from job to job."""
    config, run = setup.config, setup.config.run
    if not setup.stateful:
        return
    earlier = None if run.restart_in else earlier_restart(run)
    if run.restart_out is None:
        cause = "run.restart_out is not set, so unless the host calls write_restart, the next job starts cold"
    elif earlier:
        cause = f"an earlier job has left {earlier}, but run.restart_in is not set, so this job starts cold"
    else:
        return
    warn(
        f"{config.path}: {cause}. {_cold_start(_rules(setup)[0])} In a chain of jobs, set run.restart_out, and give "
        "each job the file of the one before as run.restart_in."
    )


def check_restarts(setup: Setup) -> list[str]:
    """For ``hdplugin check``: refuse what a coupled run would, and return a line on the restart that it continues."""
    config, run = setup.config, setup.config.run
    if run.restart_out:
        check_writable(run.restart_out, config.inputs(*_INPUTS))
        warn_of_lost_state(setup)
    if run.restart_in is None:
        return []
    restart = read_with_or_without_ocean(setup, run.restart_in, "run.restart_in")
    return [f"restart: {run.restart_in}, {describe(restart, run.calendar)}"]


def read_with_or_without_ocean(setup: Setup, path: Path, setting: str) -> Restart:
    """`read_for`, but also the state of a run that only corrected, as stand-alone HD does. Its budget is left out."""
    without_ocean = replace(setup, mapping=None, cap=None, without_sea=None)
    if setup.mapping is None or read_restart(path).fingerprint != without_ocean.fingerprint():
        return read_for(setup, path, setting)
    restart = read_for(without_ocean, path, setting)
    no_steps = Books(np.zeros((3, len(setup.accounts))), 0, 0, restart.books.length, 0)
    return replace(restart, books=no_steps)


def _cold_start(options: str) -> str:
    return " ".join(_COLD[name] for name in options.split())


def _rules(setup: Setup) -> tuple[str, str]:
    """The options that have state, and a hash of their parameters."""
    rules = [each.memory for each in setup.factors if each.memory]
    return rules[0].layout if rules else "", " ".join(rule.fingerprint() for rule in rules)


def read_for(setup: Setup, path: Path, setting: str = "run.restart_in") -> Restart:
    """Read the restart that ``setting`` names, and hold it to this set-up."""
    restart = read_restart(path)
    old = written_by(setup, restart)
    if old is None:
        raise HdPluginError(
            f"{path}: this restart belongs to another river network or mapping. "
            f"Restore those, or leave out {setting} to start a new budget."
        )
    if (restart.books.sums.shape[1], restart.history.shape[1]) != (len(old.accounts), len(old.sites)):
        raise damaged(path)
    if old is not setup:
        restart = widen(restart, old, setup)
        warn_of_lacking(path, setup.network, old.network.mouths, "In its budget their water so far stays unlinked.")
        warn_of_moved(path, old, setup)
    options, parameters = _rules(setup)
    if restart.options and restart.options != options:
        raise HdPluginError(
            f"{path}: holds the state of {restart.options.replace(' ', ' and ')}, but this run has "
            f"{options.replace(' ', ' and ') or 'neither keep_change nor timing'}. Restore those settings of "
            f"correction, or leave out {setting} to start cold with a new budget."
        )
    rule = setup.factors[0].memory if setup.factors else None
    if rule and len(restart.state) not in (0, rule.rows):
        raise damaged(path)
    if restart.options and restart.parameters != parameters:
        warn(
            f"{path}: was written with other factors. Its state is kept, and adapts to the new ones as the run goes on."
        )
    elif options and not restart.options and restart.books.steps:
        warn(f"{path}: holds no state of the correction, which so starts cold. {_cold_start(options)}")
    if setup.uses_daily_mean and restart.books.steps and not len(restart.seconds):
        warn(f"{path}: was written without correction.factor_from: daily_mean, so the daily mean starts anew.")
    return restart


def _load_state(stepper: Stepper, path: Path) -> None:
    setup, group = stepper.setup, stepper.group
    restart = group.from_root("start-up", lambda: read_for(setup, path))
    stepper.ledger.restore(restart.books)
    stepper.clock.resume(restart.books.length, restart.last, restart.spacing)
    if stepper.state and len(restart.state):
        stepper.state.restore(restart.state[:, stepper.sites])
    if stepper.daily_mean:
        rows = (row[stepper.sites] for row in restart.history)
        stepper.daily_mean.history.extend(zip(restart.seconds.tolist(), rows, strict=True))
