"""Reading and writing NetCDF time axes: any CF calendar, and the absolute axis of HD's converter and CDO."""

import re
from typing import Any

import cftime
import numpy as np

from ..arrays import Floats, Ints
from ..errors import HdPluginError
from .calendars import calendar_name
from .dates import DAY, TimeAxis, format_date, seconds_of
from .missing import FILL_ABOVE
from .netcdf import attribute, read_values
from .output import add_variable
from .units import counts_dates

_ROUND_TIMES = (DAY, DAY // 2, DAY // 4, DAY // 8, 3600, 1800, 900, 600, 300, 60)  # seconds


def is_clock(variable: Any) -> bool:
    """Whether a variable holds dates, and is not the bounds of another."""
    dated = counts_dates(attribute(variable, "units")) or _counts_months(variable)
    return dated and not variable.name.endswith(("bnds", "bounds"))


def _counts_months(variable: Any) -> bool:
    """Whether the values are the numbers YYYYMM, as in Dai and Trenberth's files and in CDO's monthly axis."""
    labels = " ".join(attribute(variable, name) for name in ("units", "long_name"))
    if variable.ndim != 1 or " since " in labels:
        return False
    named = variable.name.lower() in ("time", "date", "month") or labels.startswith("month as")
    return named and bool(re.search(r"(?i)\byyyy-?mm\b(?!-)|month as %Y%m", labels))


def read_time_axis(variable: Any, like: Any = None, only: Any = Ellipsis) -> TimeAxis:
    """Decode time, or the part ``only``, flat and to the second. Bounds take calendar and units from ``like``."""
    like = variable if like is None else like
    where = f"{variable.group().filepath()}: {variable.name}"
    units = attribute(variable, "units") or attribute(like, "units")
    calendar = calendar_name(attribute(like, "calendar"))
    values = read_values(variable)[only].ravel()
    if len(values) == 0 or not (np.abs(values) < FILL_ABOVE).all():
        raise HdPluginError(f"{where} is empty or has missing values. Check that the run that wrote it finished.")
    try:
        seconds = _decode(values, "YYYYMM" if _counts_months(like) else units, calendar)
        axis = TimeAxis(seconds, calendar)
        axis[[seconds.argmin(), seconds.argmax()]].dates()
    except (ValueError, OverflowError, TypeError) as error:
        raise HdPluginError(
            f"{where} with units {units!r} and calendar {calendar!r} cannot be read as dates ({error}). "
            "Give it CF units such as 'days since 2000-01-01' and a CF calendar."
        ) from None
    return axis


def read_bounded_time_axis(variable: Any) -> TimeAxis:
    """`read_time_axis` with the CF bounds, if it has any. A stamp at its interval's end moves to the middle."""
    axis = read_time_axis(variable)
    if _counts_months(variable):
        return TimeAxis(axis.seconds, axis.calendar, np.column_stack([axis.month_starts(), axis.month_starts(1)]))
    edges = variable.group().variables.get(attribute(variable, "bounds"))
    if edges is None or edges.shape != (len(axis), 2):
        return axis
    try:
        bounds = np.sort(read_time_axis(edges, like=variable).seconds.reshape(-1, 2))
    except HdPluginError:
        return axis
    starts, ends = bounds.T
    if ((axis.seconds < starts) | (axis.seconds > ends)).any():  # left behind by a tool that changed the stamps
        return axis
    if (starts == ends).all():  # CDO's daily mean of daily records, which says nothing of their intervals
        return axis
    return TimeAxis(np.where(axis.seconds == ends, (starts + ends) // 2, axis.seconds), axis.calendar, bounds)


def _decode(values: Floats, units: str, calendar: str) -> Ints:
    if units == "YYYYMM":
        values, units = np.floor(values) * 100 + 1, "day as %Y%m%d"
    if re.fullmatch(r"days? as %Y%m%d(\.%f)?", units):
        keys = np.floor(values).astype(np.int64)
        days = [seconds_of(cftime.datetime(k // 10000, k // 100 % 100, k % 100, calendar=calendar)) for k in keys]
        return np.array(days) + np.rint((values - keys) * DAY).astype(np.int64)
    if (months := re.fullmatch(r"months? (since .+)", units, re.IGNORECASE)) and calendar != "360_day":
        # CDO counts calendar months here, which cftime refuses outside the 360-day calendar.
        start = cftime.num2date(0, f"days {months[1]}", calendar)
        counts = np.floor(values).astype(np.int64) + start.year * 12 + start.month - 1
        return np.array([seconds_of(start.replace(year=n // 12, month=n % 12 + 1, day=1)) for n in counts.tolist()])
    rounding = _single_precision(values)
    if nano := re.fullmatch(r"nanoseconds (since .+)", units):
        values, rounding, units = values / 1e9, rounding / 1e9, f"seconds {nano[1]}"
    zero, one = cftime.num2date([0, 1], units, calendar)
    unit = (one - zero).total_seconds()
    offsets = np.rint(values * unit)
    if np.abs(offsets).max() > 1e13:
        raise ValueError("out of range")
    return _back_on_step(seconds_of(zero) + offsets.astype(np.int64), rounding * unit)


def _single_precision(values: Floats) -> Floats:
    """The distance to the next float32 at each value; 0 unless all of them may have passed through that type."""
    single = values.astype(np.float32)
    return np.spacing(np.abs(single)).astype(np.float64) * (single == values).all()


def _back_on_step(seconds: Ints, rounding: Floats) -> Ints:
    """The roundest times that rounding to steps of ``rounding`` seconds can have turned into ``seconds``."""
    distinct = np.unique(seconds)
    if rounding.max() < 1 or (len(np.unique(np.diff(distinct))) == 1 and not (seconds % 300).any()):
        return seconds
    for step in _ROUND_TIMES:
        moved = (seconds + step // 2) // step * step
        if (np.abs(moved - seconds) <= 0.75 * rounding + 0.5).all() and len(np.unique(moved)) == len(distinct):
            return moved
    return seconds


def write_time_axis(
    dataset: Any, axis: TimeAxis, bounds: Ints | None = None, name: str = "time", origin: int | None = None
) -> Any:
    """Define an unlimited CF time axis in days since the day of ``origin``, by default the first.

    ``origin`` and ``bounds`` (time, 2) are seconds as in `TimeAxis`.
    """
    origin = int(axis.seconds[0] if origin is None else origin) // DAY * DAY
    first_day = format_date(TimeAxis(np.array([origin]), axis.calendar).dates()[0])
    dataset.createDimension(name, None)
    variable = add_variable(
        dataset,
        name,
        (name,),
        (axis.seconds - origin) / DAY,
        standard_name="time",
        long_name="time",
        units=f"days since {first_day} 00:00:00",
        calendar=axis.calendar,
        axis="T",
    )
    if bounds is not None:
        variable.bounds = f"{name}_bnds"
        # The default is a chunk for each record, which costs 5 kB of memory each to write and read back.
        add_variable(dataset, variable.bounds, (name, "bnds"), (bounds - origin) / DAY, chunks=(512, 2))
    return variable
