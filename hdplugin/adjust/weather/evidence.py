"""Whether a sample of values behaves like running sums, like amounts, or like either."""

from enum import Enum, auto
from functools import cached_property

import numpy as np

from ...arrays import Bools, Floats, Ints
from .sums import AFTER_A_GAP, NO_RECORD

PACKING_NOISE = 1e-4  # of the largest value: what packing into 16 bits changes
ENOUGH_RECORDS = 10  # that change, or that hold a sum through a dry spell
ONE_SIGN = 0.96  # the values' sum is at least this share of the sum of their sizes
SAME_AMOUNTS = 0.002  # two readings that move no more than this share of the water are one
CLEARLY_ROUGHER = 1.5  # a restart at the wrong time puts spikes into the amounts
MOSTLY_CYCLE = 0.5  # of the amounts' variance is their mean daily cycle

# What tells the sum of a flux that cancels over the day from amounts.
SLOW_DRIFT = 0.3  # of the values' size, from day to day; rain changes by its whole size
CLEAR_CYCLE = 3  # times the variance that a mean day has by chance
AT_REST = 0.1  # of the largest value or change
NIGHT = 1 / 3  # the least share of a day in which sunshine and evaporation rest
RESOLVES_THE_NIGHT = 8  # records a day

# The share of all change that is a fall. It is about a half for amounts.
RISING = 0.02  # sums of rain or radiation fall only by rounding
MOSTLY_RISING = 0.22  # sums of evaporation or heat fall at night
LEVEL = 0.35

# The last value of a sum over one record's amount. It is about 1 for amounts, and up to the sum's length for sums.
DAILY_CYCLE_GROWTH = 1.25
CLEAR_GROWTH = 2
CLEAR_DAILY_GROWTH = 3.5  # a daily cycle of either sign can reach 2 by itself

# Lengths of a sum, in records.
AS_SHORT_AS_A_MORNING = 4.5  # sunshine grows over that many records too
TOO_SHORT_TO_TELL = 8.5  # for a flux of either sign


class Verdict(Enum):
    SUMS = auto()
    AMOUNTS = auto()
    UNCLEAR = auto()


