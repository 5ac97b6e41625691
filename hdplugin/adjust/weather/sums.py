"""Running sums on plain arrays: which record follows which, and whether values behave like such sums."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Ints

_ENOUGH = 10  # records that bear witness


@dataclass(frozen=True, eq=False)
class Sums:
    """A record's amount is its value less that of ``previous``, over ``steps``. Both are (record,)."""

    previous: Ints  # from 0; -1 where a sum starts
    steps: Floats  # more than 1 after a gap, whose amount is shared evenly; NaN for no time at all
    notable: float = np.inf  # in SI units: a mean above this cannot halve, if the sums only ever grow

    @classmethod
    def of(cls, series: Ints, origin: Ints, end: Ints, step: int) -> "Sums":
        """For records of several ``series`` that each hold the sum from ``origin`` to ``end``, in seconds."""
        order = np.lexsort((end, origin, series))
        earlier, later = order[:-1], order[1:]
        follows = (series[earlier] == series[later]) & (origin[earlier] == origin[later]) & (end > origin)[earlier]
        previous = np.full(len(end), -1)
        previous[later[follows]] = earlier[follows]
        steps = (end - np.where(previous < 0, origin, end[previous])) / step
        return cls(previous, np.where(steps > 0, steps, np.nan))

    def amounts(self, records: Ints, now: Floats, before: Floats, to_si: float) -> tuple[Floats, Ints]:
        """From the values (record, cell) of ``records`` and of those before them. Also returns where sums collapse.

        After a gap that is no fault: a new sum has begun, as in forecasts that are joined along time.
        """
        change, steps = now - before, self.steps[records]
        size, known = np.nansum(np.abs(change), axis=1), np.isfinite(change)
        collapsed = size > 1.001 * np.abs(now).sum(axis=1, where=known)
        anew = collapsed & (steps > 1.5)
        change /= steps[:, None]
        change[anew] = now[anew]
        return change, records[collapsed & ~anew & (size * to_si > self.notable * known.sum(axis=1).clip(1))]

    @classmethod
    def joined(cls, parts: "list[Sums | None]", lengths: list[int]) -> "Sums | None":
        """Those of several fields one after another. None stands for plain amounts."""
        if not any(parts):
            return None
        known = [part or cls(np.full(n, -1), np.ones(n)) for part, n in zip(parts, lengths, strict=True)]
        offsets = np.cumsum([0, *lengths])
        previous = [np.where(p.previous < 0, -1, p.previous + n) for p, n in zip(known, offsets, strict=False)]
        return cls(
            np.concatenate(previous),
            np.concatenate([part.steps for part in known]),
            min(part.notable for part in known),
        )


class Evidence:
    """How ``values`` (record, cell) behave if each is taken to add to that of ``previous`` (record,; -1 for none)."""

    def __init__(self, values: Floats, previous: Ints, steps: Floats) -> None:
        later = np.flatnonzero((previous >= 0) & (steps < 1.5))  # a new forecast may start after a gap
        now, before = np.abs(values[later]), np.abs(values[previous[later]])
        change = np.abs(values[later] - values[previous[later]])
        noise = 1e-4 * np.nanmax(np.abs(values), initial=0)  # of packing into 16 bits
        moves, falls = change > noise, now < before - noise
        self.moves = int(moves.sum())
        self.held = int(((change <= noise) & (now > 100 * noise)).any(axis=1).sum())  # records, as in a dry spell
        self.enough = self.moves > 0 and moves.any(axis=1).sum() + self.held >= _ENOUGH
        self.fall_count = falls.sum() / max(self.moves, 1)  # a share; about a half for amounts
        self.fall_size = change[falls].sum() / (change[moves].sum() or 1)  # likewise
        self.signed = bool(abs(np.nansum(values)) < 0.96 * np.nansum(np.abs(values)))
        self.rising, self.level = self.fall_size <= 0.02, self.fall_size > 0.35 and not self.signed
        self.showers = not self.signed and falls.any() and (now[falls] <= noise).all()  # it falls only to nothing
        self.length = 1 + len(later) / max(len(values) - len(later), 1)  # of a sum, in records
        first = np.abs(values / steps[:, None])[previous < 0]
        last = now[~np.isin(later, previous)]
        self.total = _mean(last)
        # The last value of a sum over one record's amount: about 1 for amounts, and up to `length` for sums.
        self.growth = self.total / (max(_mean(first), _mean(change)) or np.inf)
        self.jump = _mean(first) / (max(map(_mean, change), default=0) or np.inf)  # the first over the largest amount

    def verdict(self, daily: bool, sub_daily: bool, declared: bool) -> bool | None:
        """True for sums, False for amounts, None for either.

        ``daily`` sums start anew every day; ``declared`` ones are called accumulated by an attribute.
        """
        if not self.moves:
            return False
        if self.rising and (self.enough or not self.showers):
            sunrise = sub_daily and self.length < 4.5 and not self.held  # a morning's amounts rise too
            return True if self.enough and self.growth > 2 and not sunrise else None
        if self.level:
            return None if self.moves > 100 and self.fall_count < 0.22 else False  # sums that restart at other times
        if self.showers:
            return False
        # Evaporation and heat fluxes change their sign, so their sums fall at times.
        mostly_rising = self.fall_size < 0.22 and self.enough
        if mostly_rising and self.growth > 2 and (daily or (declared and self.growth > self.length / 3)):
            return True
        if daily and (mostly_rising or (self.signed and self.length < 8.5)):  # too few records a day to tell
            return None
        return None if self.growth > (3.5 if daily else 2) else False


def _mean(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else 0.0
