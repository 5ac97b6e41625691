"""Drawing ensemble members so that a constraint follows its observed distribution (Sippel et al. 2016)."""

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.special import ndtr

from ...arrays import Floats, Ints
from .bandwidth import sheather_jones

_NODES = 512  # at which a smoothed distribution is tabulated, evenly and again by quantiles
_TAIL = 5  # bandwidths beyond the outermost values, where a Gaussian kernel has ended
_OUTER_YEARS = 10  # of an ensemble, whose mean stands for the years before or after it
_PERSISTENT = 0.1  # of the observed variance; adding that much widens the spread by 5 %


class Kernel:
    """The distribution of a sample, smoothed with Gaussian kernels."""

    def __init__(self, sample: Floats) -> None:
        self.sample = sample
        self.bandwidth = sheather_jones(sample)
        even = np.linspace(sample.min() - _TAIL * self.bandwidth, sample.max() + _TAIL * self.bandwidth, _NODES)
        self.nodes = np.union1d(even, np.quantile(sample, np.linspace(0, 1, _NODES)))

    def cdf(self, values: Floats) -> Floats:
        return np.array([ndtr((value - self.sample) / self.bandwidth).mean() for value in values])

    def quantiles(self, probabilities: Floats) -> Floats:
        return _monotone(self.cdf(self.nodes), self.nodes, probabilities)


def _monotone(x: Floats, y: Floats, at: Floats) -> Floats:
    """The monotone cubic Hermite spline through rising points, constant beyond them."""
    rising = np.append(True, np.diff(x) > 1e-12 * (x[-1] - x[0]))  # in the tails, probabilities differ only by rounding
    x, y = x[rising], y[rising]
    return PchipInterpolator(x, y)(np.clip(at, x[0], x[-1]))


def shared_change(constraint: Floats, years: Ints, observed_years: Ints | None) -> tuple[Floats, Floats | float]:
    """Return the change that the members of ``constraint`` (member, year) share, in ``years`` and in the observed ones.

    That is a year's ensemble mean less the mean of all years.
    """
    change = np.nanmean(constraint, axis=0)
    change -= change.mean()
    if observed_years is None:
        return change, 0.0
    before, after = change[:_OUTER_YEARS].mean(), change[-_OUTER_YEARS:].mean()
    return change, np.interp(observed_years, years, change, left=before, right=after)


def persistent(constraint: Floats, observed: Floats) -> bool:
    """Whether each member of ``constraint`` (member, year) varies so little that its mean can stand for its years."""
    return constraint.shape[1] > 1 and bool(constraint.var(axis=1).mean() < _PERSISTENT * observed.var())


def draw(constraint: Floats, observed: Kernel, count: int, random: np.random.Generator) -> Ints:
    """Draw members, (count, year) from 0, for the ``constraint`` (member, year). NaN is never drawn.

    Each year draws one observed probability from each of ``count`` equal slices, transfers it to a probability in
    the whole ensemble, and takes the member nearest to that.
    """
    model = Kernel(constraint[np.isfinite(constraint)])
    nodes = np.union1d(observed.nodes, model.nodes)
    model_cdf = model.cdf(nodes)
    within_slices = np.arange(count)[:, None] + random.random((count, constraint.shape[1]))
    observed_probabilities = random.permuted(within_slices / count, axis=0)
    wanted = _monotone(observed.cdf(nodes), model_cdf, observed_probabilities)

    chosen = np.empty(wanted.shape, dtype=np.int64)
    for year, values in enumerate(constraint.T):
        shuffled = random.permutation(np.flatnonzero(np.isfinite(values)))  # so that no tied member is favoured
        ascending = shuffled[np.argsort(values[shuffled], kind="stable")]
        probabilities = _monotone(nodes, model_cdf, values[ascending])
        midpoints = (probabilities[1:] + probabilities[:-1]) / 2
        chosen[:, year] = ascending[np.searchsorted(midpoints, wanted[:, year])]
    return chosen
