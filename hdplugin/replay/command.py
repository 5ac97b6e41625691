"""``hdplugin replay``: stored discharge through the step, into files for an ocean model."""

from collections.abc import Callable

from ..config import Config
from ..kernels import kernel_name
from ..result import Result
from ..step.parallel import Group
from .job import Job
from .run import replay
from .summary import Summary


def run(load: Callable[[], Config], group: Group) -> Result:
    """Collective. The result is empty on all ranks but 0."""
    done = replay(load, group)
    if done is None:
        return Result("")
    job, summary, checked = done
    files = tuple(path for output in job.outputs for path in output.paths())
    return Result(report(job, summary, checked, group.size), files, summary.budget)


def report(job: Job, summary: Summary, checked: list[str], ranks: int) -> str:
    """What was written and how to use it, ending with the budget."""
    time, own = job.timeline.time, job.timeline.own
    lines = [f"Replayed {time.label(own[0])} to {time.label(own[-1])} with the {kernel_name()} kernel, ranks: {ranks}"]
    lines += [*job.source.notes, *job.notes]
    for output in job.outputs:
        first, last = output.files[0][0], output.files[-1][0]
        lines.append(f"Wrote {first}" + (f" to {last.name}, {len(output.files)} files" if last != first else ""))
    if job.settings.restart_out:
        lines.append(f"Wrote the restart {job.settings.restart_out}")
    lines += filter(None, (output.layout.advice(output.files) for output in job.outputs))
    if job.left_out:
        lines.append(job.left_out.estimate(summary.budget.volume("raw") / summary.budget.seconds))
    return "\n".join([*lines, *checked, *summary.lines(job.setup)])
