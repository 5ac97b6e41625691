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
        fall = np.nansum(np.abs(before) - np.abs(now), axis=1)  # not so where dew gives way to evaporation
        return change, records[collapsed & ~anew & (fall * to_si > self.notable * known.sum(axis=1).clip(1))]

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
    """How ``values`` (record, cell) behave if each is taken to add to that of ``previous`` (record,; -1 for none).

    ``slots`` (record,) count the records of a day from 0.
    """

    def __init__(self, values: Floats, previous: Ints, steps: Floats, slots: Ints) -> None:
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
        self.turnover = float(np.nansum(first) + np.nansum(change))  # a restart in the wrong place adds to it
        # The last value of a sum over one record's amount: about 1 for amounts, and up to `length` for sums.
        self.growth = self.total / (max(_mean(first), _mean(change)) or np.inf)
        amounts = np.nansum(change, axis=1) / np.maximum(np.isfinite(change).sum(axis=1), 1)
        self.jump = _mean(first) / (amounts.max(initial=0) or np.inf)  # the first over the largest amount
        # Sunshine grows over a morning too, but not all round the clock, and it does not stay up after growing.
        by_slot = np.array([amounts[slots[later] == slot].mean() for slot in np.unique(slots[later])])
        active = by_slot > 0.2 * by_slot.max(initial=0)
        self.steady = bool(self.rising and self.enough and active.all() and self.growth > min(2, 0.75 * self.length))
        self.sunrise = self.length < 4.5 and not (self.held and active.sum() > 1)
        self.smooth = _mean(np.abs(np.diff(change, axis=0))) < 0.1 * _mean(change)  # as no weather's amounts are
        # Whatever a sum comes to, the amounts of a smooth flux go on where it starts anew, and its values do not.
        second = later[previous[previous[later]] < 0]
        second = second[np.isin(previous[second] - 1, later)]
        ends = previous[second] - 1
        seam = values[np.array([previous[ends], ends, previous[second], second])]
        as_sums = np.array([seam[1] - seam[0], seam[2], seam[3] - seam[2]])
        self.seamless = _mean(np.abs(np.diff(as_sums, axis=0))) < 0.3 * _mean(np.abs(np.diff(seam[1:], axis=0)))

    def verdict(self, daily: bool, sub_daily: bool, declared: bool) -> bool | None:
        """True for sums, False for amounts, None for either.

        ``daily`` sums start anew every day; ``declared`` ones are called accumulated by an attribute.
        """
        if not self.moves:
            return False
        if self.rising and (self.enough or not self.showers):
            if daily and self.enough and self.growth < 1.25:  # a mere daily cycle
                return False
            return self.steady or (self.enough and self.growth > 2 and not (sub_daily and self.sunrise)) or None
        if self.level:
            return None if self.moves > 100 and self.fall_count < 0.22 else False  # sums that restart at other times
        if self.showers:
            return False
        # Evaporation and heat fluxes change their sign, so their sums fall at times.
        mostly_rising = self.fall_size < 0.22 and self.enough
        if mostly_rising and self.growth > 2 and (daily or (declared and self.growth > self.length / 3)):
            return True
        if daily and (mostly_rising or (self.signed and (self.seamless or self.length < 8.5))):  # or too few to tell
            return None
        return None if self.growth > (3.5 if daily else 2) else False


def _mean(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else 0.0
