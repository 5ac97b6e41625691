"""Percentiles and range means of many series at once, each with its own missing days."""

from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Bools, Floats


class Samples:
    """The values of each row of an array (site, time) in ascending order, without its NaNs."""

    def __init__(self, series: Any) -> None:
        self.values = np.sort(series, axis=-1) if series.shape[-1] else np.full((len(series), 1), np.nan)
        self.counts = np.count_nonzero(~np.isnan(self.values), axis=-1)

    def quantiles(self, probabilities: Any) -> Floats:
        """NumPy's linear quantiles, (probability, site); NaN for a site without values."""
        last = np.maximum(self.counts - 1, 0)
        place = np.multiply.outer(probabilities, last)
        below = place.astype(np.int64)
        sites, share = np.arange(len(last)), place - below
        low, high = (self.values[sites, at].astype(np.float64) for at in (below, np.minimum(below + 1, last)))
        return np.where(share < 0.5, low + (high - low) * share, high - (high - low) * (1 - share))

    def mean(self, chosen: Bools | None = None) -> Floats:
        """The mean of all values, or of the ``chosen`` ones, (site,); NaN where there are none."""
        if chosen is None:
            return self._mean
        counts = np.count_nonzero(chosen, axis=-1)
        return np.sum(self.values, axis=-1, where=chosen, dtype=np.float64) / np.where(counts, counts, np.nan)

    @cached_property
    def _mean(self) -> Floats:
        return self.mean(~np.isnan(self.values))

    def thresholds(self, percentile: float) -> Floats:
        """Where low flow ends and high flow starts, (2, site)."""
        return self.quantiles([percentile / 100, (100 - percentile) / 100])

    def range_means(self, percentile: float) -> Floats:
        """Means of low, middle and high flow, (3, site). A value on a threshold is low or high."""
        lower, upper = self.thresholds(percentile)[..., None]
        values = self.values
        return np.array(
            [self.mean(at) for at in (values <= lower, (values > lower) & (values < upper), values >= upper)]
        )


def probabilities(count: int) -> Floats:
    """The middles of ``count`` equally likely classes."""
    return (np.arange(count) + 0.5) / count


def ratio(observed: Floats, simulated: Floats) -> Floats:
    """The factor from ``simulated`` to ``observed``; NaN where either is NaN or ``simulated`` is not above 0."""
    return observed / np.where(simulated > 0, simulated, np.nan)
