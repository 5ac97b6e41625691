"""Factors for low, middle and high flow, blended around the thresholds: HD's ``ibc_type`` 2."""

from dataclasses import dataclass
from typing import ClassVar, Self

import cftime
import numpy as np

from ...arrays import Bools, Floats, Ints
from ...config.correction import CorrectionSettings
from ...config.fit import FitOptions
from ...kernels import kernel
from ..correction import Correction, take_or
from ..curve import CurveCorrection
from ..samples import Samples, ratio
from .interface import DailyFlow, Method, Parameters, StoredParameter, stack

RANGES = ("Factor_Low", "Factor_Mid", "Factor_High")
THRESHOLDS = ("Perc_Low", "Perc_High")
HD_SMOOTHING = 0.05  # which HD has built in


@dataclass(frozen=True, eq=False)
class ThreeQuantileCorrection(Correction):
    """Arrays are contiguous float64, (site,); thresholds are in m3/s."""

    factor_low: Floats
    factor_mid: Floats
    factor_high: Floats
    threshold_low: Floats
    threshold_high: Floats
    smoothing: float = HD_SMOOTHING

    @classmethod
    def from_rows(cls, factors: Floats, thresholds: Floats, smoothing: float) -> Self:
        """From arrays (3, site) and (2, site)."""
        low, mid, high = np.ascontiguousarray(factors)
        lower, upper = np.ascontiguousarray(thresholds)
        return cls(low, mid, high, lower, upper, smoothing)

    def __len__(self) -> int:
        return len(self.factor_mid)

    def _take(self, sites: Ints) -> Self:
        low, mid, high = (take_or(each, sites, 1.0) for each in (self.factor_low, self.factor_mid, self.factor_high))
        lower, upper = take_or(self.threshold_low, sites, 0.0), take_or(self.threshold_high, sites, 0.0)
        return type(self)(low, mid, high, lower, upper, self.smoothing)

    def _scale(self, flow: Floats, level: Floats, date: cftime.datetime | None, out: Floats) -> None:
        kernel().three_quantile(
            flow,
            level,
            self.factor_low,
            self.factor_mid,
            self.factor_high,
            self.threshold_low,
            self.threshold_high,
            self.smoothing,
            out,
        )

    def falls(self) -> Bools:
        """Whether more raw flow gives less corrected flow anywhere, (site,). The slope is least at a blend's top."""
        factors = self._factors()
        before, after = factors[:-1], factors[1:]  # each threshold
        thresholds = np.array([self.threshold_low, self.threshold_high])
        drops = (before - after) * (1 + self.smoothing) > after * 2 * self.smoothing
        return np.asarray((drops & (thresholds > 0)).any(axis=0))

    def never_falling(self) -> CurveCorrection:
        """The same factors with straight blends, each widened until it is at worst level.

        A level stretch lies at the geometric mean of its two factors times the threshold, so that it takes as much
        from evenly spread flows below the threshold as it gives to those above.
        """
        factors = self._factors()
        before, after = factors[:-1], factors[1:]
        thresholds = np.maximum([self.threshold_low, self.threshold_high], 0)
        drop = np.divide(before, after, out=np.ones_like(after), where=(before > after) & (after > 0))
        width = np.sqrt(drop)
        starts = thresholds * np.minimum(1 - self.smoothing, 1 / width)
        ends = thresholds * np.maximum(1 + self.smoothing, width)
        knots = np.maximum.accumulate([starts[0], ends[0], starts[1], ends[1]])
        low, mid, high = factors
        factors = np.array([low, mid, mid, high])
        # Where the two stretches run into each other, go on level until the high factor is reached.
        highest_so_far = (knots * factors)[:-1].max(axis=0)
        reached_at = np.divide(highest_so_far, high, out=knots[-1].copy(), where=high > 0)
        knots[-1] = np.maximum(knots[-1], reached_at)
        return CurveCorrection.rising(knots, factors)

    def _factors(self) -> Floats:
        return np.array([self.factor_low, self.factor_mid, self.factor_high])


class ThreeQuantile(Method):
    stored: ClassVar = {
        "Factor_Mid": StoredParameter("factor for middle flow"),
        "Factor_Low": StoredParameter("factor for low flow"),
        "Factor_High": StoredParameter("factor for high flow"),
        "Perc_Low": StoredParameter("simulated daily flow at which low flow ends"),
        "Perc_High": StoredParameter("simulated daily flow at which high flow starts"),
    }

    def levels(self, simulated: DailyFlow, options: FitOptions) -> Parameters:
        return dict(zip(THRESHOLDS, simulated.samples.thresholds(options.percentile), strict=True))

    def fit(self, simulated: DailyFlow, observed: DailyFlow, options: FitOptions, plain: Parameters) -> Parameters:
        return dict(zip(RANGES, range_factors(simulated.samples, observed.samples, options.percentile), strict=True))

    def refit_tied(
        self, simulated: DailyFlow, observed: DailyFlow, options: FitOptions, plain: Parameters
    ) -> Parameters:
        return dict(zip(RANGES, rank_factors(simulated.samples, observed.samples, options.percentile), strict=True))

    def rule(self, parameters: Parameters, settings: CorrectionSettings) -> Correction:
        return range_rule(stack(parameters, RANGES), stack(parameters, THRESHOLDS), settings)


def range_factors(simulated: Samples, observed: Samples, percentile: float) -> Floats:
    """For low, middle and high flow, (3, site); NaN where a range is empty or has no simulated water."""
    return ratio(observed.range_means(percentile), simulated.range_means(percentile))


def rank_factors(simulated: Samples, observed: Samples, percentile: float) -> Floats:
    """`range_factors` in which each observed range has as many days as the simulated one, however many are equal."""
    lower, upper = simulated.thresholds(percentile)[..., None]
    low = simulated.values <= lower
    high = (simulated.values >= upper) & (simulated.values > lower)
    middle = (simulated.values > lower) & ~high
    factors = np.array([ratio(observed.mean(days), simulated.mean(days)) for days in (low, middle, high)])
    # Days on the low threshold get a blend with the middle factor, even if no day lies in that range.
    factors[1] = np.where(middle.any(axis=1) | ~high.any(axis=1), factors[1], factors[0])
    return factors


def range_rule(factors: Floats, thresholds: Floats, settings: CorrectionSettings) -> Correction:
    """From arrays (3, site) and (2, site)."""
    correction = ThreeQuantileCorrection.from_rows(factors, thresholds, settings.smoothing)
    return correction.never_falling() if settings.monotone else correction


METHOD = ThreeQuantile()
