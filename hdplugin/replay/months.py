"""The work of a replay: months of input become parts in the work folder."""

from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise

from isal import isal_zlib

from ..arrays import Floats, Ints
from ..step.parallel import Group
from ..threads import ordered_map
from .job import Job
from .records import Packer
from .stream import Stream
from .summary import Summary
from .work_folder import WorkFolder

HELD_BYTES = 1 << 28  # a month of input up to this size waits in memory for its state; a larger one is read twice


class Months:
    """One rank's part of the work. Months count from 0; ``progress`` is told of finished input records."""

    def __init__(
        self, job: Job, folder: WorkFolder, keys: list[str], threads: int, progress: Callable[[int], object]
    ) -> None:
        self._timeline = job.timeline
        self._folder = folder
        self._keys = keys
        self._threads = threads
        self._progress = progress
        self._stream = Stream(job)
        self._packers = [Packer(output.layout) for output in job.outputs]
        self._state = self._stream.stepper.state
        self._has_cap = job.setup.cap is not None
        # By month its summary and the state at its end. They wait here while its last records are deflated.
        self._ends: dict[int, tuple[Summary, Floats | None]] = {}

    def resume(self, month: int) -> None:
        """Take up the correction's state where the finished month before ``month`` left it."""
        if month == 0:
            self._stream.begin(self._threads)
        elif self._state:
            with self._folder.read(self._keys[month - 1]) as part:
                self._state.restore(part.array("state").reshape(self._state.rows, -1))

    def run(self, months: list[int], read: Iterable[Floats] | None = None) -> Iterator[None]:
        """Work through ascending ``months``, pausing after each. ``read`` is their input, if it is at hand.

        Inflating runs ahead of the step on some threads and deflating behind it on others, across month ends too.
        """
        packed = ordered_map(self._pack, self._means(months, read), self._threads)
        for month in months:
            with self._folder.write(self._keys[month]) as part:
                for group, (start, end) in self._groups(month):
                    for output, chunk in enumerate(next(packed)):
                        part.add(output, group, chunk)
                    self._progress(end - start)
                summary, state = self._ends.pop(month)
                arrays = summary.arrays()
                if state is not None:
                    arrays["state"] = state
                part.add_summary(summary.as_json(), arrays)
            yield

    def relay(self, months: list[int], group: Group) -> None:
        """Collective. Consecutive ``months`` under a correction with state, one for each of the first ranks.

        All read at once, then hand the state along, which is quick, and then all deliver and compress at once.
        """
        stream, state = self._stream, self._state
        assert state
        mine = months[group.rank : group.rank + 1]  # empty on the further ranks
        first, end = self._records(mine or months)
        held = None
        with group.together("replay"):
            if mine and (end - first) * stream.record_bytes() <= HELD_BYTES:
                held = list(stream.read(first, end, self._threads))

        before_mine = after_month = None
        for rank in range(len(months)):
            is_my_turn = rank == group.rank
            with group.together("replay"):
                if is_my_turn:
                    before_mine = state.values()
                    stream.skim(first, end, held or stream.read(first, end, self._threads))
            after_month = group.broadcast(state.values() if is_my_turn else None, root=rank)
            state.restore(after_month)

        with group.together("replay"):
            if mine:
                state.restore(before_mine)
                next(self.run(mine, held))
        state.restore(after_month)

    def _records(self, stretch: list[int]) -> tuple[int, int]:
        """The first input record of consecutive months, and the end of their last."""
        edges = self._timeline.months
        return int(edges[stretch[0]]), int(edges[stretch[-1] + 1])

    def _groups(self, month: int) -> Iterator[tuple[int, tuple[int, int]]]:
        """Each group's number, and its first input record and end."""
        first, last = self._timeline.groups.searchsorted(self._records([month])).tolist()
        return enumerate(pairwise(self._timeline.groups[first : last + 1].tolist()), first)

    def _pack(self, means: list[Floats]) -> list[bytes]:
        """For each output, and after those for any tracers, which stay exact until they are divided by their water."""
        outputs, tracers = means[: len(self._packers)], means[len(self._packers) :]
        if self._timeline.mean == "climatology":  # stays exact until the years are averaged
            packed = [values.tobytes() for values in outputs]
        else:
            packed = [packer.pack(values) for packer, values in zip(self._packers, outputs, strict=True)]
        if self._has_cap:  # then the places are all of the sea, and most are 0
            return packed + [isal_zlib.compress(values.tobytes(), 1) for values in tracers]
        return packed + [values.tobytes() for values in tracers]

    def _means(self, months: list[int], read: Iterable[Floats] | None) -> Iterator[list[Floats]]:
        """The mean of each group of records. A month's end is noted once its last group has been yielded."""
        stream = self._stream
        for stretch in _stretches(months):
            first, last = self._records(stretch)
            steps = stream.steps(first, last, read or stream.read(first, last, self._threads))
            for month in stretch:
                for _, (start, end) in self._groups(month):
                    means = _mean(steps, self._timeline.lengths[start:end])
                    if end == self._timeline.months[month + 1]:
                        self._note_end(month)
                    yield means

    def _note_end(self, month: int) -> None:
        state = self._state.values() if self._state else None
        self._ends[month] = self._stream.take_summary(), state


def _stretches(months: list[int]) -> list[list[int]]:
    """Cut ascending months wherever one is left out."""
    stretches: list[list[int]] = []
    for month in months:
        if stretches and stretches[-1][-1] == month - 1:
            stretches[-1].append(month)
        else:
            stretches.append([month])
    return stretches


def _mean(steps: Iterator[list[Floats]], lengths: Ints) -> list[Floats]:
    """Of the next steps, each weighted by its length."""
    sums = next(steps)
    if len(lengths) == 1:
        return sums
    weights = lengths / lengths[0]
    for weight in weights[1:].tolist():
        for total, values in zip(sums, next(steps), strict=True):
            total += values if weight == 1 else weight * values  # steps of one length need no product
    return [total / weights.sum() for total in sums]
