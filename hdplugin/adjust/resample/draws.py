"""Drawing ensemble members so that a constraint follows its observed distribution (Sippel et al. 2016)."""

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.optimize import brentq
from scipy.signal import fftconvolve
from scipy.special import ndtr

from ...arrays import Floats, Ints

_BINS = 2**14
_NODES = 512


def sheather_jones(sample: Floats) -> float:
    """The "solve the equation" bandwidth of Sheather and Jones (1991). The values must not all be equal."""
    n = len(sample)
    low, middle, high = np.percentile(sample, [25, 50, 75])
    spread = min(sample.std(ddof=1), (high - low) / 1.349 or np.inf)
    # Pairs are counted by distance in bins. Far outliers would make the bins too coarse.
    counts, edges = np.histogram(np.clip((sample - middle) / spread, -100, 100), _BINS)
    pairs = np.rint(fftconvolve(counts, counts[::-1]))
    distances = (np.flatnonzero(pairs) - (_BINS - 1)) * (edges[1] - edges[0])
    pairs = pairs[pairs > 0]

    def roughness(order: int, width: float) -> float:
        """The integral of the density's squared derivative of this order."""
        z = distances / width
        kernel = np.polynomial.HermiteE.basis(2 * order)(z) * np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
        return float((-1) ** order * (pairs @ kernel) / (n * (n - 1) * width ** (2 * order + 1)))

    pilot = 1.357 * (roughness(2, 1.24 * n ** (-1 / 7)) / roughness(3, 1.23 * n ** (-1 / 9))) ** (1 / 7)

    def excess(width: float) -> float:
        return float((2 * np.sqrt(np.pi) * n * roughness(2, pilot * width ** (5 / 7))) ** -0.2 - width)

    # Rounded data have further roots near zero, so take the largest.
    width = 10.0
    while excess(width) < 0:
        width /= 1.2
    return float(spread * brentq(excess, width, 1.2 * width))


class Kernel:
    """The distribution of a sample, smoothed with Gaussian kernels."""

    def __init__(self, sample: Floats) -> None:
        self.sample, self.bandwidth = sample, sheather_jones(sample)
        even = np.linspace(sample.min() - 5 * self.bandwidth, sample.max() + 5 * self.bandwidth, _NODES)
        self.nodes = np.union1d(even, np.quantile(sample, np.linspace(0, 1, _NODES)))

    def cdf(self, values: Floats) -> Floats:
        return np.array([ndtr((value - self.sample) / self.bandwidth).mean() for value in values])

    def quantiles(self, probabilities: Floats) -> Floats:
        return _monotone(self.cdf(self.nodes), self.nodes, probabilities)


def _monotone(x: Floats, y: Floats, at: Floats) -> Floats:
    """The monotone cubic Hermite spline through rising points, constant beyond them."""
    rising = np.append(True, np.diff(x) > 1e-12 * (x[-1] - x[0]))
    x, y = x[rising], y[rising]
    return PchipInterpolator(x, y)(np.clip(at, x[0], x[-1]))


def shared_change(constraint: Floats, years: Ints, observed_years: Ints | None) -> tuple[Floats, Floats | float]:
    """The mean of ``constraint`` (member, year) less that of all ``years``: in each of them, and in the observed ones.

    Before and after the ensemble's years, it is that of its first and last ten.
    """
    change = np.nanmean(constraint, axis=0)
    change -= change.mean()
    if observed_years is None:
        return change, 0.0
    return change, np.interp(observed_years, years, change, change[:10].mean(), change[-10:].mean())


def persistent(constraint: Floats, observed: Floats) -> bool:
    """Whether each member of ``constraint`` (member, year) varies so little that its mean can stand for its years.

    Drawing whole members then widens the observed spread by 5 % at most.
    """
    return constraint.shape[1] > 1 and bool(constraint.var(axis=1).mean() < 0.1 * observed.var())


def draw(constraint: Floats, observed: Kernel, count: int, random: np.random.Generator) -> Ints:
    """Members, from 0, shape (count, year), for the ``constraint`` (member, year). NaN is never drawn.

    Each year draws one observed probability from each of ``count`` equal slices, transfers it to a probability in
    the whole ensemble, and takes the member nearest to that.
    """
    model = Kernel(constraint[np.isfinite(constraint)])
    nodes = np.union1d(observed.nodes, model.nodes)
    model_cdf = model.cdf(nodes)
    slices = np.arange(count)[:, None] + random.random((count, constraint.shape[1]))
    wanted = _monotone(observed.cdf(nodes), model_cdf, random.permuted(slices / count, axis=0))
    chosen = np.empty(wanted.shape, dtype=np.int64)
    for year, values in enumerate(constraint.T):
        shuffled = random.permutation(np.flatnonzero(np.isfinite(values)))  # so that no tied member is favoured
        members = shuffled[np.argsort(values[shuffled], kind="stable")]
        places = _monotone(nodes, model_cdf, values[members])
        chosen[:, year] = members[np.searchsorted((places[1:] + places[:-1]) / 2, wanted[:, year])]
    return chosen


def sizes_by_decile(constraint: Floats, chosen: Ints, edges: Floats) -> Floats:
    """Per decile between the nine ``edges``: members there, draws, distinct ones, Kish's effective size; (10, 4)."""
    times = np.zeros(constraint.shape)
    np.add.at(times, (chosen, np.arange(constraint.shape[1])), 1)
    known = np.isfinite(constraint)
    decile, times = np.searchsorted(edges, constraint[known]), times[known]
    there, draws, distinct, squares = (
        np.bincount(decile, weights, 10) for weights in (None, times, times > 0, times**2)
    )
    return np.stack([there, draws, distinct, draws**2 / np.maximum(squares, 1)], axis=1)
