"""From a series as its file has it to valid daily means in m3/s."""

import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..errors import HdPluginError, warn
from ..files.date_forms import Day
from ..files.dates import DAY, TimeAxis
from ..files.missing import FILL_ABOVE, MISSING_CODES
from ..files.units import discharge_factor, per_area_factor
from .series import MONTHLY, StationSeries

COVERED = 0.5  # of a day that finer values must span for it to have a mean
OFTEN_REVERSED = 10  # days with different means below 0; fewer may be errors or codes
_BLOCK = 512  # days


def in_cubic_metres(series: StationSeries, units: str, missing: Sequence[float] = ()) -> Floats:
    """The values in m3/s, NaN for ``missing`` codes and fill values."""
    if (factor := discharge_factor(units)) is None:
        raise HdPluginError(
            f"{series.path}: the values of {series.station.id} are in {units[:40]!r}, which is no unit of discharge. "
            "Give discharge in m3/s, l/s or ft3/s."
        )
    values = np.where(np.abs(series.values) < FILL_ABOVE, series.values, np.nan)
    for code in missing:
        values[np.abs(values - code) <= 1e-7 * abs(code)] = np.nan  # a code may have been stored in single precision
    return values * factor


def daily_means(series: StationSeries, units: str, missing: Sequence[float]) -> tuple[Ints, Floats, dict[str, int]]:
    """Ascending days YYYYMMDD, their discharge, and the numbers of values that were left out, by the reason."""
    where = f"{series.path}: {series.station.id}"
    if (per_area := per_area_factor(units)) and not series.station.area_km2 > 0:
        raise HdPluginError(
            f"{where} is in {units[:40]}, but its catchment area is unknown. Give it in a station table with the "
            "columns id and area_km2 (gauges.stations, --stations)."
        )
    values, seconds = in_cubic_metres(series, "m3/s" if per_area else units, missing), series.time.seconds
    values *= per_area * series.station.area_km2 if per_area else 1
    reasons = {
        "below 0, like an undeclared negative missing code": _negative_codes(series.values),
        "far above the rest and made of nines, like a missing code": _nines(series.values),
    }
    left_out = series.left_out | {reason: int((found & ~np.isnan(values)).sum()) for reason, found in reasons.items()}
    values[np.any(list(reasons.values()), axis=0)] = np.nan
    if not (np.diff(seconds) > 0).all():
        order = np.argsort(seconds, kind="stable")
        values, seconds = values[order], seconds[order]
        same = (values[1:] == values[:-1]) | (np.isnan(values[1:]) & np.isnan(values[:-1]))
        copy = np.append(False, same & (np.diff(seconds) == 0))
        left_out["given twice for the same time"] = int(copy.sum())
        values, seconds = values[~copy], seconds[~copy]
        _refuse_repeats(where, TimeAxis(seconds, series.time.calendar))
    _refuse_coarse(where, seconds)
    days = seconds // DAY
    if (np.diff(days) == 0).any():
        days, values, left_out["from days of which too little is recorded"] = _average(seconds, values)
    values = _repay_reversed_days(where, values)
    left_out["below 0 for a whole day (negative flow, which no factor can give)"] = int((values < 0).sum())
    valid = values >= 0
    keys, values = _day_keys(days[valid], series.time.calendar), values[valid]
    if len(keys) > 5 and np.diff(days[valid]).min() >= 28:  # daily rows, but only one filled in each month
        raise HdPluginError(f"{where} {MONTHLY}")
    _refuse_filled_months(where, keys, values)
    return keys, values, left_out


def _repay_reversed_days(where: str, values: Floats) -> Floats:
    """Daily means in which water that flowed upstream is taken from the next days, if the river often reverses.

    Leaving such days out would keep each ebb and drop its flood, and so raise the mean.
    """
    reversed_days = values[values < 0]
    if len(np.unique(reversed_days)) < OFTEN_REVERSED or not np.nansum(values) > 0:
        return values
    passed = np.nancumsum(np.append(0.0, values))
    owed = np.maximum.accumulate(passed) - passed
    warn(
        f"{where}: the flow is reversed on {len(reversed_days):,} days, which take back "
        f"{-100 * reversed_days.sum() / values[values > 0].sum():.3g} % of the other days' volume. They count as 0, "
        "and their water is taken from the days that follow. A record with the tide filtered out would be better."
    )
    return np.maximum(values - owed[:-1], 0)


