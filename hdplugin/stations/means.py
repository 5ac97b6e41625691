"""From a series as its file has it to valid daily or monthly means in m3/s."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..errors import HdPluginError, warn
from ..files.dates import DAY, TimeAxis
from ..files.missing import FILL_ABOVE, MISSING_CODES
from ..files.units import discharge_factor, per_area_factor
from . import months
from .series import StationSeries

COVERED = 0.5  # of a day that finer values must span for it to have a mean, and of a month
OFTEN_REVERSED = 10  # days with different means below 0; fewer may be errors or codes
DEPTH_OF_A_ROW = "mm per row"  # for a label that says just mm

_TOO_COARSE = 5  # days between the closest values, from which a record is not daily
_HOUR = 3600
_BLOCK = 512  # days whose dates are worked out together
_PER_MONTH = re.compile(r"(.+?)[ _.*]?(?:(?:/|per)[ _]?mo(?:n|nth)?|mo(?:n|nth)?\^?-1)", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Means:
    """Valid discharge in m3/s on ascending days YYYYMMDD. If ``monthly``, the first day stands for its month."""

    days: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    discharge: Floats = field(default_factory=lambda: np.empty(0))
    monthly: bool = False
    left_out: dict[str, int] = field(default_factory=dict)  # numbers of values by the reason


def without_codes(values: Floats, missing: Sequence[float]) -> Floats:
    """A copy with NaN for fill values and for the codes ``missing``."""
    values = np.where(np.abs(values) < FILL_ABOVE, values, np.nan)
    for code in missing:
        values[np.abs(values - code) <= 1e-7 * abs(code)] = np.nan  # a code may have been stored in single precision
    return values


def means_of(series: StationSeries, missing: Sequence[float]) -> Means:
    """The daily means of a series, or its monthly ones if that is all it has. Without units, m3/s is assumed."""
    left_out = dict(series.left_out)
    per_month = _PER_MONTH.fullmatch(series.units)
    values = _in_cubic_metres(series, f"{per_month[1]}/d" if per_month else series.units, missing)
    for reason, found in _undeclared_codes(series.values).items():
        left_out[reason] = int((found & ~np.isnan(values)).sum())
        values[found] = np.nan

    seconds = series.time.seconds
    stated_monthly = series.monthly
    if months.has_monthly_bounds(series.time):
        seconds = months.months_of_bounds(series.where, series.time)
        stated_monthly = True
    time, values, left_out["given twice for the same time"] = _in_order(series, seconds, values)

    filled = ~np.isnan(values)
    dated_monthly = months.dated_monthly(time)
    filled_monthly = months.a_month_apart(time.seconds[filled], months.ENOUGH_MONTHS)  # among rows of daily gauges
    if stated_monthly or dated_monthly or filled_monthly:
        if not stated_monthly:
            months.refuse_unclear_months(series.where, time[filled])
        means = _monthly_means(series, time[filled], values[filled], per_month is not None)
    else:
        means = _daily_means(series.where, time, values)
    _refuse_units_of_another_step(series, means.monthly, per_month is not None)
    return replace(means, left_out=left_out | means.left_out)


def _in_cubic_metres(series: StationSeries, units: str, missing: Sequence[float]) -> Floats:
    units = "mm/d" if units == DEPTH_OF_A_ROW else units or "m3/s"
    values = without_codes(series.values, missing)
    if per_km2 := per_area_factor(units):
        if not series.station.area_km2 > 0:
            raise HdPluginError(
                f"{series.where} is in {units[:40]}, but its catchment area is unknown. Give it in a station table "
                "with the columns id and area_km2 (gauges.stations, --stations)."
            )
        return values * (per_km2 * series.station.area_km2)
    factor = discharge_factor(units)
    if factor is None:
        raise HdPluginError(
            f"{series.path}: the values of {series.station.id} are in {series.units[:40]!r}, which is no unit of "
            "discharge. Give discharge in m3/s, l/s or ft3/s."
        )
    return values * factor


def _refuse_units_of_another_step(series: StationSeries, monthly: bool, per_month: bool) -> None:
    if monthly and series.units == DEPTH_OF_A_ROW:
        raise HdPluginError(f"{series.where} has monthly values in mm. Write mm/month or mm/d in their label.")
    if per_month and not monthly:
        raise HdPluginError(f"{series.where} is in {series.units[:40]}, but is not monthly. Correct the unit.")


def _undeclared_codes(values: Floats) -> dict[str, Bools]:
    return {
        "below 0, like an undeclared negative missing code": _negative_codes(values),
        "far above the rest and made of nines, like a missing code": _nines(values),
    }


def _negative_codes(values: Floats) -> Bools:
    """Values such as -999, -777 or -1 that are no reversed flow, as they are alone below 0 or far below the rest."""
    codes = []
    lowest_first = np.unique(values[values < 0]).tolist()
    for value, following in zip(lowest_first[:5], [*lowest_first[1:], 0.0], strict=False):
        spelt_as_code = re.fullmatch(r"-(1|9+(\.9+)?|(\d)\3{2,})", f"{value:.7g}")
        stands_apart = value <= 1.5 * following or re.fullmatch(r"-9{3,}(\.9+)?", f"{following:.7g}")
        if not (spelt_as_code and stands_apart):
            break
        codes.append(value)
    return np.isin(values, [*codes, *MISSING_CODES])


def _nines(values: Floats) -> Bools:
    """Values such as 9999 or 999.9 that stand far above all others."""
    top = np.max(values, initial=0, where=values < FILL_ABOVE)
    rest = np.max(values, initial=0, where=values < top)
    spelt_as_code = re.fullmatch(r"9{3,}(\.9+)?", f"{top:.8g}")
    stands_apart = top > 5 * rest > 0 or top >= 99_999
    return (values == top) & bool(spelt_as_code and stands_apart)


def _in_order(series: StationSeries, seconds: Ints, values: Floats) -> tuple[TimeAxis, Floats, int]:
    """Ascending times, their values, and the number of exact copies that were taken out."""
    if (np.diff(seconds) > 0).all():
        return TimeAxis(seconds, series.time.calendar), values, 0
    order = np.argsort(seconds, kind="stable")
    seconds = seconds[order]
    values = values[order]
    same_value = (values[1:] == values[:-1]) | (np.isnan(values[1:]) & np.isnan(values[:-1]))
    copy = np.append(False, same_value & (np.diff(seconds) == 0))
    time = TimeAxis(seconds[~copy], series.time.calendar)
    _refuse_repeats(series.where, time)
    return time, values[~copy], int(copy.sum())


def _refuse_repeats(where: str, time: TimeAxis) -> None:
    steps = np.diff(time.seconds)
    repeated = steps == 0
    if repeated.sum() < 0.01 * len(steps) and np.median(steps) <= _HOUR:
        repeated &= time.seconds[1:] % DAY > 4 * _HOUR  # local time repeats an hour of one night each autumn
    if repeated.any():
        raise HdPluginError(
            f"{where} has duplicate dates, the first being {time.label(int(repeated.argmax()))}. "
            "Keep one value for each; rows of different stations need a column 'station'."
        )


def _monthly_means(series: StationSeries, time: TimeAxis, values: Floats, per_month: bool) -> Means:
    """``values`` are filled. If they are amounts ``per_month``, they were converted as if a month were one day."""
    month = _day_keys(time.seconds // DAY, time.calendar) // 100
    repeated = np.diff(month) == 0
    if repeated.any():
        raise HdPluginError(
            f"{series.where} has monthly values of unclear month: {time.label(int(repeated.argmax()) + 1)} is the "
            "second in its month. Keep one for each, and write it as YYYY-MM."
        )
    if per_month and len(time):
        values = values * DAY / (time.month_starts(1) - time.month_starts())
    valid = values >= 0
    left_out = {"below 0 for a whole month (negative flow, which no factor can give)": int((~valid).sum())}
    return Means(month[valid] * 100 + 1, values[valid], monthly=True, left_out=left_out)


def _daily_means(where: str, time: TimeAxis, values: Floats) -> Means:
    steps = np.diff(time.seconds) // DAY
    if len(steps) > 2 and steps.min() >= _TOO_COARSE:
        raise HdPluginError(
            f"{where} has values {steps.min()} days or more apart, but daily or monthly means are needed. "
            "Get such a record."
        )
    left_out = {}
    days = time.seconds // DAY
    if (np.diff(days) == 0).any():
        days, values, left_out["from days of which too little is recorded"] = _average(time.seconds, values)
    values = _repay_reversed_days(where, values)
    left_out["below 0 for a whole day (negative flow, which no factor can give)"] = int((values < 0).sum())
    valid = values >= 0
    keys = _day_keys(days[valid], time.calendar)
    values = values[valid]

    if months.copied_to_each_day(keys, values):
        warn(f"{where} changes only from month to month, so it is read as monthly means.")
        month, first = np.unique(keys // 100, return_index=True)
        return Means(month * 100 + 1, values[first], monthly=True, left_out=left_out)
    monthly = months.months_among_days(days[valid], keys)
    left_out["a month apart among daily ones; give monthly means a file of their own"] = int(monthly.sum())
    return Means(keys[~monthly], values[~monthly], left_out=left_out)


def _average(seconds: Ints, values: Floats) -> tuple[Ints, Floats, int]:
    """Days, their means, and the number of values in days without one.

    A value counts for the time to its nearer neighbour, or for a day if that is further away.
    """
    steps = np.diff(seconds)
    to_nearer_neighbour = np.minimum(np.append(steps, DAY), np.insert(steps, 0, DAY))
    spans = np.minimum(to_nearer_neighbour, DAY)
    valid = ~np.isnan(values)
    days, day = np.unique(seconds // DAY, return_inverse=True)
    covered = np.bincount(day, spans * valid)
    enough = covered >= COVERED * DAY
    means = np.bincount(day, spans * np.where(valid, values, 0)) / np.where(enough, covered, np.nan)
    return days, means, int((valid & ~enough[day]).sum())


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


def _day_keys(days: Ints, calendar: str) -> Ints:
    """As `TimeAxis.day_keys` for ascending days since 1970, but hundreds of gauges share the work."""
    blocks, starts = np.unique(days // _BLOCK, return_index=True)
    parts = zip(blocks.tolist(), np.split(days % _BLOCK, starts[1:]), strict=False)
    return np.concatenate([days[:0], *(_block_keys(block, calendar)[within] for block, within in parts)])


@lru_cache(maxsize=1024)
def _block_keys(block: int, calendar: str) -> Ints:
    return TimeAxis((block * _BLOCK + np.arange(_BLOCK)) * DAY, calendar).day_keys
