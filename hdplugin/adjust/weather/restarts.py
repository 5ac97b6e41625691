"""Finding the time of day at which running sums start anew, from a sample of their values."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Ints
from .evidence import CLEARLY_ROUGHER, RISING, SAME_AMOUNTS, known_mean, roughness
from .sums import NO_RECORD, Sums

RESOLVES_A_CYCLE = 5  # records to a sum; with fewer, the true amounts of a daily cycle are rough too


@dataclass(frozen=True, eq=False)
class Restart:
    """What a sample (record, cell) gives if its sums start anew at one time of day."""

    first: int  # the time stamp of a sum's first record, in seconds after the start of a period
    amounts: Floats  # (record, cell)
    fall_size: float  # the share of all change within the sums that is a fall
    length: float  # of a sum, in records

    @classmethod
    def of(cls, first: int, values: Floats, sums: Sums) -> Restart:
        adds = sums.previous != NO_RECORD
        before = np.where(adds[:, None], values[sums.previous], 0)
        change = np.abs(values - before)[adds]
        falls = ((values - before) * before < 0)[adds]  # towards 0, or through it
        fall_size = change[falls].sum() / (np.nansum(change) or 1)
        length = len(adds) / np.count_nonzero(~adds)
        return cls(first, (values - before) / sums.steps[:, None], fall_size, length)

    @property
    def turnover(self) -> float:
        """The mean size of the amounts. A restart at the wrong time adds to it."""
        return known_mean(np.abs(self.amounts))

    def agrees_with(self, other: Restart) -> bool:
        return known_mean(np.abs(self.amounts - other.amounts)) <= SAME_AMOUNTS * self.turnover

    def beats(self, other: Restart) -> bool:
        """Whether this is clearly the better reading: only its sums never fall, or its amounts are far smoother."""
        if self.turnover >= other.turnover:
            return False
        if self.fall_size <= RISING < other.fall_size:
            return True
        if self.length < RESOLVES_A_CYCLE:
            return False
        return CLEARLY_ROUGHER * roughness(self.amounts) < roughness(other.amounts)


def periodic_sums(series: Ints, stamps: Ints, step: int, period: int, first: int) -> Sums:
    """Sums over ``period`` whose first record is stamped ``first`` seconds after a multiple of it."""
    origin = first + (stamps - first) // period * period - step
    return Sums.of(series, origin, stamps, step)


def clear_best(restarts: list[Restart]) -> Restart | None:
    """The first restart that agrees with or beats each of the others; None if the values do not decide."""
    for restart in restarts:
        if all(restart.agrees_with(other) or restart.beats(other) for other in restarts):
            return restart
    return None
