"""The work of a replay: months of input become parts in the work folder."""

from collections.abc import Callable, Iterator
from itertools import groupby, islice, pairwise

from ..arrays import Floats
from ..threads import ordered_map
from .job import Job
from .records import Packer
from .stream import Stream, Summary
from .work_folder import WorkFolder


def run_months(
    job: Job, folder: WorkFolder, keys: list[str], months: list[int], threads: int, progress: Callable[[int], object]
) -> Iterator[None]:
    """Work through ascending ``months``, pausing after each. ``progress`` is told of finished input records.

    Inflating runs ahead of the step on some threads and deflating behind it on others, across month ends too.
    """
    timeline, packers = job.timeline, [Packer(output.layout) for output in job.outputs]
    summaries: dict[int, Summary] = {}

    def pack(means: list[Floats]) -> list[bytes]:
        if timeline.mean == "climatology":  # stays exact until the years are averaged
            return [values.tobytes() for values in means]
        return [packer.pack(values) for packer, values in zip(packers, means, strict=True)]

    packed = ordered_map(pack, _means(job, months, threads, summaries), threads)
    for month in months:
        with folder.write(keys[month]) as part:
            for group in range(*timeline.groups.searchsorted(timeline.months[month : month + 2])):
                for output, chunk in enumerate(next(packed)):
                    part.add(output, group, chunk)
                progress(int(timeline.groups[group + 1] - timeline.groups[group]))
            part.add_summary(summaries.pop(month).as_json())
        yield


def _means(job: Job, months: list[int], threads: int, summaries: dict[int, Summary]) -> Iterator[list[Floats]]:
    """The mean of each group of records. A month's summary is there once its last group has been yielded."""
    timeline, stream = job.timeline, Stream(job)
    for _, numbered in groupby(enumerate(months), lambda pair: pair[1] - pair[0]):
        stretch = [month for _, month in numbered]
        steps = stream.steps(int(timeline.months[stretch[0]]), int(timeline.months[stretch[-1] + 1]), threads)
        for month in stretch:
            first, last = timeline.groups.searchsorted(timeline.months[month : month + 2])
            for start, end in pairwise(timeline.groups[first : last + 1].tolist()):
                sums = next(steps)
                for values in islice(steps, end - start - 1):
                    for total, more in zip(sums, values, strict=True):
                        total += more
                if end == timeline.months[month + 1]:
                    summaries[month] = stream.take_summary()
                yield sums if end - start == 1 else [total / (end - start) for total in sums]
