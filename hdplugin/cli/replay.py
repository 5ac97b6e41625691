"""``hdplugin replay``: stored discharge through the step, into files for an ocean model."""

import argparse

from ..formats.namelist import load_any_config
from ..kernels import kernel_name
from ..parallel import Group, launched_world
from ..replay.job import Job
from ..replay.run import replay
from ..replay.stream import Summary


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", metavar="CONFIG", help="a YAML configuration or HD's namelist.hd")
    parser.add_argument("--serial", action="store_true", help="use no MPI, even under a launcher")


def run(arguments: argparse.Namespace) -> None:
    group = Group(None if arguments.serial else launched_world())
    if done := replay(lambda: load_any_config(arguments.config), group):
        print(report(*done, group.size))


def report(job: Job, summary: Summary, ranks: int) -> str:
    """What was written and how to use it, ending with the budget."""
    time = job.timeline.time
    lines = [f"Replayed {time.label(0)} to {time.label(-1)} with the {kernel_name()} kernel, ranks: {ranks}"]
    for output in job.outputs:
        first, last = output.files[0][0], output.files[-1][0]
        lines.append(f"Wrote {first}" + (f" to {last.name}, {len(output.files)} files" if last != first else ""))
    lines += filter(None, (output.layout.advice(output.files) for output in job.outputs))
    return "\n".join([*lines, *summary.lines(job.setup)])
