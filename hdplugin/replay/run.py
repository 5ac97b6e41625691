"""Running a replay on one or many ranks."""

import dataclasses
import sys
from collections.abc import Callable
from contextlib import ExitStack

import numpy as np
from tqdm import tqdm

from ..config import Config
from ..config.schema import plain
from ..errors import HdPluginError, warn
from ..files.output import WriteError
from ..kernels import announce_fallback
from ..ocean.output.writer import OceanFormat
from ..remap.other_seas import other_seas_warning
from ..remap.renewal import renewal_warning
from ..remap.undelivered import coastal_loss
from ..step.parallel import Group
from ..threads import thread_count
from .earlier_output import protect_earlier_output
from .job import Job, prepare
from .months import Months
from .publish import publish_all
from .restart_out import write_restart_out
from .summary import Summary
from .work_folder import WorkFolder

WORTH_KEEPING = 12  # months; bad input before that many are finished leaves nothing behind


def replay(load: Callable[[], Config], group: Group) -> tuple[Job, Summary, list[str]] | None:
    """Collective. Rank 0 returns what was done and the closing check's lines, the others None."""
    with group.together("start-up"):
        config = load()
    if len(set(group.gather_all(repr(plain(config))))) > 1:
        raise HdPluginError(f"{config.path}: the ranks were given different configurations. Give all the same one.")
    job, keys = group.from_root("start-up", lambda: _prepare(config))
    folder = WorkFolder(job.outputs[0].layout.path)
    keep = True
    try:
        group.from_root("start-up", lambda: _claim(job, folder, keys))
        _work(job, folder, keys, group)
        own_keys = [keys[month] for month in job.timeline.own_months]
        summary = group.from_root("replay", lambda: Summary.total(_summary(folder, key) for key in own_keys))
        group.from_root("replay", lambda: _warn_of_losses(job, summary))
        with ExitStack() as unfinished:  # the restart appears last, so that it vouches for the outputs
            group.from_root("replay", lambda: write_restart_out(job, folder, keys, summary, unfinished))
            checked, peak = publish_all(job, folder, keys, group, summary)
            group.from_root("replay", unfinished.close)
        keep = False
    except HdPluginError as error:
        keep = folder.count() >= (1 if isinstance(error, WriteError) else WORTH_KEEPING)
        raise
    finally:
        folder.release(keep)
    if group.rank > 0:
        return None
    return job, dataclasses.replace(summary, peak=peak or summary.peak), checked


def _warn_of_losses(job: Job, summary: Summary) -> None:
    """Before the outputs appear, which under ``run.strict`` they then do not."""
    setup, budget = job.setup, summary.budget
    delivered = budget.volume("delivered") / budget.seconds
    loss = coastal_loss(setup.config, setup.network, setup.mapping, summary.lost, delivered)
    if loss:
        warn(loss)
    _warn_of_placement(job, summary)
    dried = summary.gaps.loss(setup, budget.seconds) if job.settings.missing == "zero" else ""
    if dried:
        warn(f"{job.source.path_of(job.timeline.own.start)}: {dried}")
    layout = job.outputs[0].layout
    if job.tracers and isinstance(layout, OceanFormat):
        from ..tracers.carrier import warn_of_shortfalls

        warn_of_shortfalls(job.tracers, summary.tracers, setup.network, layout)


def _warn_of_placement(job: Job, summary: Summary) -> None:
    setup = job.setup
    if setup.mapping is None:
        return
    peak_flux = np.zeros(len(setup.targets))
    peak_flux[summary.high_flux[0].astype(np.int64)] = summary.high_flux[1]
    from_afar = other_seas_warning(setup.config, setup.network, setup.mapping)
    too_fast = renewal_warning(setup.config, setup.network, setup.mapping, setup.targets, peak_flux)
    for message in filter(None, (from_afar, too_fast)):
        warn(message)


def _prepare(config: Config) -> tuple[Job, list[str]]:
    announce_fallback()
    job = prepare(config)
    gaps = job.timeline.time.gaps()
    gaps = gaps[(gaps > job.beginning.record) & (gaps < job.timeline.own.stop)]
    if job.setup.stateful and len(gaps):
        warn(
            f"{job.source.path_of(gaps[0])}: the correction's state goes on across the gap before "
            f"{job.timeline.time.label(gaps[0])} as if there were none. Give the missing records."
        )
    return job, job.month_keys()


def _claim(job: Job, folder: WorkFolder, keys: list[str]) -> None:
    folder.lock()
    protect_earlier_output(job)  # under the lock, so that no other job changes it meanwhile
    folder.keep_only(keys)


def _summary(folder: WorkFolder, key: str) -> Summary:
    with folder.read(key) as part:
        return Summary.read(part)


def _work(job: Job, folder: WorkFolder, keys: list[str], group: Group) -> None:
    """Share out the months that are not finished yet. Ranks meet after each month, so that an error ends all soon."""
    finished = np.zeros(len(keys), dtype=np.int32)
    with group.together("replay"):
        finished[group.rank :: group.size] = [folder.has(key) for key in keys[group.rank :: group.size]]
    left = np.flatnonzero(group.sum(finished) == 0)
    if job.setup.stateful and len(left):  # each month needs the state of the one before
        left = np.arange(left[0], len(keys))
    if group.rank == 0 and len(left) < len(keys):
        print(f"hdplugin: resuming: {len(keys) - len(left)} of {len(keys)} months are finished", file=sys.stderr)
    relayed = job.setup.stateful and group.size > 1
    shares = [left[rank :: group.size] for rank in range(group.size)] if relayed else np.array_split(left, group.size)
    lengths = np.diff(job.timeline.months)
    threads = thread_count(group.ranks_here())
    with tqdm(
        desc="replay",
        total=len(job.timeline.computed),
        initial=int(lengths.sum() - lengths[left].sum()),
        unit="step",
        disable=group.rank > 0,
        mininterval=0.2 if sys.stderr.isatty() else 30,  # few lines in a job's log
    ) as bar:
        with group.together("replay"):
            months = Months(job, folder, keys, threads, bar.update)
            if len(left):
                months.resume(left[0])
        own = months.run(shares[group.rank].tolist())
        for turn in range(len(shares[0])):
            if relayed:
                months.relay(left[turn * group.size :][: group.size].tolist(), group)
            else:
                with group.together("replay"):
                    next(own, None)
            bar.update(int(sum(lengths[share[turn]] for share in shares[1:] if turn < len(share))))
