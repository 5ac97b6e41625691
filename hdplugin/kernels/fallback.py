"""The NumPy kernel: the twin of ``fortran_bridge/kernel.f90``, with the same operations in the same order.

Arrays are contiguous and 1-D unless noted: values float64, indices int32 from 0. The Fortran side checks neither
lengths nor indices, so callers do that once, at start-up.
"""

import numpy as np

from ..arrays import Floats, Ints

LEAST_SHARE = 0.5  # of its inflow, that the store sends in any step


def gather(field: Floats, cells: Ints, values: Floats) -> None:
    """``values = field[cells]``."""
    field.take(cells, out=values, mode="clip")


def count_unusual(values: Floats, limit: float) -> int:
    """How many values are NaN, negative, or at least ``limit``."""
    return len(values) - int(np.count_nonzero((values >= 0) & (values < limit)))


def three_quantile(
    flow: Floats,
    level: Floats,
    low: Floats,
    mid: Floats,
    high: Floats,
    lower: Floats,
    upper: Floats,
    smoothing: float,
    corrected: Floats,
) -> None:
    """``flow`` times the factor that holds at ``level``, with HD's grouping and HD's order of tests."""
    below, above, width = 1.0 - smoothing, 1.0 + smoothing, 2.0 * smoothing
    is_low, is_high = level <= below * lower, level >= above * upper
    factor = np.where(is_low, low, np.where(is_high, high, mid))
    between = ~(is_low | is_high)
    near_lower = between & (level < above * lower)
    near_upper = between & ~near_lower & (level > below * upper)
    for band, start, end, threshold in ((near_lower, low, mid, lower), (near_upper, mid, high, upper)):
        at = np.flatnonzero(band)
        edge = threshold[at]
        factor[at] = start[at] + ((end[at] - start[at]) * (level[at] - below * edge)) / (width * edge)
    np.multiply(flow, factor, out=corrected)


def look_up(flow: Floats, level: Floats, knots: Floats, factors: Floats, length: int, corrected: Floats) -> None:
    """``flow`` times the factor at ``level`` of a curve that runs straight between points (knot, knot * factor).

    ``knots`` and ``factors`` are (site, length) flattened, with length >= 2 and knots that are not negative and do
    not fall. Beyond them the outer factors hold. The other arrays are (time, site) flattened.
    """
    first = np.arange(len(flow)) * length % max(len(knots), 1)
    last = first + (length - 1)
    at, span = first.copy(), length - 1
    while span > 1:
        half = span // 2
        at += half * (knots[at + half] <= level)
        span -= half
    left, right = knots[at], knots[at + 1]
    with np.errstate(all="ignore"):  # a share that divides by zero is never chosen
        share = ((level - left) / level) * (right / (right - left))
        factor = factors[at] + (factors[at + 1] - factors[at]) * share
    factor = np.where(level >= knots[last], factors[last], factor)
    np.multiply(flow, np.where(level <= knots[first], factors[first], factor), out=corrected)


def blend(other: Floats, weight: float, values: Floats) -> None:
    """Move ``values`` towards ``other`` by the share ``weight``. Where both are equal, the bits stay."""
    values -= (values - other) * weight


def keep_change(
    raw: Floats, ratio: Floats, share: float, least: float, most: float, means: Floats, flow: Floats
) -> None:
    """Scale ``flow`` by the running mean of ``raw * ratio`` over its own, within ``least`` and ``most``.

    ``means`` is (2, site) flattened. Both move by ``share``, and count negative flow as none.
    """
    wanted, found = means.reshape(2, -1)
    wanted += (np.where(raw > 0, raw, 0.0) * ratio - wanted) * share
    found += (np.where(flow > 0, flow, 0.0) - found) * share
    with np.errstate(all="ignore"):  # a gain that divides by zero is never chosen
        flow *= np.where(found > 0, np.clip(wanted / found, least, most), 1.0)


def store(weights: Floats, shares: Floats, seconds: float, state: Floats, flow: Floats, held: Floats) -> None:
    """Pass ``flow`` through four reservoirs and a day's delay, in place. Negative flow goes past them.

    ``held`` gets what the flow loses by that. ``weights`` is (5, site) flattened. ``state`` is (7, site) flattened:
    the reservoirs' outflows, the mean inflow of yesterday and of today so far, and the debt in m3. ``shares`` (13,) is
    from `correction.state.step_shares`.
    """
    weight, rows = weights.reshape(5, -1), state.reshape(7, -1)
    outflows = rows[:4]
    yesterday_mean, today_mean, debt = rows[4:]
    moves, sends = shares[:4, None], shares[4:8, None]
    send_yesterday, send_today, yesterday_stays, today_moves, today_stays = shares[8:]
    inflow = np.where(flow > 0, flow, 0.0)
    wanted = inflow.copy()

    ahead = outflows - inflow
    for part in weight[:4] * (ahead * sends):
        wanted += part
    outflows -= ahead * moves

    yesterday, today = yesterday_mean - inflow, today_mean - inflow
    wanted += weight[4] * (yesterday * send_yesterday + today * send_today)
    yesterday_mean[:] = inflow + (yesterday * yesterday_stays + today * today_moves)
    today_mean[:] = inflow + today * today_stays

    wanted -= debt * (1.0 / seconds)
    sent = np.where(wanted > LEAST_SHARE * inflow, wanted, LEAST_SHARE * inflow)
    debt[:] = (sent - wanted) * seconds
    held[:] = inflow - sent
    flow -= held


def balance_sums(raw: Floats, flow: Floats, sums: Floats) -> None:
    """Fill ``sums`` (6,) with three parts of the sum of ``raw - flow``, then three of the sum of ``abs(flow)``.

    The parts are multiples of 2^-8, 2^-40 and 2^-72 m3/s. Up to 4 million sites and 1e13 m3/s they add without
    rounding, so the order of sites and ranks does not matter.
    """
    for start, rest in ((0, raw - flow), (3, np.abs(flow))):
        for place, anchor in enumerate((1.5 * 2.0**44, 1.5 * 2.0**12, 1.5 * 2.0**-20), start):
            part = (rest + anchor) - anchor
            rest -= part
            sums[place] = part.sum()


def balance(share: float, flow: Floats) -> None:
    """Add ``share`` of its own size to each flow."""
    flow += np.abs(flow) * share


def sum_links(values: Floats, source: Ints, slot: Ints, sums: Floats) -> None:
    """Clear ``sums``, then add ``values[source]`` to ``sums[slot]`` link by link."""
    sums[:] = np.bincount(slot, values.take(source), len(sums))


def sum_weighted_links(values: Floats, source: Ints, slot: Ints, weight: Floats, sums: Floats) -> None:
    """`sum_links` with a weight on each link."""
    sums[:] = np.bincount(slot, values.take(source) * weight, len(sums))


def scatter(values: Floats, cells: Ints, field: Floats) -> None:
    """``field[cells] = values``."""
    field[cells] = values
