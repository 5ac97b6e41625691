"""Factors for low, middle and high flow, blended around the thresholds: HD's ``ibc_type`` 2."""

from dataclasses import dataclass
from typing import Any, Self

from ..arrays import Floats, Ints
from ..kernels import kernel
from .base import Correction, take_or


@dataclass(frozen=True, eq=False)
class ThreeQuantileCorrection(Correction):
    """Arrays are contiguous float64, (site,); thresholds are in m3/s."""

    factor_low: Floats
    factor_mid: Floats
    factor_high: Floats
    factor_mean: Floats  # for the `mean` method; not applied here
    threshold_low: Floats
    threshold_high: Floats
    smoothing: float = 0.05

    def __len__(self) -> int:
        return len(self.factor_mid)

    def _take(self, sites: Ints) -> Self:
        low, mid, high, mean = (
            take_or(factor, sites, 1.0)
            for factor in (self.factor_low, self.factor_mid, self.factor_high, self.factor_mean)
        )
        lower, upper = take_or(self.threshold_low, sites, 0.0), take_or(self.threshold_high, sites, 0.0)
        return type(self)(low, mid, high, mean, lower, upper, self.smoothing)

    def _scale(self, flow: Floats, level: Floats, date: Any, out: Floats) -> None:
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