class Evidence:
    """How ``values`` (record, cell) behave if each is taken to add to that of ``previous``.

    ``previous`` and ``steps`` are (record,), as in `Sums`. ``slots`` (record,) count the records of a day from 0.
    """

    def __init__(self, values: Floats, previous: Ints, steps: Floats, slots: Ints) -> None:
        self._values = values
        self._previous = previous
        self._steps = steps
        self._slots = slots
        self._noise = PACKING_NOISE * np.nanmax(np.abs(values), initial=0)

        # The records that add to another. A new forecast may start after a gap.
        self._later = np.flatnonzero((previous != NO_RECORD) & (steps < AFTER_A_GAP))
        now, before = values[self._later], values[previous[self._later]]
        self._size = np.abs(now)
        self._change = np.abs(now - before)
        self._moves: Bools = self._change > self._noise
        self._falls: Bools = self._size < np.abs(before) - self._noise

        self.moves = int(self._moves.sum())
        self.fall_count = self._falls.sum() / max(self.moves, 1)  # as a share
        self.fall_size = self._change[self._falls].sum() / (self._change[self._moves].sum() or 1)  # likewise
        self.length = 1 + len(self._later) / max(len(values) - len(self._later), 1)  # of a sum, in records

    def verdict(self, daily: bool, sub_daily: bool, declared: bool) -> Verdict:
        """``daily`` sums start anew every day; ``declared`` ones are called accumulated by an attribute."""
        if not self.moves:
            return Verdict.AMOUNTS
        if self.rising and (self.enough or not self.showers):
            return self._verdict_if_rising(daily, sub_daily)
        if self.level:
            restarts_at_other_times = self.moves > 100 and self.fall_count < MOSTLY_RISING
            return Verdict.UNCLEAR if restarts_at_other_times else Verdict.AMOUNTS
        if self.showers:
            return Verdict.AMOUNTS
        return self._verdict_if_falling_at_times(daily, declared)

    def _verdict_if_rising(self, daily: bool, sub_daily: bool) -> Verdict:
        if daily and self.enough and self.growth < DAILY_CYCLE_GROWTH:
            return Verdict.AMOUNTS
        could_be_sunrise = sub_daily and self.sunrise
        if self.steady or (self.enough and self.growth > CLEAR_GROWTH and not could_be_sunrise):
            return Verdict.SUMS
        return Verdict.UNCLEAR

    def _verdict_if_falling_at_times(self, daily: bool, declared: bool) -> Verdict:
        """Evaporation and heat fluxes change their sign, so their sums fall at times."""
        grows_with_length = not daily and declared and self.growth > self.length / 3
        outlasts_a_morning = daily and self.length >= AS_SHORT_AS_A_MORNING
        if self.mostly_rising and self.growth > CLEAR_GROWTH and (outlasts_a_morning or grows_with_length):
            return Verdict.SUMS
        if not daily:
            return Verdict.UNCLEAR if self.growth > CLEAR_GROWTH else Verdict.AMOUNTS
        could_cancel = self.signed and (self.seamless or self.length < TOO_SHORT_TO_TELL)
        if self.mostly_rising or could_cancel or self.growth > CLEAR_DAILY_GROWTH:
            return Verdict.UNCLEAR
        return Verdict.AMOUNTS

    @property
    def rising(self) -> bool:
        return bool(self.fall_size <= RISING)

    @property
    def mostly_rising(self) -> bool:
        return bool(self.fall_size < MOSTLY_RISING) and self.enough

    @property
    def level(self) -> bool:
        """Whether values of one sign fall about as much as they rise."""
        return bool(self.fall_size > LEVEL) and not self.signed

    @cached_property
    def signed(self) -> bool:
        """Whether the values have both signs."""
        return bool(abs(np.nansum(self._values)) < ONE_SIGN * np.nansum(np.abs(self._values)))

    @cached_property
    def showers(self) -> bool:
        """Whether the values fall, but only ever to nothing."""
        after_falls = self._size[self._falls]
        return not self.signed and len(after_falls) > 0 and bool((after_falls <= self._noise).all())

    @cached_property
    def held(self) -> int:
        """How many records keep a value well above the noise, as a sum does in a dry spell."""
        keeps = (self._change <= self._noise) & (self._size > 100 * self._noise)
        return int(keeps.any(axis=1).sum())

    @cached_property
    def enough(self) -> bool:
        """Whether the sample has enough records to judge by."""
        moving = int(self._moves.any(axis=1).sum())
        return moving > 0 and moving + self.held >= ENOUGH_RECORDS

    @cached_property
    def total(self) -> float:
        """The mean size of a sum's last value."""
        is_last = ~np.isin(self._later, self._previous)
        return known_mean(self._size[is_last])

    @cached_property
    def growth(self) -> float:
        """The last value of a sum over one record's amount."""
        amount = max(self._first_amount, known_mean(self._change))
        return self.total / (amount or np.inf)

    @cached_property
    def amounts(self) -> Floats:
        """What each record would hold, (record, cell)."""
        adds = self._previous != NO_RECORD
        before = np.where(adds[:, None], self._values[self._previous], 0)
        return (self._values - before) / self._steps[:, None]

    @cached_property
    def roughness(self) -> float:
        """How much the amounts would differ from record to record. It is least for the right reading."""
        return roughness(self.amounts)

    @property
    def follows_the_sun(self) -> bool:
        """Whether the time of day explains most of the amounts' variance, as for radiation but not for rain."""
        amounts = self.amounts
        usual = np.full_like(amounts, np.nan)
        for slot in np.unique(self._slots):
            usual[self._slots == slot] = _cell_means(amounts[self._slots == slot])
        unexplained = known_mean((amounts - usual) ** 2)
        return unexplained < (1 - MOSTLY_CYCLE) * known_mean((amounts - _cell_means(amounts)) ** 2)

    def rivals(self, other: Evidence) -> bool:
        """Whether this reading of the same values gives other amounts than ``other``, and not clearly rougher ones."""
        moved = known_mean(np.abs(self.amounts - other.amounts))
        differs = moved > SAME_AMOUNTS * known_mean(np.abs(other.amounts))
        return differs and self.roughness <= CLEARLY_ROUGHER * other.roughness

    @property
    def matters(self) -> bool:
        """Whether the amounts would differ from the values."""
        before = self._values[self._previous[self._later]]
        return bool(np.nansum(np.abs(before)) > SAME_AMOUNTS * np.nansum(np.abs(self._values)))

    @property
    def jump(self) -> float:
        """The first value of a sum over the largest amount after it."""
        return self._first_amount / (self._mean_changes.max(initial=0) or np.inf)

    @property
    def steady(self) -> bool:
        """Whether the values grow all round the clock, which sunshine does not."""
        expected_growth = min(CLEAR_GROWTH, 0.75 * self.length)
        return self.rising and self.enough and bool(self._active_slots.all()) and self.growth > expected_growth

    @property
    def sunrise(self) -> bool:
        """Whether the growth could be a morning's. Unlike a sum, sunshine does not stay up after it has grown."""
        stays_up = self.held > 0 and self._active_slots.sum() > 1
        return self.length < AS_SHORT_AS_A_MORNING and not stays_up

    @property
    def smooth(self) -> bool:
        """Whether the amounts would hardly differ from record to record, as no weather's do."""
        return known_mean(np.abs(np.diff(self._change, axis=0))) < 0.1 * known_mean(self._change)

    @cached_property
    def seamless(self) -> bool:
        """Whether the amounts go on smoothly where a sum starts anew, while the values do not."""
        previous = self._previous
        second = self._later[previous[previous[self._later]] == NO_RECORD]
        second = second[np.isin(previous[second] - 1, self._later)]
        first = previous[second]
        last = first - 1  # of the sum before

        values = self._values
        as_amounts = [values[last], values[first], values[second]]
        as_sums = [values[last] - values[previous[last]], values[first], values[second] - values[first]]
        return roughness(np.array(as_sums)) < 0.3 * roughness(np.array(as_amounts))

    @cached_property
    def _first_amount(self) -> float:
        per_step = np.abs(self._values / self._steps[:, None])
        return known_mean(per_step[self._previous == NO_RECORD])

    @cached_property
    def _mean_changes(self) -> Floats:
        """The mean size of the change, for each record that adds to another."""
        known = np.isfinite(self._change).sum(axis=1)
        return np.nansum(self._change, axis=1) / np.maximum(known, 1)

    @cached_property
    def _active_slots(self) -> Bools:
        """For each time of day, whether it has a fifth of the change of the busiest."""
        slots = self._slots[self._later]
        by_slot = np.array([self._mean_changes[slots == slot].mean() for slot in np.unique(slots)])
        return by_slot > 0.2 * by_slot.max(initial=0)


