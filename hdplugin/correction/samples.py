"""Percentiles and range means of many series at once, each with its own missing days."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Bools, Floats
from .correction import Flows

_VALUES_AT_ONCE = 2**20  # bounds the temporary arrays


class Samples:
    """The values of each row of an array (site, time) in ascending order, with its NaNs at the end."""

    def __init__(self, series: Flows) -> None:
        if series.shape[-1] == 0:
            series = np.full((len(series), 1), np.nan)
        self.values = np.sort(series, axis=-1)
        self.counts = np.count_nonzero(~np.isnan(self.values), axis=-1)

    def quantiles(self, probabilities: ArrayLike) -> Floats:
        """NumPy's linear quantiles, (probability, site); NaN for a site without values."""
        sites = np.arange(len(self.counts))
        last = np.maximum(self.counts - 1, 0)
        place = np.multiply.outer(probabilities, last)
        below = place.astype(np.int64)
        share = place - below
        low = self.values[sites, below].astype(np.float64)
        high = self.values[sites, np.minimum(below + 1, last)].astype(np.float64)
        # From the nearer end, as NumPy does, so that the bits are its own.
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
        low = self.values <= lower
        middle = (self.values > lower) & (self.values < upper)
        high = self.values >= upper
        return np.array([self.mean(low), self.mean(middle), self.mean(high)])


def probabilities(count: int) -> Floats:
    """The middles of ``count`` equally likely classes."""
    return (np.arange(count) + 0.5) / count


def ratio(observed: Floats, simulated: Floats) -> Floats:
    """The factor from ``simulated`` to ``observed``; NaN where either is NaN or ``simulated`` is not above 0."""
    return observed / np.where(simulated > 0, simulated, np.nan)


def row_blocks(series: Flows) -> list[slice]:
    """Slices of the rows of a 2-D array, each small enough to be worked on at once."""
    size = max(1, _VALUES_AT_ONCE // series.shape[1])
    return [slice(first, first + size) for first in range(0, len(series), size)]
