"""Measuring BCSD's output cell by cell: does it have the reference's mean, and the model's change?"""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from ...arrays import Bools, Floats
from ...errors import warn
from ..weather.fields import Field
from .forecasts import Pairing

_MIN_YEARS = 2  # on either side of a change
_TOLERANCE = 0.1  # of the change, and of the standard deviation or, for precipitation, the mean


@dataclass(frozen=True)
class _Years:
    chosen: Bools  # among the years of the input
    label: str


class Aims:
    """With ``relative``, as for precipitation, biases and changes are in percent."""

    def __init__(self, pairing: Pairing, relative: bool) -> None:
        self.relative = relative
        self.parts: list[Floats] = []
        records = pairing.forecasts.cube[pairing.fitted]
        self.fitted = records[records >= 0]
        self.observed = np.broadcast_to(pairing.observed[pairing.fitted][:, None], records.shape)[records >= 0]
        self.order = np.argsort(pairing.record_years, kind="stable")
        years, self.firsts = np.unique(pairing.record_years[self.order], return_index=True)
        present = (pairing.forecasts.cube >= 0).any(axis=2)
        days = np.unique(pairing.years[present], return_counts=True)[1]
        periods = pairing.periods.ravel()[np.unique(pairing.years, return_index=True)[1]]
        periods = periods[np.isin(np.unique(pairing.years), years)]
        # The fitted years against the period farthest from them, or else the first half against the second.
        whole, far = days >= 0.95 * days.max(), max(periods[::-1], key=abs)
        sides = [whole & (periods == period) for period in sorted((0, far))]
        if not far or min(side.sum() for side in sides) < _MIN_YEARS:
            sides = [whole & ((np.cumsum(whole) > whole.sum() // 2) == later) for later in (False, True)]
        enough = min(side.sum() for side in sides) >= _MIN_YEARS
        self.sides = [_Years(side, f"{years[side][0]}-{years[side][-1]}") for side in sides if enough]

    def measure(self, raw: Floats, corrected: Floats, observed: Floats) -> Floats:
        """For `add`, from (cell, record) series: the bias, its limit, both changes, and their difference's error."""
        found = np.full((5, len(raw)), np.nan)
        truth = observed.take(self.observed, axis=1)
        errors = corrected.take(self.fitted, axis=1) - truth
        count = np.isfinite(errors).sum(axis=1)
        with np.errstate(invalid="ignore", divide="ignore"):
            mean = np.nansum(truth, axis=1, dtype=np.float64) / np.isfinite(truth).sum(axis=1)
            spread = np.sqrt(np.nansum((truth - mean[:, None]) ** 2, axis=1) / np.isfinite(truth).sum(axis=1))
            found[0] = np.nansum(errors, axis=1, dtype=np.float64) / count
            # A few wet days decide a short sample's mean, so chance may go beyond the tolerance.
            chance = 3 * spread / np.sqrt(len(np.unique(self.observed)))
            found[1] = np.maximum(_TOLERANCE * (mean if self.relative else spread), chance) + 1e-6 * np.abs(mean)
            if self.relative:
                found[:2] *= 100 / np.where(mean > 0, mean, np.nan)
            if self.sides:
                found[2:] = self._changes(raw, corrected)
        return found

    def _changes(self, raw: Floats, corrected: Floats) -> Floats:
        means = []
        for series in (raw, corrected):
            series = series.take(self.order, axis=1)
            sums, counts = (
                np.add.reduceat(each, self.firsts, axis=1, dtype=np.float64)
                for each in (np.nan_to_num(series), np.isfinite(series))
            )
            yearly = sums / counts
            start = yearly[:, self.sides[0].chosen].mean(axis=1, keepdims=True)
            means.append(100 * (yearly / np.where(start > 0, start, np.nan) - 1) if self.relative else yearly - start)
        variance = sum((means[1] - means[0])[:, s.chosen].var(axis=1, ddof=1) / s.chosen.sum() for s in self.sides)
        return np.array([*(each[:, self.sides[1].chosen].mean(axis=1) for each in means), np.sqrt(variance)])

    def add(self, measured: Floats) -> None:
        self.parts.append(measured)

    def report(self, model: Field, keep_change: bool) -> list[str]:
        """Warn of what was missed. Returns lines for the summary."""
        bias, limit, before, after, error = np.concatenate(self.parts, axis=1)
        units = "%" if self.relative else model.units.text
        if (missed := np.abs(bias) > limit).any():
            warn(
                f"{model}: in {missed.sum():,} of {np.isfinite(bias).sum():,} cells the corrected mean of the fitted "
                f"years misses the reference's, by up to {max(bias[missed], key=abs):+.3g} {units}. "
                "Give more years, or a wider adjust.window_days."
            )
        if not (known := np.isfinite(before + after)).any():
            return []
        before, after, error = before[known], after[known], error[known]
        span = f"from {self.sides[0].label} to {self.sides[1].label}"
        # Chance alone passes this in one run of a hundred.
        surely = stdtrit(sum(side.chosen.sum() for side in self.sides) - 2, 1 - 0.005 / len(error))
        excess = np.abs(after - before)
        if (bent := excess > np.maximum(_TOLERANCE * np.abs(before), surely * error) + 1e-4 * np.abs(after)).any():
            worst = np.argmax(excess * bent)
            remedy = "Set adjust.keep_change to true to keep it."
            if keep_change:
                remedy = "Model and reference differ too much there for quantile deltas to keep it."
            warn(
                f"{model}: the mapping distorts the model's change {span} in {bent.sum():,} of {len(bent):,} cells; at "
                f"worst {before[worst]:+.3g} {units} becomes {after[worst]:+.3g} {units}. {remedy}"
            )
        return [f"Mean change {span}: raw {before.mean():+.3g} {units}, corrected {after.mean():+.3g} {units}."]
