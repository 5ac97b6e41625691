"""Measuring the months that monthly scaling made against their reference."""

from collections import Counter

import numpy as np

from ...arrays import Floats
from ...errors import warn
from ..common import MM_A_DAY, warn_if_far_apart
from ..weather.fields import Field
from .scaling import LARGE_FACTOR, by_day

_WARNINGS = {
    "unreferenced": "have no reference value and stay as they are",
    "gappy": "have missing values in the input and stay as they are",
    "few": "have fewer wet days than the reference counts; none are added",
}


class ScalingErrors:
    """Sums over cell-months, in the units of ``field``. ``dry`` is the limit of a dry day; None for temperature."""

    def __init__(self, field: Field, dry: float | None, records_per_day: int) -> None:
        self.field, self.dry, self.per_day = field, dry, records_per_day
        self.counts: Counter[str] = Counter()
        self.sums = np.zeros(3)  # of the means of input, reference and output
        self.worst = self.wettest = 0.0  # the largest miss of a mean; the largest day from a large factor

    def add(self, values: Floats, result: Floats, reference: Floats, wet_days: Floats) -> None:
        """A month of some cells, before and after, (cell, record), with its reference and wet days, (cell,)."""
        before, after = values.mean(axis=1), result.mean(axis=1)
        both, there = np.isfinite(before + reference), np.isfinite(values).any(axis=1)
        found = {"all": there, "both": both, "unreferenced": there & np.isnan(reference)}
        found["gappy"] = there & np.isfinite(reference) & ~both
        self.sums += before[both].sum(), reference[both].sum(), after[both].sum()
        miss = np.where(both, np.abs(after - reference), 0)
        self.worst = max(self.worst, miss.max())
        if self.dry is not None:
            days = by_day(result, self.per_day).mean(axis=2)
            wet = (days > 0).sum(axis=1)
            found["dry"] = miss > 1e-5 * reference + 1e-6 * self.dry
            found["few"] = both & ~found["dry"] & (wet > 0) & (wet < np.floor(wet_days + 0.5))
            found["large"] = both & (after > LARGE_FACTOR * before) & (after > self.dry)
            self.wettest = max(self.wettest, days[found["large"]].max(initial=0))
        self.counts.update({name: int(cells.sum()) for name, cells in found.items()})

    def report(self, reference: Field) -> str:
        """Warn of all that was missed. Returns a line on the means."""
        counts, field = self.counts, self.field
        before, wanted, after = self.sums / max(counts["both"], 1)
        mm = field.si_factor / MM_A_DAY
        texts = _WARNINGS | {
            "dry": "have no rain in the input, or just a trace, and stay dry although the reference has some: up to "
            f"{self.worst * mm:.3g} mm a day, and {100 * (1 - after / (wanted or 1)):.3g} % of its water in all",
            "large": f"are multiplied by more than {LARGE_FACTOR}, making days of up to {self.wettest * mm:.3g} mm",
        }
        for name, text in texts.items():
            if counts[name]:
                warn(f"{field}: {counts[name]:,} of {counts['all']:,} cell-months {text}.")
        warn_if_far_apart(field, reference, before, wanted)
        return (
            f"Mean of the {counts['both']:,} cell-months made, in {field.units.text}: raw {before:.5g}, adjusted "
            f"{after:.5g}, reference {wanted:.5g}; the largest miss is {self.worst:.2g}."
        )
