"""Empirical quantile mapping in a moving window, as in the BCSD of Lorenz et al. (2021).

Series are (cell, record) with NaN for missing. A `Window` says which records make up one day's samples.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Ints
from ...correction.samples import Samples

LEVELS = 100  # quantiles in a table
MIN_SAMPLE = 10  # a cell with fewer values in a window is left as it is
_IN_CACHE = 2**18  # sample values at a time


@dataclass(frozen=True, eq=False)
class Window:
    """Records, from 0, for one issue month and lead day."""

    targets: Ints  # of the model, to correct
    model: Ints  # of the model, to learn from
    observed: Ints  # of the reference, to learn from


def levels(count: int) -> Floats:
    """The probabilities of a table, over the range that ``count`` observations resolve."""
    return np.linspace(1, count, min(count, LEVELS)) / (count + 1)


def _at(sample: Samples, ranks: Ints) -> Floats:
    """The values with ``ranks`` (cell, n), from 0 and held within the sample."""
    return np.take_along_axis(sample.values, np.clip(ranks, 0, np.maximum(sample.counts - 1, 0)[:, None]), axis=1)


def _count_up_to(ascending: Floats, values: Floats) -> Ints:
    """`numpy.searchsorted` from the right, row by row."""
    size = ascending.shape[1]
    first = np.arange(len(ascending))[:, None] * size
    found = np.broadcast_to(first, values.shape).copy()
    while size > 1:
        half = size // 2
        found += half * (ascending.take(found + half) <= values)
        size -= half
    return found + (ascending.take(found) <= values) - first


def _transfer(values: Floats, model: Floats, observed: Floats) -> Floats:
    """Linear between the quantiles (cell, level), and the outermost correction beyond them."""
    above = _count_up_to(model, values)
    first = np.arange(len(model))[:, None] * model.shape[1]
    low, high = first + np.maximum(above - 1, 0), first + np.minimum(above, model.shape[1] - 1)
    start, level = model.take(low), observed.take(low)
    width = model.take(high) - start
    slope = np.divide(observed.take(high) - level, width, out=np.ones_like(width), where=width > 0)
    return level + slope * (values - start)


def _with_dry_days(values: Floats, mapped: Floats, model: Samples, observed: Samples, chance: Floats) -> Floats:
    """Voisin et al. (2010): the model's lightest rain turns dry, or some of its dry days turn wet."""
    ours, theirs = (np.maximum(sample.counts, 1)[:, None] for sample in (model, observed))
    ours_dry, theirs_dry = (_count_up_to(sample.values, np.zeros(ours.shape)) for sample in (model, observed))
    as_dry = np.rint(theirs_dry * ours / theirs).astype(np.int64)
    drizzle = ((values <= _at(model, as_dry - 1)) & (as_dry > 0)) | ((theirs_dry == theirs) & (values > 0))
    wet = np.where(drizzle, 0, np.maximum(mapped, _at(observed, theirs_dry)))
    drawn = _at(observed, (chance * ours_dry / ours * theirs).astype(np.int64))
    return np.where(values <= 0, np.where(ours_dry > 0, drawn, 0), wet)


def _map(values: Floats, model: Floats, observed: Floats, dry_days: np.random.Generator | None) -> tuple[Floats, int]:
    ours, theirs, probabilities = Samples(model), Samples(observed), levels(observed.shape[1])
    mapped = _transfer(values, *(np.ascontiguousarray(each.quantiles(probabilities).T) for each in (ours, theirs)))
    if dry_days is not None:
        mapped = _with_dry_days(values, mapped, ours, theirs, dry_days.random(values.shape))
    scarce = np.minimum(ours.counts, theirs.counts) < MIN_SAMPLE
    mapped[scarce] = values[scarce]
    return mapped, int(np.isfinite(values[scarce]).sum())


def map_quantiles(
    model: Floats,
    observed: Floats,
    windows: Iterable[Window],
    lowest: float | Floats = -np.inf,
    dry_days: np.random.Generator | None = None,
) -> tuple[Floats, int]:
    """``model`` corrected and kept from falling below ``lowest``, and how many values had too small a sample.

    With ``dry_days``, a source of random numbers, the share of zeros is corrected too.
    """
    result, left = model.copy(), 0
    for window in windows:
        if min(len(window.model), len(window.observed)) < MIN_SAMPLE:
            left += int(np.isfinite(model[:, window.targets]).sum())
            continue
        rows = max(1, _IN_CACHE // len(window.model))
        for cells in (slice(first, first + rows) for first in range(0, len(model), rows)):
            values, sample = (model[cells].take(records, axis=1) for records in (window.targets, window.model))
            mapped, scarce = _map(values, sample, observed[cells].take(window.observed, axis=1), dry_days)
            result[cells, window.targets], left = mapped, left + scarce
    return np.maximum(result, lowest, out=result), left


def map_extreme(
    sign: int, corrected_mean: Floats, model: Floats, observed: Floats, windows: Iterable[Window]
) -> Floats:
    """The daily minimum (``sign`` -1) or maximum (1), from its distances to the mean in ``model`` and ``observed``.

    Correcting the distance, not the extreme itself, keeps it on its side of the mean.
    """
    distance, _ = map_quantiles(sign * model, sign * observed, windows, lowest=0)
    return corrected_mean + sign * distance