def is_constant(values: Floats) -> bool:
    """Whether ``values`` (record, cell) are not all 0 and never change, as a sum of snowfall does all summer."""
    largest = np.nanmax(np.abs(values), initial=0)
    largest_change = np.nanmax(np.abs(np.diff(values, axis=0)), initial=0)
    return bool(len(values) > 1 and largest > 0 and largest_change <= PACKING_NOISE * largest)


def could_be_cancelling_sum(values: Floats, per_day: int) -> bool:
    """Whether sub-daily ``values`` (record, cell) could sum up a flux that cancels over the day, such as heat.

    Such a sum starts with one record's amount, and then repeats from day to day. So do sunshine and evaporation, but
    they rest all night, and a sum does not.
    """
    whole_days = len(values) // per_day
    values = values[: whole_days * per_day, np.isfinite(values).all(axis=0)]
    if per_day < 2 or whole_days < 2 or values.size == 0:
        return False
    largest_change = np.abs(np.diff(values, axis=0)).max(axis=0)
    starts_small = np.abs(values[0]).mean() <= 1.5 * largest_change.mean()
    by_day = values.reshape(whole_days, per_day, -1)
    return bool(starts_small) and _repeats(by_day) and not _rests_at_night(values, per_day)


def _repeats(by_day: Floats) -> bool:
    """Whether values (day, record, cell) drift only slowly, or have a daily cycle."""
    drifts_slowly = roughness(by_day) < SLOW_DRIFT * np.abs(by_day).mean()
    cycle = by_day.mean(axis=0).var(axis=0, ddof=1).mean()
    cycle_by_chance = by_day.var(axis=0, ddof=1).mean() / len(by_day)
    return bool(drifts_slowly or cycle > CLEAR_CYCLE * cycle_by_chance)


def _rests_at_night(values: Floats, per_day: int) -> bool:
    """Whether ``values`` (record, cell) are often 0, or for a night's length near 0 or unchanged."""
    size = np.abs(values)
    if (size == 0).mean() >= NIGHT / 2:
        return True
    if per_day < RESOLVES_THE_NIGHT:
        return False
    change = np.abs(np.diff(values, axis=0))
    near_zero = size <= AT_REST * size.max(axis=0)
    unchanged = change <= AT_REST * change.max(axis=0)
    return bool(max(near_zero.mean(), unchanged.mean()) >= NIGHT)


def stays_high(values: Floats) -> bool:
    """Whether ``values`` (record, cell) never come near 0, as longwave radiation does not."""
    size = np.abs(values)
    return known_mean(np.fmin.reduce(size, axis=0)) > 0.5 * known_mean(size)


def roughness(series: Floats) -> float:
    """The mean size of the change along the first axis."""
    return known_mean(np.abs(np.diff(series, axis=0)))


def _cell_means(values: Floats) -> Floats:
    """The mean of each cell of ``values`` (record, cell), without those that are NaN; 0 if all are."""
    return np.nansum(values, axis=0) / np.maximum(np.isfinite(values).sum(axis=0), 1)


def known_mean(values: Floats) -> float:
    """The mean of those that are not NaN; 0 if there are none."""
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else 0.0
