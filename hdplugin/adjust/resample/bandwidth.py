"""The bandwidth of a Gaussian kernel by the "solve the equation" rule of Sheather and Jones (1991)."""

import numpy as np
from scipy.optimize import brentq
from scipy.signal import fftconvolve

from ...arrays import Floats

_NORMAL_QUARTILE_RANGE = 1.349  # in standard deviations
_BINS = 2**14  # of the distances between values
_FARTHEST = 100  # spreads from the median; outliers beyond that would make the bins too coarse
_WIDEST = 10.0  # spreads; the search for the bandwidth starts here
_SEARCH_STEP = 1.2  # and narrows it by this factor


def sheather_jones(sample: Floats) -> float:
    """Return the bandwidth for ``sample``, in its units. The values must not all be equal."""
    n = len(sample)
    lower_quartile, median, upper_quartile = np.percentile(sample, [25, 50, 75])
    spread = sample.std(ddof=1)
    if upper_quartile > lower_quartile:
        spread = min(spread, (upper_quartile - lower_quartile) / _NORMAL_QUARTILE_RANGE)
    distances, pairs = _pairs_by_distance((sample - median) / spread)

    def roughness(order: int, width: float) -> float:
        """The integral of the density's squared derivative of this order, as kernels of this width estimate it."""
        z = distances / width
        kernel = np.polynomial.HermiteE.basis(2 * order)(z) * np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
        return float((-1) ** order * (pairs @ kernel) / (n * (n - 1) * width ** (2 * order + 1)))

    # The numbers are the rule's own, for a sample with a spread of 1.
    second = roughness(2, 1.24 * n ** (-1 / 7))
    third = roughness(3, 1.23 * n ** (-1 / 9))
    pilot_factor = 1.357 * (second / third) ** (1 / 7)

    def excess(width: float) -> float:
        """The best width if the roughness is estimated with a pilot for ``width``, less ``width``."""
        best = (2 * np.sqrt(np.pi) * n * roughness(2, pilot_factor * width ** (5 / 7))) ** -0.2
        return float(best - width)

    # Rounded data have further roots near zero, so take the largest.
    width = _WIDEST
    while excess(width) < 0:
        width /= _SEARCH_STEP
    return float(spread * brentq(excess, width, _SEARCH_STEP * width))


def _pairs_by_distance(standardised: Floats) -> tuple[Floats, Floats]:
    """The signed distances that occur between two values, to the width of a bin, and how many pairs have each."""
    counts, edges = np.histogram(np.clip(standardised, -_FARTHEST, _FARTHEST), _BINS)
    pairs = np.rint(fftconvolve(counts, counts[::-1]))
    bins_apart = np.flatnonzero(pairs) - (_BINS - 1)
    return bins_apart * (edges[1] - edges[0]), pairs[pairs > 0]
