"""Daily means of a river model's output, read in one pass."""

import os
from collections.abc import Iterator
from itertools import islice

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from ..arrays import Floats, Ints
from ..errors import HdPluginError, warn
from ..files.dates import DAY, GAP, TimeAxis
from ..rivers.discharge.source import Discharge

_DAYS_AT_ONCE = 64


class DailyRun:
    """The days of a run from ``start`` to ``end`` (YYYYMMDD). A record belongs to the date of its middle."""

    def __init__(self, source: Discharge, start: int | None, end: int | None) -> None:
        time = source.time
        self.source = source
        self.path = source.path_of(0)
        if time.step is not None and time.step > GAP * DAY:
            spacing = "monthly" if time.monthly else f"{time.step / DAY:g} days apart"
            raise HdPluginError(
                f"{self.path}: its records are {spacing}, but factors are fitted on daily discharge. "
                "Give daily or finer output."
            )
        middles = time.middles()
        keys = middles.day_keys
        self.first = int(np.searchsorted(keys, start)) if start else 0
        self.stop = int(np.searchsorted(keys, end, side="right")) if end else len(keys)
        if self.first >= self.stop:
            raise HdPluginError(
                f"{self.path}: the run lasts from {time.label(0)} to {time.label(len(time) - 1)}, outside the period "
                f"from {start or 'its start'!s} to {end or 'its end'!s}. Change the period, or give other files."
            )
        days, self.records = np.unique(middles.seconds[self.first : self.stop] // DAY, return_counts=True)
        records_a_day = min(DAY // (time.step or DAY), int(self.records.max()))
        self.whole = self.records >= records_a_day
        if not self.whole.all():
            warn(f"{self.path}: {np.count_nonzero(~self.whole)} days lack some of their records and are left out.")
        self.time = TimeAxis(days[self.whole] * DAY + DAY // 2, time.calendar)

    def read(self, exact: Ints, compact: Ints) -> tuple[Floats, NDArray[np.float32]]:
        """Daily means in m3/s, each (cell, day): float64 at the cells ``exact``, and float32 at ``compact``."""
        days = len(self.time)
        needed = days * (8 * len(exact) + 4 * len(compact))  # bytes
        memory = _memory()
        if needed > memory:
            raise HdPluginError(
                f"{self.path}: {days:,} days at {len(exact) + len(compact):,} cells need {needed / 1e9:.1f} GB, but "
                f"this machine has {memory / 1e9:.1f} GB. Shorten the period with fit.start and fit.end."
            )
        at_exact = np.empty((len(exact), days))
        at_compact = np.empty((len(compact), days), np.float32)
        means = iter(tqdm(self._means(np.concatenate([exact, compact])), "reading", days, unit=" days", disable=None))
        for first in range(0, days, _DAYS_AT_ONCE):
            part = slice(first, first + _DAYS_AT_ONCE)
            block = np.array(list(islice(means, _DAYS_AT_ONCE))).T
            at_exact[:, part] = block[: len(exact)]
            at_compact[:, part] = block[len(exact) :]
        return at_exact, at_compact

    def _means(self, cells: Ints) -> Iterator[Floats]:
        records = self.source.read(cells, self.first, self.stop)
        for count, whole in zip(self.records.tolist(), self.whole, strict=True):
            total = next(records)
            for record in islice(records, count - 1):
                total = total + record
            if whole:
                yield total / count


def _memory() -> int:
    """The machine's, in bytes."""
    return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
