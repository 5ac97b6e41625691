"""Running sums on plain arrays: which record adds to which, and the amounts that follow from that."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Ints

NO_RECORD = -1
AFTER_A_GAP = 1.5  # steps; a record that covers more than this follows a gap
_ROUNDING = 1.001  # a sum has collapsed only if it changes by more than all that is left of it


@dataclass(frozen=True, eq=False)
class Sums:
    """A record's amount is its value less that of ``previous``, over ``steps``. Both are (record,)."""

    previous: Ints  # from 0; `NO_RECORD` where a sum starts
    steps: Floats  # more than 1 after a gap, whose amount is shared evenly; NaN for no time at all
    notable: float = np.inf  # in SI units: a mean above this cannot halve, if the sums only ever grow

    @classmethod
    def of(cls, series: Ints, origin: Ints, end: Ints, step: int) -> Sums:
        """For records of several ``series`` that each hold the sum from ``origin`` to ``end``, in seconds."""
        order = np.lexsort((end, origin, series))
        earlier, later = order[:-1], order[1:]
        same_sum = (series[earlier] == series[later]) & (origin[earlier] == origin[later])
        follows = same_sum & (end > origin)[earlier]

        previous = np.full(len(end), NO_RECORD)
        previous[later[follows]] = earlier[follows]
        start = np.where(previous == NO_RECORD, origin, end[previous])
        steps = (end - start) / step
        return cls(previous, np.where(steps > 0, steps, np.nan))

    def amounts(self, records: Ints, now: Floats, before: Floats, to_si: float) -> tuple[Floats, Ints]:
        """From the values (record, cell) of ``records`` and of those before them. Also returns where sums collapse.

        After a gap that is no fault: a new sum has begun, as in forecasts that are joined along time.
        """
        steps = self.steps[records]
        change = now - before
        known = np.isfinite(change)
        collapsed = np.nansum(np.abs(change), axis=1) > _ROUNDING * np.abs(now).sum(axis=1, where=known)
        starts_anew = collapsed & (steps > AFTER_A_GAP)

        amounts = change / steps[:, None]
        amounts[starts_anew] = now[starts_anew]

        # A sum also changes by more than itself where dew gives way to evaporation, but then it does not fall.
        fall = np.nansum(np.abs(before) - np.abs(now), axis=1)
        notable_fall = fall * to_si > self.notable * known.sum(axis=1).clip(1)
        return amounts, records[collapsed & ~starts_anew & notable_fall]

    @classmethod
    def joined(cls, parts: list[Sums | None], lengths: list[int]) -> Sums | None:
        """Those of several fields one after another. None stands for plain amounts."""
        if not any(parts):
            return None
        previous, steps, notable = [], [], []
        offset = 0
        for part, length in zip(parts, lengths, strict=True):
            sums = part or cls(np.full(length, NO_RECORD), np.ones(length))
            previous.append(np.where(sums.previous == NO_RECORD, NO_RECORD, sums.previous + offset))
            steps.append(sums.steps)
            notable.append(sums.notable)
            offset += length
        return cls(np.concatenate(previous), np.concatenate(steps), min(notable))
