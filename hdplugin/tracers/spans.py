"""The time that a source's records stand for, on a scale of dates that all calendars share.

On that scale every month is 31 days long, so the same date is the same number in any calendar, and a year later is a
fixed step. A span is a start and an end on it.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array

from ..arrays import Bools, Floats, Ints
from ..files.dates import DAY, TimeAxis
from ..ocean.output.mix import Mix
from ..ocean.output.records import ReplayPeriod

MONTH = 31 * DAY
YEAR = 12 * MONTH
LONGEST_GAP = 2 * MONTH  # samples up to this far apart describe the time between them; a season is missing beyond
_SHORTEST_YEAR = 360 * DAY
ALWAYS = np.array([[-(2**60), 2**60]])


def on_date_scale(seconds: Ints, calendar: str) -> Ints:
    """From seconds as in `TimeAxis`, of any shape."""
    period = ReplayPeriod(int(seconds.min()), int(seconds.max()) + 1, calendar)
    edges = period.month_edges()
    month = np.searchsorted(edges, seconds, side="right") - 1
    within = (seconds - edges[month]) * MONTH // np.diff(edges)[month]
    return period.years[0] * YEAR + month * MONTH + within


def record_intervals(time: TimeAxis, per_seconds: float) -> Ints:
    """(record, 2) in seconds. Beyond `TimeAxis.intervals`, it knows years, and takes other sparse times for samples.

    A single record lasts a month or a year if its units are ``per_seconds`` of that length.
    """
    if time.bounds is not None:
        return time.intervals()
    spacing = per_seconds if len(time) == 1 else np.diff(time.seconds).min()
    years = time.day_keys // 10000
    if spacing >= _SHORTEST_YEAR and (np.diff(years) > 0).all():
        period = ReplayPeriod(0, 0, time.calendar)
        return np.array([(period.new_year(year), period.new_year(year + 1)) for year in years.tolist()])
    if len(time) == 1 and spacing > DAY:
        return np.column_stack([time.month_starts(), time.month_starts(1)])
    regular = time.intervals()
    are_months = time.monthly and (np.diff(time.month_starts()) > 0).all()
    are_steps = (time.step or DAY) <= DAY and (regular[1:, 0] >= regular[:-1, 1]).all()
    return regular if are_months or are_steps else _around_samples(time)


def _around_samples(time: TimeAxis) -> Ints:
    """A sample holds from halfway to the one before until halfway to the next, and a usual spacing beyond the ends."""
    noon = np.where(time.seconds % DAY, time.seconds, time.seconds + DAY // 2)
    reach = np.minimum(np.diff(noon), LONGEST_GAP) // 2
    usual = int(np.median(reach)) * 2
    return np.column_stack([noon - np.append(usual, reach), noon + np.append(reach, usual)])


def with_short_gaps_closed(spans: Ints) -> Ints:
    """Each span reaches halfway across a gap of up to `LONGEST_GAP` beside it."""
    gaps = spans[1:, 0] - spans[:-1, 1]
    short = np.flatnonzero(gaps <= LONGEST_GAP)
    closed = spans.copy()
    closed[short, 1] = closed[short + 1, 0] = spans[short, 1] + gaps[short] // 2
    return closed


def covered(spans: Ints, wanted: Ints) -> Bools:
    """Whether the ascending ``spans`` fill at least half of each of ``wanted``."""
    edges = np.clip(spans, wanted.min(), wanted.max())
    lengths = np.diff(edges).ravel()
    filled_before = np.column_stack([np.cumsum(lengths) - lengths, np.cumsum(lengths)])
    filled = np.diff(np.interp(wanted, edges.ravel(), filled_before.ravel())).ravel()
    return 2 * filled >= np.diff(wanted).ravel()


def means_over(spans: Ints, wanted: Ints, read: Callable[[Ints], Floats]) -> Floats:
    """(wanted, river): the means of what is known of the records with ``spans``; NaN where nothing is.

    ``read`` gives (record, river) for ascending numbers of records. Beyond all spans, the nearest serves.
    """
    first = min(int(np.searchsorted(spans[:, 1], wanted.min(), side="right")), len(spans) - 1)
    end = max(int(np.searchsorted(spans[:, 0], wanted.max())), first + 1)
    mix = Mix.of_groups(end - first).means(spans[first:end], wanted)
    values = read(np.arange(first, end))
    if len(mix.groups) == len(wanted):  # each lies within one record
        return values[mix.groups]
    weights = csr_array((mix.weights, mix.groups, mix.starts), shape=(len(wanted), end - first))
    known = ~np.isnan(values)
    sums = weights @ np.where(known, values, 0.0)
    shares = weights @ known.astype(np.float64)
    return np.divide(sums, shares, out=np.full_like(sums, np.nan), where=shares > 0)
