"""A whole correction for series of flow, made by the same code as in a run."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import cftime
import numpy as np

from ..arrays import Floats, Ints
from ..errors import HdPluginError
from ..files.dates import DAY, TimeAxis, format_date, seconds_of
from .correction import Correction, Time, dates_of
from .state import AfterFactors, Memory, MemoryRule


@dataclass(frozen=True, eq=False)
class WholeCorrection(Correction):
    """Factors and what follows them. Each call starts cold, and takes its rows as consecutive steps."""

    factors: Correction
    rule: MemoryRule | None
    clips: bool

    def __len__(self) -> int:
        return len(self.factors)

    def _take(self, sites: Ints) -> Self:
        rule = None if self.rule is None else self.rule.take(sites)
        return type(self)(self.factors._take(sites), rule, self.clips)

    def _scale(self, flow: Floats, level: Floats, date: cftime.datetime | None, out: Floats) -> None:
        self.factors._scale(flow, level, date, out)
        SeriesRun(self).after_factors(flow[None], [DAY], out[None])

    def _scale_rows(self, rows: Floats, time: Time, out: Floats) -> None:
        self.factors._scale_rows(rows, time, out)
        lengths, _ = step_lengths(None if self.rule is None else time, len(rows))
        SeriesRun(self).after_factors(rows, lengths.tolist(), out)


class SeriesRun:
    """Corrects a series block by block, carrying the state from each call to the next.

    Where flow is NaN it stays NaN, has no part in the balance, and the site's state waits.
    """

    def __init__(self, correction: Correction, balance: Callable[[Floats, Floats], None] | None = None) -> None:
        """``correction`` is from `Recipe.build`, and ``balance`` is `Balance.run` for ``correction.balance``."""
        self._factors = factors_of(correction)
        self._after = AfterFactors(False, None, balance)
        self._waiting_rows = np.empty((0, len(correction)))
        if isinstance(correction, WholeCorrection):
            memory = None if correction.rule is None else Memory(correction.rule)
            self._after = AfterFactors(correction.clips, memory, balance)
            if memory:  # the last row of a store is its time of day, which goes on
                self._waiting_rows = memory.state[:-1] if memory.rule.timing else memory.state

    def correct(self, days: Floats, time: Time) -> Floats:
        """The corrected flow of the next ``days`` (time, site) in m3/s, which have the dates ``time``."""
        raw = np.ascontiguousarray(days, dtype=np.float64)
        flow = np.empty_like(raw)
        self._factors._scale_rows(raw, time, flow)
        self.after_factors(raw, [DAY] * len(raw), flow)
        return flow

    def after_factors(self, raw: Floats, lengths: list[int], flow: Floats) -> None:
        """Change ``flow`` (time, site), which is ``raw`` times its factors, in place. ``lengths`` are in s."""
        missing = ~np.isfinite(flow)
        for seconds, raw_row, row, lacks in zip(lengths, raw, flow, missing, strict=True):
            if not lacks.any():
                self._after.run(seconds, raw_row, row)
                continue
            state, given = self._waiting_rows[:, lacks], row[lacks]
            row[lacks] = 0.0
            self._after.run(seconds, np.where(lacks, 0.0, raw_row), row)
            self._waiting_rows[:, lacks] = state
            row[lacks] = given


def factors_of(correction: Correction) -> Correction:
    """The correction without what follows its factors."""
    return correction.factors if isinstance(correction, WholeCorrection) else correction


def step_lengths(time: Time, count: int) -> tuple[Ints, Ints]:
    """The seconds of each of ``count`` rows, and the rows that follow a gap, which are steps of the usual length.

    As in a run, a row lasts from the time before it to its own, and the first as long as the second. Without ``time``
    the rows are days.
    """
    lengths = np.full(count, DAY)
    if time is None or count < 2:
        return lengths, lengths[:0]
    dates = dates_of(time, count)
    axis = TimeAxis(np.array([seconds_of(date) for date in dates]), dates[0].calendar)
    lengths[1:] = np.diff(axis.seconds)
    backwards = np.flatnonzero(lengths <= 0)
    if len(backwards):
        row = backwards[0]
        raise HdPluginError(
            f"time: {format_date(dates[row])} follows {format_date(dates[row - 1])}, but with keep_change or timing "
            "the rows are consecutive steps. Sort them by time, and give each step once."
        )
    gaps = axis.gaps()
    lengths[gaps] = axis.step
    lengths[0] = lengths[1]
    return lengths, gaps
