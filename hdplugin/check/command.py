"""``hdplugin check``: validate a set-up before a job is queued."""

from pathlib import Path

import numpy as np

from .. import __version__
from ..arrays import Floats
from ..config import Config
from ..errors import warn
from ..files.output import check_writable
from ..kernels import announce_fallback, kernel_name
from ..remap.undelivered import LARGE_SHARE, Undelivered
from ..replay.job import Job, prepare
from ..replay.stream import Stream
from ..replay.summary import Summary
from ..result import Result
from ..step.parallel import Group
from ..step.restart import open_restarts
from ..step.setup import Setup, read_setup
from ..step.stepper import Stepper

LISTED = 10
TRIAL_RECORDS = 366
_SECTIONS = ("river", "correction", "ocean", "replay", "run")


def run(config: Config, plot: Path | None, everything: bool) -> Result:
    if plot:
        config.require("ocean")
        check_writable(plot, config.inputs(*_SECTIONS))
    announce_fallback()
    # Before a coupled run the river model has written nothing yet.
    replayable = config.replay and any(config.replay.input.matches(each) for each in config.replay.input.patterns)
    job = prepare(config, thorough=True) if replayable else None
    setup = job.setup if job else read_setup(config)
    open_restarts(Stepper(setup, Group()))
    trial, flux = _trial(job) if job else (None, None)
    undelivered = Undelivered(setup.config, setup.network, setup.mapping, trial.lost if trial else None, everything)
    limit = None if everything else LISTED
    lines = [f"hdplugin {__version__}, {kernel_name()} kernel", setup.summary(rivers=False)]
    lines += [*_links(setup, limit), *(_replay_lines(job, trial) if job and trial else ()), *undelivered.lines(limit)]
    if len(undelivered.listed(limit)) < len(undelivered.cells):
        lines.append("  ... --all lists the rest")
    if config.replay and not job:
        warn(f"{config.path}: no file matches replay.input yet, so the replay was not checked.")
    if plot:
        from .setup_map import draw_setup  # matplotlib is slow to import

        draw_setup(plot, setup, flux, undelivered, job.left_out.mouths if job and job.left_out else None)
        lines.append(f"Drew {plot}")
    delivered = trial.budget.delivered / trial.budget.steps if trial else None
    return Result("\n".join([*lines, _verdict(undelivered, delivered, job)]), (plot,) if plot else ())


def _verdict(undelivered: Undelivered, delivered: float | None, job: Job | None) -> str:
    faults = []
    if loss := undelivered.warning(delivered):
        warn(loss)
        faults.append(f"drops {100 * undelivered.coastal_share(delivered):.1f} % of its rivers near its own coast")
    if job and job.left_out and job.left_out.share > LARGE_SHARE:
        faults.append(f"has no discharge for {100 * job.left_out.share:.1f} % of its rivers, outside the window")
    return f"The set-up runs, but it {', and '.join(faults)}. See the warnings." if faults else "The set-up is valid."


def _links(setup: Setup, limit: int | None) -> list[str]:
    network, mapping = setup.network, setup.mapping
    if mapping is None:
        return []
    linked = np.flatnonzero(mapping.entry >= 0)
    longest = linked[np.argsort(-mapping.distance_km[linked], kind="stable")]
    lines = [f"unlinked mouths: {np.count_nonzero(mapping.entry < 0)}", "longest links:"]
    for mouth in longest[:limit]:
        ends = network.describe(network.mouths[mouth]), mapping.ocean.describe(mapping.entry[mouth])
        lines.append(f"  {mapping.distance_km[mouth]:6.1f} km: {ends[0]} to {ends[1]}")
    return lines


def _trial(job: Job) -> tuple[Summary, Floats | None]:
    """Run the first records of the replay without writing them. Also return the peak flux at each target."""
    time, stream = job.timeline.time, Stream(job)
    for date in time[job.timeline.groups[:-1]].dates() if job.setup.config.correction.periods else ():
        stream.stepper.corrector.select(date)
    count = min(len(time), TRIAL_RECORDS)
    for _ in stream.steps(0, count):
        pass
    flux = stream.peak_flux()
    return stream.take_summary(), flux


def _replay_lines(job: Job, trial: Summary) -> list[str]:
    time, budget = job.timeline.time, trial.budget
    return [
        f"replay: {len(job.stamps)} input files, {len(time)} records, {time.label(0)} to {time.label(-1)}",
        *job.source.notes,
        *job.notes,
        *([job.left_out.text(budget.raw / budget.steps)] if job.left_out else ()),
        f"trial run of the first {budget.steps} records:",
        *trial.lines(job.setup, rivers=False),
    ]