def _negative_codes(values: Floats) -> Bools:
    """Values such as -999, -777 or -1 that are no reversed flow, as they are alone below 0 or far below the rest."""
    codes = []
    distinct = np.unique(values[values < 0]).tolist()
    for value, following in zip(distinct[:5], [*distinct[1:], 0.0], strict=False):
        spelt = re.fullmatch(r"-(1|9+(\.9+)?|(\d)\3{2,})", f"{value:.7g}")
        if not spelt or (value > 1.5 * following and not re.fullmatch(r"-9{3,}(\.9+)?", f"{following:.7g}")):
            break
        codes.append(value)
    return np.isin(values, [*codes, *MISSING_CODES])


def _nines(values: Floats) -> Bools:
    """Values such as 9999 or 999.9 that stand far above all others."""
    top = np.max(values, initial=0, where=values < FILL_ABOVE)
    rest = np.max(values, initial=0, where=values < top)
    return (values == top) & bool(re.fullmatch(r"9{3,}(\.9+)?", f"{top:.8g}") and (top > 5 * rest > 0 or top >= 99_999))


def _refuse_repeats(where: str, time: TimeAxis) -> None:
    steps = np.diff(time.seconds)
    repeated = steps == 0
    if repeated.sum() < 0.01 * len(steps) and np.median(steps) <= 3600:  # local time repeats an hour each autumn
        repeated &= time.seconds[1:] % DAY > 4 * 3600
    if repeated.any():
        raise HdPluginError(
            f"{where} has duplicate dates, the first being {time.label(int(repeated.argmax()))}. "
            "Keep one value for each; rows of different stations need a column 'station'."
        )


def _refuse_coarse(where: str, seconds: Ints) -> None:
    steps = np.diff(seconds) // DAY
    if len(steps) and 28 <= steps.min() <= 31:
        raise HdPluginError(f"{where} {MONTHLY}")
    if len(steps) > 2 and steps.min() >= 5:
        raise HdPluginError(
            f"{where} has values {steps.min()} days or more apart, but daily discharge is needed. Get the daily record."
        )


def _refuse_filled_months(where: str, keys: Ints, values: Floats) -> None:
    """Refuse monthly means that were copied to each day."""
    changes, new_month = np.diff(values) != 0, np.diff(keys // 100) != 0
    if changes.sum() >= 5 and not changes[~new_month].any():
        raise HdPluginError(f"{where} changes only from month to month, from {Day(keys[0])} on, so it {MONTHLY}")


def _average(seconds: Ints, values: Floats) -> tuple[Ints, Floats, int]:
    """Days, their means, and the number of values in days without one.

    A value counts for the time to its nearer neighbour, or for a day if that is further away.
    """
    steps = np.diff(seconds)
    spans = np.minimum(np.minimum(np.append(steps, DAY), np.insert(steps, 0, DAY)), DAY)
    valid = ~np.isnan(values)
    days, day = np.unique(seconds // DAY, return_inverse=True)
    covered = np.bincount(day, spans * valid)
    enough = covered >= COVERED * DAY
    means = np.bincount(day, spans * np.where(valid, values, 0)) / np.where(enough, covered, np.nan)
    return days, means, int((valid & ~enough[day]).sum())


def _day_keys(days: Ints, calendar: str) -> Ints:
    """As `TimeAxis.day_keys` for ascending days since 1970, but hundreds of gauges share the work."""
    blocks, starts = np.unique(days // _BLOCK, return_index=True)
    parts = zip(blocks.tolist(), np.split(days % _BLOCK, starts[1:]), strict=False)
    return np.concatenate([days[:0], *(_block_keys(block, calendar)[within] for block, within in parts)])


@lru_cache(maxsize=1024)
def _block_keys(block: int, calendar: str) -> Ints:
    return TimeAxis((block * _BLOCK + np.arange(_BLOCK)) * DAY, calendar).day_keys
