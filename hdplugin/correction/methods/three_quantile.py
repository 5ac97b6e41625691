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
LOW, MID, HIGH = range(3)  # the rows of an array (range, site)
THRESHOLDS = ("Perc_Low", "Perc_High")
HD_SMOOTHING = 0.05  # which HD has built in


@dataclass(frozen=True, eq=False)
class ThreeQuantileCorrection(Correction):
    """HD's rule. Arrays are contiguous float64, (site,), and thresholds are in m3/s.

    Within the share ``smoothing`` of a threshold, the factors on its two sides are blended.
    """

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
        factors = take_or(self._factors(), sites, neutral=1.0)
        thresholds = take_or(self._thresholds(), sites, neutral=0.0)
        return self.from_rows(factors, thresholds, self.smoothing)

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
        """Whether more raw flow gives less corrected flow anywhere, (site,)."""
        below, above = self._factors_beside_thresholds()
        # The slope is least at a blend's upper end. There, times the blend's relative width, it is gain less loss.
        gain_by_more_flow = above * 2 * self.smoothing
        loss_by_smaller_factor = (below - above) * (1 + self.smoothing)
        falling = (loss_by_smaller_factor > gain_by_more_flow) & (self._thresholds() > 0)
        return np.asarray(falling.any(axis=0))

    def never_falling(self) -> CurveCorrection:
        """The same factors with straight blends, each widened until it is at worst level.

        A level stretch lies at the geometric mean of its two factors times the threshold, so that it takes as much
        from evenly spread flows below the threshold as it gives to those above.
        """
        below, above = self._factors_beside_thresholds()
        drops = (below > above) & (above > 0)
        drop = np.divide(below, above, out=np.ones_like(above), where=drops)
        width = np.sqrt(drop)

        thresholds = np.maximum(self._thresholds(), 0)
        low_start, high_start = thresholds * np.minimum(1 - self.smoothing, 1 / width)
        low_end, high_end = thresholds * np.maximum(1 + self.smoothing, width)
        knots = np.maximum.accumulate([low_start, low_end, high_start, high_end])
        low, mid, high = self._factors()
        factors = np.array([low, mid, mid, high])

        # Where the two stretches run into each other, go on level until the high factor is reached.
        highest_so_far = (knots * factors)[:-1].max(axis=0)
        reached_at = np.divide(highest_so_far, high, out=knots[-1].copy(), where=high > 0)
        knots[-1] = np.maximum(knots[-1], reached_at)
        return CurveCorrection.rising(knots, factors)

    def _factors(self) -> Floats:
        """(range, site)"""
        return np.array([self.factor_low, self.factor_mid, self.factor_high])

    def _thresholds(self) -> Floats:
        """(threshold, site)"""
        return np.array([self.threshold_low, self.threshold_high])

    def _factors_beside_thresholds(self) -> tuple[Floats, Floats]:
        """The factor below each threshold and that above it, both (threshold, site)."""
        factors = self._factors()
        return factors[[LOW, MID]], factors[[MID, HIGH]]


class ThreeQuantile(Method):
    """A range's factor is its observed over its simulated mean. Each series has its own thresholds."""

    stored: ClassVar = {
        "Factor_Mid": StoredParameter("factor for middle flow"),
        "Factor_Low": StoredParameter("factor for low flow"),
        "Factor_High": StoredParameter("factor for high flow"),
        "Perc_Low": StoredParameter("simulated daily flow at which low flow ends"),
        "Perc_High": StoredParameter("simulated daily flow at which high flow starts"),
    }

    def levels(self, simulated: DailyFlow, options: FitOptions) -> Parameters:
        thresholds = simulated.samples.thresholds(options.percentile)
        return dict(zip(THRESHOLDS, thresholds, strict=True))

    def fit(self, simulated: DailyFlow, observed: DailyFlow, options: FitOptions, plain: Parameters) -> Parameters:
        factors = range_factors(simulated.samples, observed.samples, options.percentile)
        return dict(zip(RANGES, factors, strict=True))

    def refit_tied(
        self, simulated: DailyFlow, observed: DailyFlow, options: FitOptions, plain: Parameters
    ) -> Parameters:
        factors = rank_factors(simulated.samples, observed.samples, options.percentile)
        return dict(zip(RANGES, factors, strict=True))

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
    skips_the_middle = high.any(axis=1) & ~middle.any(axis=1)
    factors[MID, skips_the_middle] = factors[LOW, skips_the_middle]
    return factors


def range_rule(factors: Floats, thresholds: Floats, settings: CorrectionSettings) -> Correction:
    """The correction from ``factors`` (3, site) and ``thresholds`` (2, site), with the blend that the user chose."""
    correction = ThreeQuantileCorrection.from_rows(factors, thresholds, settings.smoothing)
    return correction.never_falling() if settings.monotone else correction


METHOD = ThreeQuantile()
