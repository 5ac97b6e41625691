"""Empirical quantile mapping in a moving window, as in the BCSD of Lorenz et al. (2021), and its form
that keeps the model's change, the quantile deltas of Cannon et al. (2015).

Series are (cell, record) with NaN for missing. A `Window` says which records make up one day's samples.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ...correction.correction import Flows
from ...correction.samples import Samples

LEVELS = 100  # quantiles in a table
MIN_SAMPLE = 10  # a cell with fewer values in a window is left as it is
_MAX_RATIO = 5  # of precipitation to that of the same rank in the fitted years
_ARID_TRACE = 0.02  # of a cell's observed mean: days below it hold no water to speak of
_IN_CACHE = 2**18  # sample values at a time
_NO_YEARS = np.zeros(0, dtype=np.int64)


class Period(NamedTuple):
    """The model's records, from 0, that a window has within a period of about 30 years."""

    targets: Ints  # to correct
    sample: Ints  # among which they are ranked


@dataclass(frozen=True, eq=False)
class Window:
    """Records, from 0, for one issue month and lead day."""

    targets: Ints  # of the model, to correct
    model: Ints  # of the model, to learn from
    observed: Ints  # of the reference, to learn from
    # Only for quantile deltas:
    periods: tuple[Period, ...] = ()
    observed_years: Ints = field(default_factory=_NO_YEARS.copy)  # of each of `observed`


class _Mapped(NamedTuple):
    records: Ints
    values: Floats  # (cell, record)
    uncorrected: int  # how many of them had too small a sample


def levels(count: int) -> Floats:
    """Return the probabilities of a table of quantiles, over the range that ``count`` observations resolve."""
    return np.linspace(1, count, min(count, LEVELS)) / (count + 1)


def without_traces(model: Floats, observed: Floats, dry: float) -> tuple[Floats, Floats]:
    """Return both with 0 for values up to ``dry``. An arid cell gets a lower limit, so that it keeps its water."""
    count = np.isfinite(observed).sum(axis=1, keepdims=True)
    limit = np.minimum(dry, _ARID_TRACE * np.nansum(observed, axis=1, keepdims=True) / np.maximum(count, 1))
    return np.where(model <= limit, 0, model), np.where(observed <= limit, 0, observed)


