"""Joining the finished months into output files."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from ..files.output import remove_leftovers
from ..ocean.writer import Records
from .job import Job
from .records import Packer, write_records
from .work_folder import WorkFolder


def publish(job: Job, folder: WorkFolder, keys: list[str], output: int, file: int) -> None:
    """Write one file of one of the job's outputs; both count from 0."""
    layout, (path, records) = job.outputs[output].layout, job.outputs[output].files[file]
    source = _climatology if records.mean == "climatology" else _stored
    remove_leftovers(path)
    write_records(path, layout, records, source(job, folder, keys, output, records), job.attributes())


def _stored(job: Job, folder: WorkFolder, keys: list[str], output: int, records: Records) -> Iterator[bytes]:
    groups = np.maximum(records.numbers, ~records.numbers)
    for month, pairs in groupby(zip(job.timeline.month_of(groups), groups, strict=True), lambda pair: pair[0]):
        with folder.read(keys[month]) as part:
            for _, group in pairs:
                yield part.get(output, group)


def _climatology(job: Job, folder: WorkFolder, keys: list[str], output: int, records: Records) -> Iterator[bytes]:
    """Each calendar month's mean over all its input records."""
    packer, counts = Packer(job.outputs[output].layout), np.diff(job.timeline.groups)
    for calendar_month in range(12):
        months = job.timeline.groups_of(calendar_month)
        total = np.zeros(1)
        for month in months:
            with folder.read(keys[month]) as part:
                total = total + counts[month] * np.frombuffer(part.get(output, month))
        yield packer.pack(total / counts[months].sum())
