"""A correction with its state, for whole series."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..arrays import Floats, Ints
from ..errors import HdPluginError
from ..files.dates import DAY, TimeAxis, format_date, seconds_of
from .correction import Correction, dates_of
from .state import Memory, MemoryRule


@dataclass(frozen=True, eq=False)
class WithMemory(Correction):
    """Each call starts cold and takes its rows as consecutive steps. Where flow is missing, the state waits."""

    factors: Correction
    rule: MemoryRule

    def __len__(self) -> int:
        return len(self.factors)

    def _take(self, sites: Ints) -> Self:
        return type(self)(self.factors._take(sites), self.rule.take(sites))

    def _scale(self, flow: Floats, level: Floats, date: Any, out: Floats) -> None:
        self.factors._scale(flow, level, date, out)
        self._run(flow[None], [DAY], out[None])

    def _scale_rows(self, rows: Floats, time: Any, out: Floats) -> None:
        self.factors._scale_rows(rows, time, out)
        self._run(rows, step_lengths(time, len(rows))[0].tolist(), out)

    def _run(self, rows: Floats, lengths: list[int], out: Floats) -> None:
        memory, missing = Memory(self.rule), ~np.isfinite(out)
        flows = memory.state[: -1 if self.rule.timing else None]  # the clock goes on
        for raw, seconds, flow, lacks in zip(rows, lengths, out, missing, strict=True):
            if some := lacks.any():
                before, given = flows[:, lacks], flow[lacks]
                raw, flow[lacks] = np.where(lacks, 0, raw), 0
            memory.keep_change(seconds, raw, flow)
            memory.delay(seconds, flow)
            if some:
                flows[:, lacks], flow[lacks] = before, given


def factors_of(correction: Correction) -> Correction:
    """The correction without its state."""
    return correction.factors if isinstance(correction, WithMemory) else correction


def step_lengths(time: Any, count: int) -> tuple[Ints, Ints]:
    """The seconds of each of ``count`` rows, and the rows that follow a gap, which are steps of the usual length.

    Without ``time`` the rows are days. The first row always counts as a day, as the first step of a run does.
    """
    lengths = np.full(count, DAY)
    if time is None or count < 2:
        return lengths, lengths[:0]
    dates = dates_of(time, count)
    axis = TimeAxis(np.array([seconds_of(date) for date in dates]), dates[0].calendar)
    lengths[1:] = np.diff(axis.seconds)
    if (row := int(np.argmax(lengths <= 0))) > 0:
        raise HdPluginError(
            f"time: {format_date(dates[row])} follows {format_date(dates[row - 1])}, but with keep_change or timing "
            "the rows are consecutive steps. Sort them by time, and give each step once."
        )
    lengths[gaps := axis.gaps()] = axis.step
    return lengths, gaps
