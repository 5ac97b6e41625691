"""Measuring the months that monthly scaling made against their reference."""

import numpy as np

from ...arrays import Bools, Floats
from ...errors import warn
from ..common import MM_A_DAY, warn_if_far_apart
from ..weather.fields import Field
from .scaling import LARGE_FACTOR, by_day, whole_days

# A mean that misses its reference by no more than this has only been rounded to float32.
_ROUNDING = 1e-5  # of the reference
_ROUNDING_NEAR_ZERO = 1e-6  # of the limit of a dry day


class ScalingErrors:
    """Counts and sums over cell-months, in the units of ``field``.

    ``dry`` is the limit of a dry day, or None for temperature.
    """

    def __init__(self, field: Field, dry: float | None, records_per_day: int) -> None:
        self._field = field
        self._dry = dry
        self._records_per_day = records_per_day

        # Cell-months:
        self._with_values = 0
        self.adjusted = 0
        self._without_reference = 0
        self._with_gaps = 0
        self._too_few_wet_days = 0
        self._left_dry = 0
        self._large_factor = 0

        self._sums = np.zeros(3)  # of the means of input, reference and output
        self._largest_miss = 0.0
        self._wettest_day = 0.0  # that a large factor made

    def add(self, values: Floats, result: Floats, reference: Floats, wet_days: Floats) -> None:
        """Count a month of some cells, before and after, (cell, record), with its reference and wet days, (cell,)."""
        before, after = values.mean(axis=1), result.mean(axis=1)
        with_values = np.isfinite(values).any(axis=1)
        adjusted = np.isfinite(before + reference)
        self._with_values += _count(with_values)
        self.adjusted += _count(adjusted)
        self._without_reference += _count(with_values & np.isnan(reference))
        self._with_gaps += _count(with_values & np.isfinite(reference) & ~adjusted)

        self._sums += before[adjusted].sum(), reference[adjusted].sum(), after[adjusted].sum()
        miss = np.where(adjusted, np.abs(after - reference), 0)
        self._largest_miss = max(self._largest_miss, miss.max())
        if self._dry is None:
            return

        daily = by_day(result, self._records_per_day).mean(axis=2)
        wet = (daily > 0).sum(axis=1)
        left_dry = miss > _ROUNDING * reference + _ROUNDING_NEAR_ZERO * self._dry
        large_factor = adjusted & (after > LARGE_FACTOR * before) & (after > self._dry)
        self._left_dry += _count(left_dry)
        self._too_few_wet_days += _count(adjusted & ~left_dry & (wet > 0) & (wet < whole_days(wet_days)))
        self._large_factor += _count(large_factor)
        self._wettest_day = max(self._wettest_day, daily[large_factor].max(initial=0))

    def report(self, reference: Field) -> str:
        """Warn of all that was missed. Returns a line on the means."""
        field = self._field
        before, wanted, after = self._sums / max(self.adjusted, 1)
        to_mm = field.si_factor / MM_A_DAY
        missed_percent = 100 * (1 - after / (wanted or 1))

        self._warn(self._without_reference, "have no reference value and stay as they are")
        self._warn(self._with_gaps, "have missing values in the input and stay as they are")
        self._warn(self._too_few_wet_days, "have fewer wet days than the reference counts; none are added")
        self._warn(
            self._left_dry,
            "have no rain in the input, or just a trace, and stay dry although the reference has some: up to "
            f"{self._largest_miss * to_mm:.3g} mm a day, and {missed_percent:.3g} % of its water in all",
        )
        self._warn(
            self._large_factor,
            f"are multiplied by more than {LARGE_FACTOR}, making days of up to {self._wettest_day * to_mm:.3g} mm",
        )
        warn_if_far_apart(field, reference, before, wanted)
        return (
            f"Mean of the {self.adjusted:,} cell-months made, in {field.units.text}: raw {before:.5g}, adjusted "
            f"{after:.5g}, reference {wanted:.5g}; the largest miss is {self._largest_miss:.2g}."
        )

    def _warn(self, count: int, what: str) -> None:
        if count:
            warn(f"{self._field}: {count:,} of {self._with_values:,} cell-months {what}.")


def _count(cells: Bools) -> int:
    return int(cells.sum())