def map_quantiles(
    model: Floats,
    observed: Floats,
    windows: Iterable[Window],
    lowest: float | Floats = -np.inf,
    dry_days: np.random.Generator | None = None,
    years: Ints = _NO_YEARS,
) -> tuple[Floats, int]:
    """Return ``model`` corrected and kept from falling below ``lowest``, and how many values had too small a sample.

    With ``dry_days``, a source of random numbers, the share of zeros is corrected too. Windows with periods need
    the ``years`` of the model's records.
    """
    result = model.copy()
    uncorrected = 0
    for window in windows:
        if min(len(window.model), len(window.observed)) < MIN_SAMPLE:
            uncorrected += int(np.isfinite(model[:, window.targets]).sum())
            continue
        cells_at_once = max(1, _IN_CACHE // len(window.model))
        for first in range(0, len(model), cells_at_once):
            cells = slice(first, first + cells_at_once)
            if window.periods:
                parts = list(_map_deltas(model[cells], observed[cells], window, years, dry_days))
            else:
                parts = [_map_plainly(model[cells], observed[cells], window, dry_days)]
            for part in parts:
                result[cells, part.records] = part.values
                uncorrected += part.uncorrected
    return np.maximum(result, lowest, out=result), uncorrected


def map_extreme(
    sign: int, corrected_mean: Floats, model: Floats, observed: Floats, windows: Iterable[Window], years: Ints
) -> Floats:
    """Return the daily minimum (``sign`` -1) or maximum (1), from its distances to the mean in model and reference.

    Correcting the distance, not the extreme itself, keeps it on its side of the mean.
    """
    distance, _ = map_quantiles(sign * model, sign * observed, windows, lowest=0, years=years)
    return corrected_mean + sign * distance


def _map_plainly(model: Floats, observed: Floats, window: Window, dry_days: np.random.Generator | None) -> _Mapped:
    mapping = _Mapping(model.take(window.model, axis=1), observed.take(window.observed, axis=1), dry_days)
    values = model.take(window.targets, axis=1)
    return mapping.where_possible(window.targets, values, mapping.by_size(values))


def _map_deltas(
    model: Floats, observed: Floats, window: Window, years: Ints, dry_days: np.random.Generator | None
) -> Iterator[_Mapped]:
    """One result for each period.

    Ranks would stretch a trend within a period like the weather, so it is set aside. Precipitation keeps its trend,
    and with that its zeros.
    """

    def trend(sample: Floats, sample_years: Ints, at: Ints) -> Floats | float:
        return _trend(sample, sample_years, at) if dry_days is None else 0.0

    def detrended(sample: Floats, sample_years: Ints) -> Floats:
        return sample - trend(sample, sample_years, sample_years)

    mapping = _Mapping(
        detrended(model.take(window.model, axis=1), years[window.model]),
        detrended(observed.take(window.observed, axis=1), window.observed_years),
        dry_days,
    )
    for period in window.periods:
        sample, sample_years = model.take(period.sample, axis=1), years[period.sample]
        set_aside = trend(sample, sample_years, years[period.targets])
        values = model.take(period.targets, axis=1) - set_aside
        if len(period.sample) >= MIN_SAMPLE:
            mapped = mapping.by_rank(values, Samples(detrended(sample, sample_years)))
        else:
            mapped = mapping.by_size(values)
        result = mapping.where_possible(period.targets, values, mapped)
        yield result._replace(values=result.values + set_aside)


class _Mapping:
    """From the distribution of the model's sample to that of the observed one. Both are (cell, record)."""

    def __init__(self, model: Floats, observed: Floats, dry_days: np.random.Generator | None) -> None:
        self._model = Samples(model)
        self._observed = Samples(observed)
        self._dry_days = dry_days
        self._levels = levels(self._observed.values.shape[1])
        # (cell, level):
        self._model_quantiles = np.ascontiguousarray(self._model.quantiles(self._levels).T)
        self._observed_quantiles = np.ascontiguousarray(self._observed.quantiles(self._levels).T)

    def by_size(self, values: Floats) -> Floats:
        """Give each value the correction of the model's quantile of that size."""
        mapped = _interpolate(values, self._model_quantiles, self._observed_quantiles)
        if self._dry_days is None:
            return mapped
        return _with_dry_days(values, mapped, self._model, self._observed, self._dry_days.random(values.shape))

    def by_rank(self, values: Floats, period: Samples) -> Floats:
        """Give each value the correction of its rank within the sample of its own ``period``."""
        ranks = (_count_up_to(period.values, values) - 1.0) / np.maximum(period.counts - 1, 1)[:, None]
        if self._dry_days is not None:
            ranks *= np.where(values > 0, 1, self._dry_days.random(values.shape))  # dry days tie
        ranks = np.clip(ranks, self._levels[0], self._levels[-1])
        # The model's value of the same rank in the fitted years.
        same_rank = _interpolate(ranks, np.tile(self._levels, (len(values), 1)), self._model_quantiles)

        mapped = self.by_size(same_rank)
        if self._dry_days is None:
            mapped += values - same_rank
        else:
            ratio = np.where(np.isfinite(same_rank + values), 1.0, np.nan)  # which stays where that value is 0
            np.divide(values, same_rank, out=ratio, where=same_rank > 0)
            mapped *= np.minimum(ratio, _MAX_RATIO)
        return mapped

    def where_possible(self, records: Ints, values: Floats, mapped: Floats) -> _Mapped:
        """Take the ``mapped`` values, but keep the ``values`` of cells with too small a sample."""
        scarce = np.minimum(self._model.counts, self._observed.counts) < MIN_SAMPLE
        mapped[scarce] = values[scarce]
        return _Mapped(records, mapped, int(np.isfinite(values[scarce]).sum()))


def _with_dry_days(values: Floats, mapped: Floats, model: Samples, observed: Samples, chance: Floats) -> Floats:
    """Voisin et al. (2010): the model's lightest rain turns dry, or some of its dry days turn wet.

    ``chance`` holds a random number from 0 to 1 for each value.
    """
    # Numbers of days, (cell, 1).
    model_days = np.maximum(model.counts, 1)[:, None]
    observed_days = np.maximum(observed.counts, 1)[:, None]
    zero = np.zeros(model_days.shape)
    model_dry = _count_up_to(model.values, zero)
    observed_dry = _count_up_to(observed.values, zero)
    should_be_dry = np.rint(observed_dry * model_days / observed_days).astype(np.int64)

    # A wet day turns dry if it is among the lightest, and else gets at least the lightest observed rain.
    among_lightest = (should_be_dry > 0) & (values <= _at_ranks(model, should_be_dry - 1))
    never_observed = (observed_dry == observed_days) & (values > 0)
    lightest_rain = _at_ranks(observed, observed_dry)
    for_wet_days = np.where(among_lightest | never_observed, 0, np.maximum(mapped, lightest_rain))

    # A dry day gets the observed value at a random one of the ranks that the model's dry days share.
    drawn = _at_ranks(observed, (chance * model_dry / model_days * observed_days).astype(np.int64))
    for_dry_days = np.where(model_dry > 0, drawn, 0)
    return np.where(values <= 0, for_dry_days, for_wet_days)


def _trend(sample: Floats, years: Ints, at: Ints) -> Floats:
    """The straight line through ``sample`` (cell, record) over its ``years``, less its mean, in the years ``at``."""
    known = np.isfinite(sample)
    middle = (known * years).sum(axis=1, keepdims=True) / np.maximum(known.sum(axis=1, keepdims=True), 1)
    offsets = known * (years - middle)
    squares = np.maximum((offsets * offsets).sum(axis=1), 1e-9)  # 0 for a single year, which has no slope
    slope = (offsets * np.where(known, sample, 0)).sum(axis=1) / squares
    return slope[:, None] * (at - middle)


def _at_ranks(sample: Samples, ranks: Ints) -> Flows:
    """The values with ``ranks`` (cell, n), from 0 and held within the sample."""
    last = np.maximum(sample.counts - 1, 0)[:, None]
    return np.take_along_axis(np.asarray(sample.values), np.clip(ranks, 0, last), axis=1)


def _count_up_to(ascending: Flows, values: Floats) -> Ints:
    """`numpy.searchsorted` from the right, row by row, as one bisection of all rows at once."""
    size = ascending.shape[1]
    row_start = np.arange(len(ascending))[:, None] * size  # indices are flat
    found = np.broadcast_to(row_start, values.shape).copy()
    while size > 1:
        half = size // 2
        found += half * (ascending.take(found + half) <= values)
        size -= half
    return found + (ascending.take(found) <= values) - row_start


def _interpolate(values: Floats, x: Floats, y: Floats) -> Floats:
    """Row by row: linear between the points (cell, level), and with a slope of 1 beyond them."""
    above = _count_up_to(x, values)
    row_start = np.arange(len(x))[:, None] * x.shape[1]  # indices are flat
    low = row_start + np.maximum(above - 1, 0)
    high = row_start + np.minimum(above, x.shape[1] - 1)
    x_low, y_low = x.take(low), y.take(low)
    width = x.take(high) - x_low
    slope = np.divide(y.take(high) - y_low, width, out=np.ones_like(width), where=width > 0)
    return y_low + slope * (values - x_low)
