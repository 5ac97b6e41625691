"""``hdplugin check``: validate a set-up before a job is queued."""

from pathlib import Path

import numpy as np

from .. import __version__
from ..arrays import Floats
from ..config import Config
from ..errors import warn
from ..files.output import check_writable
from ..kernels import announce_fallback, kernel_name
from ..remap.undelivered import Undelivered
from ..replay.job import Job, prepare
from ..replay.stream import Stream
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
    job = prepare(config) if replayable else None
    setup = job.setup if job else read_setup(config)
    open_restarts(Stepper(setup, Group()))
    undelivered = Undelivered(config, setup.network, setup.mapping, None)
    trial, flux = _trial(job) if job else ([], None)
    lines = [f"hdplugin {__version__}, {kernel_name()} kernel", setup.summary()]
    lines += [*_mouth_lists(setup, None if everything else LISTED), *trial]
    if config.replay and not job:
        warn(f"{config.path}: no file matches replay.input yet, so the replay was not checked.")
    if plot:
        from .setup_map import draw_setup  # matplotlib is slow to import

        draw_setup(plot, setup, flux, undelivered)
        lines.append(f"Drew {plot}")
    return Result("\n".join([*lines, "The set-up is valid."]), (plot,) if plot else ())


def _mouth_lists(setup: Setup, limit: int | None) -> list[str]:
    network, mapping = setup.network, setup.mapping
    if mapping is None:
        return []
    unlinked = np.flatnonzero(mapping.entry < 0)
    unlinked = unlinked[np.argsort(~mapping.inside[unlinked], kind="stable")]
    linked = np.flatnonzero(mapping.entry >= 0)
    longest = linked[np.argsort(-mapping.distance_km[linked], kind="stable")]
    lines = [f"unlinked mouths: {len(unlinked)}"]
    for mouth in unlinked[:limit]:
        why = "no target in reach, or left out" if mapping.inside[mouth] else "outside the ocean grid"
        lines.append(f"  {network.describe(network.mouths[mouth])}: {why}")
    if len(unlinked[:limit]) < len(unlinked):
        lines.append("  ... --all lists the rest")
    lines.append("longest links:")
    for mouth in longest[:limit]:
        ends = network.describe(network.mouths[mouth]), mapping.ocean.describe(mapping.entry[mouth])
        lines.append(f"  {mapping.distance_km[mouth]:6.1f} km: {ends[0]} to {ends[1]}")
    return lines


def _trial(job: Job) -> tuple[list[str], Floats | None]:
    """Run the first records of the replay without writing them. Also return the peak flux at each target."""
    time, stream = job.timeline.time, Stream(job)
    for date in time[job.timeline.groups[:-1]].dates() if job.setup.config.correction.periods else ():
        stream.stepper.corrector.select(date)
    count = min(len(time), TRIAL_RECORDS)
    for _ in stream.steps(0, count):
        pass
    flux, summary = stream.peak_flux(), stream.take_summary()
    lines = [
        f"replay: {len(job.stamps)} input files, {len(time)} records, {time.label(0)} to {time.label(-1)}",
        f"trial run of the first {count} records:",
        *summary.lines(job.setup),
    ]
    return lines, flux
