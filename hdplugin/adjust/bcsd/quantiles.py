"""Empirical quantile mapping in a moving window, as in the BCSD of Lorenz et al. (2021), and its form
that keeps the model's change, the quantile deltas of Cannon et al. (2015).

Series are (cell, record) with NaN for missing. A `Window` says which records make up one day's samples.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import Floats, Ints
from ...correction.samples import Samples

LEVELS = 100  # quantiles in a table
MIN_SAMPLE = 10  # a cell with fewer values in a window is left as it is
_MAX_RATIO = 5  # of precipitation to that of the same rank in the fitted years
_IN_CACHE = 2**18  # sample values at a time


@dataclass(frozen=True, eq=False)
class Window:
    """Records, from 0, for one issue month and lead day."""

    targets: Ints  # of the model, to correct
    model: Ints  # of the model, to learn from
    observed: Ints  # of the reference, to learn from
    # For quantile deltas: the targets and the model's sample in each period, and the years of ``observed``.
    periods: tuple[tuple[Ints, Ints], ...] = ()
    observed_years: Any = None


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


def without_traces(model: Floats, observed: Floats, dry: float) -> tuple[Floats, Floats]:
    """Both with 0 for values up to ``dry``, or in an arid cell up to 2 % of the observed mean, to keep its water."""
    count = np.isfinite(observed).sum(axis=1, keepdims=True)
    limit = np.minimum(dry, 0.02 * np.nansum(observed, axis=1, keepdims=True) / np.maximum(count, 1))
    return np.where(model <= limit, 0, model), np.where(observed <= limit, 0, observed)


def _with_dry_days(values: Floats, mapped: Floats, model: Samples, observed: Samples, chance: Floats) -> Floats:
    """Voisin et al. (2010): the model's lightest rain turns dry, or some of its dry days turn wet."""
    ours, theirs = (np.maximum(sample.counts, 1)[:, None] for sample in (model, observed))
    ours_dry, theirs_dry = (_count_up_to(sample.values, np.zeros(ours.shape)) for sample in (model, observed))
    as_dry = np.rint(theirs_dry * ours / theirs).astype(np.int64)
    drizzle = ((values <= _at(model, as_dry - 1)) & (as_dry > 0)) | ((theirs_dry == theirs) & (values > 0))
    wet = np.where(drizzle, 0, np.maximum(mapped, _at(observed, theirs_dry)))
    drawn = _at(observed, (chance * ours_dry / ours * theirs).astype(np.int64))
    return np.where(values <= 0, np.where(ours_dry > 0, drawn, 0), wet)


def _map(
    values: Floats,
    ours: Samples,
    theirs: Samples,
    dry_days: np.random.Generator | None,
    period: Samples | None = None,
) -> tuple[Floats, int]:
    """With the sample of their own ``period``, values get the correction of their rank there, not of their size."""
    probabilities = levels(theirs.values.shape[1])
    model, observed = (np.ascontiguousarray(each.quantiles(probabilities).T) for each in (ours, theirs))
    alike = values
    if period is not None:
        ranks = (_count_up_to(period.values, values) - 1.0) / np.maximum(period.counts - 1, 1)[:, None]
        if dry_days is not None:
            ranks *= np.where(values > 0, 1, dry_days.random(values.shape))  # dry days tie
        table = np.tile(probabilities, (len(model), 1))
        alike = _transfer(np.clip(ranks, probabilities[0], probabilities[-1]), table, model)
    mapped = _transfer(alike, model, observed)
    if dry_days is not None:
        mapped = _with_dry_days(alike, mapped, ours, theirs, dry_days.random(values.shape))
    if period is not None and dry_days is not None:
        ratio = np.divide(values, alike, out=1 + 0 * alike + 0 * values, where=alike > 0)
        mapped *= np.minimum(ratio, _MAX_RATIO)
    elif period is not None:
        mapped += values - alike
    scarce = np.minimum(ours.counts, theirs.counts) < MIN_SAMPLE
    mapped[scarce] = values[scarce]
    return mapped, int(np.isfinite(values[scarce]).sum())


def _trend(sample: Floats, years: Ints, at: Ints) -> Floats:
    """The straight line through ``sample`` (cell, record) over its ``years``, less its mean, in the years ``at``."""
    known = np.isfinite(sample)
    middle = (known * years).sum(axis=1, keepdims=True) / np.maximum(known.sum(axis=1, keepdims=True), 1)
    x = known * (years - middle)
    slope = (x * np.where(known, sample, 0)).sum(axis=1) / np.maximum((x * x).sum(axis=1), 1e-9)
    return slope[:, None] * (at - middle)


def _deltas(
    model: Floats, observed: Floats, window: Window, years: Ints, dry_days: np.random.Generator | None
) -> Iterator[tuple[Ints, Floats, int]]:
    """The targets of each period, their values, and how many had too small a sample.

    Ranks would stretch a trend within a period like the weather, so it is set aside. Precipitation keeps its zeros.
    """

    def level(sample: Floats, its_years: Ints) -> Samples:
        return Samples(sample if dry_days else sample - _trend(sample, its_years, its_years))

    ours = level(model.take(window.model, axis=1), years[window.model])
    theirs = level(observed.take(window.observed, axis=1), window.observed_years)
    for targets, records in window.periods:
        sample = model.take(records, axis=1)
        trend = 0.0 if dry_days else _trend(sample, years[records], years[targets])
        period = level(sample, years[records]) if len(records) >= MIN_SAMPLE else None
        mapped, scarce = _map(model.take(targets, axis=1) - trend, ours, theirs, dry_days, period)
        yield targets, mapped + trend, scarce


def map_quantiles(
    model: Floats,
    observed: Floats,
    windows: Iterable[Window],
    lowest: float | Floats = -np.inf,
    dry_days: np.random.Generator | None = None,
    years: Any = None,
) -> tuple[Floats, int]:
    """``model`` corrected and kept from falling below ``lowest``, and how many values had too small a sample.

    With ``dry_days``, a source of random numbers, the share of zeros is corrected too. Windows with periods need
    the ``years`` of the records.
    """
    result, left = model.copy(), 0
    for window in windows:
        if min(len(window.model), len(window.observed)) < MIN_SAMPLE:
            left += int(np.isfinite(model[:, window.targets]).sum())
            continue
        rows = max(1, _IN_CACHE // len(window.model))
        for cells in (slice(first, first + rows) for first in range(0, len(model), rows)):
            if window.periods:
                parts = list(_deltas(model[cells], observed[cells], window, years, dry_days))
            else:
                values, sample = (model[cells].take(records, axis=1) for records in (window.targets, window.model))
                samples = Samples(sample), Samples(observed[cells].take(window.observed, axis=1))
                parts = [(window.targets, *_map(values, *samples, dry_days))]
            for targets, mapped, scarce in parts:
                result[cells, targets], left = mapped, left + scarce
    return np.maximum(result, lowest, out=result), left


def map_extreme(
    sign: int, corrected_mean: Floats, model: Floats, observed: Floats, windows: Iterable[Window], years: Ints
) -> Floats:
    """The daily minimum (``sign`` -1) or maximum (1), from its distances to the mean in ``model`` and ``observed``.

    Correcting the distance, not the extreme itself, keeps it on its side of the mean.
    """
    distance, _ = map_quantiles(sign * model, sign * observed, windows, lowest=0, years=years)
    return corrected_mean + sign * distance
