"""Reading and writing NetCDF time axes: any CF calendar, and the absolute axis of HD's converter and CDO."""

import re
from typing import Any

import cftime
import numpy as np

from ..arrays import Floats, Ints
from ..errors import HdPluginError
from .dates import DAY, TimeAxis, format_date, seconds_of
from .missing import FILL_ABOVE
from .netcdf import attribute, read_values
from .output import add_variable

_ALIASES = {"": "standard", "gregorian": "standard", "365_day": "noleap", "366_day": "all_leap"}


def read_time_axis(variable: Any, like: Any = None, only: Any = Ellipsis) -> TimeAxis:
    """Decode time, or the part ``only``, flat and to the second. Bounds take calendar and units from ``like``."""
    like = variable if like is None else like
    where = f"{variable.group().filepath()}: {variable.name}"
    units = attribute(variable, "units") or attribute(like, "units")
    calendar = attribute(like, "calendar").lower()
    calendar = _ALIASES.get(calendar, calendar)
    values = read_values(variable)[only].ravel()
    if len(values) == 0 or not (np.abs(values) < FILL_ABOVE).all():
        raise HdPluginError(f"{where} is empty or has missing values. Check that the run that wrote it finished.")
    try:
        seconds = _decode(values, units, calendar)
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
    return TimeAxis(np.where(axis.seconds == ends, (starts + ends) // 2, axis.seconds), axis.calendar, bounds)


def _decode(values: Floats, units: str, calendar: str) -> Ints:
    if re.fullmatch(r"days? as %Y%m%d(\.%f)?", units):
        keys = np.floor(values).astype(np.int64)
        days = [seconds_of(cftime.datetime(k // 10000, k // 100 % 100, k % 100, calendar=calendar)) for k in keys]
        return np.array(days) + np.rint((values - keys) * DAY).astype(np.int64)
    if (months := re.fullmatch(r"months? (since .+)", units, re.IGNORECASE)) and calendar != "360_day":
        # CDO counts calendar months here, which cftime refuses outside the 360-day calendar.
        start = cftime.num2date(0, f"days {months[1]}", calendar)
        counts = np.floor(values).astype(np.int64) + start.year * 12 + start.month - 1
        return np.array([seconds_of(start.replace(year=n // 12, month=n % 12 + 1, day=1)) for n in counts.tolist()])
    if nano := re.fullmatch(r"nanoseconds (since .+)", units):
        values, units = values / 1e9, f"seconds {nano[1]}"
    zero, one = cftime.num2date([0, 1], units, calendar)
    offsets = np.rint(values * (one - zero).total_seconds())
    if np.abs(offsets).max() > 1e13:
        raise ValueError("out of range")
    return seconds_of(zero) + offsets.astype(np.int64)


def write_time_axis(dataset: Any, axis: TimeAxis, bounds: Ints | None = None, name: str = "time") -> Any:
    """Define an unlimited CF time axis in days since the first. ``bounds``: seconds as in `TimeAxis`, (time, 2)."""
    origin = int(axis.seconds[0]) // DAY * DAY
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
        add_variable(dataset, variable.bounds, (name, "bnds"), (bounds - origin) / DAY)
    return variable
