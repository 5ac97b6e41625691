"""Reading and writing NetCDF time axes: any CF calendar, and the absolute axis of HD's converter and CDO."""

import re
from types import EllipsisType

import cftime
import netCDF4
import numpy as np

from ..arrays import Bools, Floats, Ints
from ..errors import HdPluginError
from .calendars import calendar_name
from .dates import DAY, TimeAxis, format_date, seconds_of
from .missing import FILL_ABOVE
from .netcdf import attribute, read_values
from .output import add_variable
from .units import counts_dates

_ROUND_TIMES = (DAY, DAY // 2, DAY // 4, DAY // 8, 3600, 1800, 900, 600, 300, 60)  # seconds
_FARTHEST = 1e13  # seconds from the origin, some 300,000 years
_BOUNDS_CHUNK = (512, 2)  # the default is a chunk for each record, which costs 5 kB of memory to write and read back

# Relative time as UDUNITS reads it. cftime reads less of it, and drops the rest of an origin without a word.
_RELATIVE = re.compile(r"(?P<unit>\w+) (?:since|after|from|ref) (?P<origin>.+)")
_ZONE = r"(?:,? ?\(?(?:z|utc|gmt)\)?)?(?:(?P<sign> ?[-+]| )(?P<zone_hours>\d\d?):?(?P<zone_minutes>\d\d)?)?"
_ORIGINS = (
    re.compile(
        r"(?P<year>[-+]?\d{1,6})-(?P<month>\d\d?)(?:-(?P<day>\d\d?)"
        r"(?:(?:[t_]|,? )(?P<hour>\d\d?)(?::(?P<minute>\d\d?)(?::(?P<second>\d\d?(?:\.\d*)?))?)?)?" + _ZONE + ")?"
    ),
    re.compile(
        r"(?P<year>\d{4})(?:-?(?P<month>\d\d)-?(?P<day>\d\d)"
        r"(?:[t_ ](?P<hour>\d\d):?(?P<minute>\d\d)?:?(?P<second>\d\d(?:\.\d*)?)?)?" + _ZONE + ")?"
    ),
)


def is_clock(variable: netCDF4.Variable) -> bool:
    """Whether a variable holds dates, and is not the bounds of another."""
    dated = counts_dates(attribute(variable, "units")) or _counts_months(variable)
    return dated and not variable.name.endswith(("bnds", "bounds"))


def _counts_months(variable: netCDF4.Variable) -> bool:
    """Whether the values are the numbers YYYYMM, as in Dai and Trenberth's files and in CDO's monthly axis."""
    labels = " ".join(attribute(variable, name) for name in ("units", "long_name"))
    if variable.ndim != 1 or " since " in labels:
        return False
    named = variable.name.lower() in ("time", "date", "month") or labels.startswith("month as")
    return named and bool(re.search(r"(?i)\byyyy-?mm\b(?!-)|month as %Y%m", labels))


def read_time_axis(
    variable: netCDF4.Variable,
    like: netCDF4.Variable | None = None,
    only: EllipsisType | slice | Ints | Bools = Ellipsis,
) -> TimeAxis:
    """Decode time, or the part ``only``, flat and to the second. Bounds take calendar and units from ``like``."""
    like = variable if like is None else like
    where = f"{variable.group().filepath()}: {variable.name}"
    units = attribute(variable, "units") or attribute(like, "units")
    calendar = calendar_name(attribute(like, "calendar"))
    values = read_values(variable)[only].ravel()
    if len(values) == 0 or not (np.abs(values) < FILL_ABOVE).all():
        raise HdPluginError(f"{where} is empty or has missing values. Check that the run that wrote it finished.")
    try:
        if _counts_months(like):
            seconds = _from_day_numbers(np.floor(values) * 100 + 1, calendar)
        else:
            seconds = _decode(values, units, calendar)
        axis = TimeAxis(seconds, calendar)
        axis[[seconds.argmin(), seconds.argmax()]].dates()  # raises if they are no dates
    except (ValueError, OverflowError, TypeError) as error:
        raise HdPluginError(
            f"{where} with units {units!r} and calendar {calendar!r} cannot be read as dates ({error}). "
            "Give it CF units such as 'days since 2000-01-01' and a CF calendar."
        ) from None
    return axis


def read_bounded_time_axis(variable: netCDF4.Variable) -> TimeAxis:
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


def standard_time_units(units: str) -> str:
    """Relative time in the one spelling that cftime reads whole. Raises ValueError for anything else.

    Examples
    --------
    >>> standard_time_units("Days since 2000-1-1T12 -6")
    'days since 2000-01-01 12:00:00 -06:00'
    """
    relative = _RELATIVE.fullmatch(" ".join(units.lower().split()))
    if relative is None:
        raise ValueError("they name no unit of time and origin")
    origin = next(filter(None, (form.fullmatch(relative["origin"]) for form in _ORIGINS)), None)
    if origin is None:
        raise ValueError("its origin is no date with a time, and a zone such as UTC or +01:00")
    year, month, day = (int(origin[part] or 1) for part in ("year", "month", "day"))
    hour, minute = (int(origin[part] or 0) for part in ("hour", "minute"))
    second = (origin["second"] or "0").rstrip(".")
    text = f"{relative['unit']} since {year:04d}-{month:02d}-{day:02d} {hour:02d}:{minute:02d}:{second.zfill(2)}"
    if origin["zone_hours"] is None:
        return text
    sign = origin["sign"].strip() or "+"
    return f"{text} {sign}{int(origin['zone_hours']):02d}:{origin['zone_minutes'] or '00'}"


def _decode(values: Floats, units: str, calendar: str) -> Ints:
    if re.fullmatch(r"days? as %Y%m%d(\.%f)?", units):
        return _from_day_numbers(values, calendar)
    unit, _, origin = standard_time_units(units).partition(" since ")
    if unit in ("month", "months") and calendar != "360_day":
        return _from_month_counts(values, origin, calendar)
    rounding = _single_precision(values)
    if unit == "nanoseconds":  # as xarray writes them; cftime has no such unit
        values = values / 1e9
        rounding = rounding / 1e9
        unit = "seconds"
    zero, one = cftime.num2date([0, 1], f"{unit} since {origin}", calendar)
    unit_seconds = (one - zero).total_seconds()
    offsets = np.rint(values * unit_seconds)
    if np.abs(offsets).max() > _FARTHEST:
        raise ValueError("out of range")
    return _back_on_step(seconds_of(zero) + offsets.astype(np.int64), rounding * unit_seconds)


def _from_day_numbers(values: Floats, calendar: str) -> Ints:
    """Seconds from YYYYMMDD with the fraction of the day."""
    keys = np.floor(values).astype(np.int64)
    days = [seconds_of(cftime.datetime(key // 10000, key // 100 % 100, key % 100, calendar=calendar)) for key in keys]
    return np.array(days) + np.rint((values - keys) * DAY).astype(np.int64)


def _from_month_counts(values: Floats, origin: str, calendar: str) -> Ints:
    """CDO counts calendar months, which cftime refuses outside the 360-day calendar."""
    start = cftime.num2date(0, f"days since {origin}", calendar)
    counts = np.floor(values).astype(np.int64) + start.year * 12 + start.month - 1
    return np.array([seconds_of(start.replace(year=n // 12, month=n % 12 + 1, day=1)) for n in counts.tolist()])


def _single_precision(values: Floats) -> Floats:
    """The distance to the next float32 at each value; 0 unless all of them may have passed through that type."""
    single = values.astype(np.float32)
    if (single != values).any():
        return np.zeros(len(values))
    return np.spacing(np.abs(single)).astype(np.float64)


def _back_on_step(seconds: Ints, rounding: Floats) -> Ints:
    """The roundest times that rounding to steps of ``rounding`` seconds can have turned into ``seconds``."""
    if rounding.max() < 1:
        return seconds
    distinct = np.unique(seconds)
    evenly_spaced = len(np.unique(np.diff(distinct))) == 1
    if evenly_spaced and not (seconds % 300).any():  # on whole five minutes already
        return seconds
    largest_error = 0.75 * rounding + 0.5  # a little over half a step, and our own rounding to seconds
    for step in _ROUND_TIMES:
        moved = (seconds + step // 2) // step * step
        if (np.abs(moved - seconds) <= largest_error).all() and len(np.unique(moved)) == len(distinct):
            return moved
    return seconds


def define_time_axis(dataset: netCDF4.Dataset, since: str, calendar: str, name: str = "time") -> netCDF4.Variable:
    """An empty, unlimited CF time axis in days ``since`` a date and time, for records that come one by one."""
    dataset.createDimension(name, None)
    variable = dataset.createVariable(name, "f8", (name,))
    names = {"standard_name": "time", "long_name": "time"}
    variable.setncatts({**names, "units": f"days since {since}", "calendar": calendar, "axis": "T"})
    return variable


def write_time_axis(
    dataset: netCDF4.Dataset, axis: TimeAxis, bounds: Ints | None = None, name: str = "time", origin: int | None = None
) -> netCDF4.Variable:
    """Define an unlimited CF time axis in days since the day of ``origin``, by default the first.

    ``origin`` and ``bounds`` (time, 2) are seconds as in `TimeAxis`.
    """
    origin = int(axis.seconds[0] if origin is None else origin) // DAY * DAY
    first_day = format_date(TimeAxis(np.array([origin]), axis.calendar).dates()[0])
    variable = define_time_axis(dataset, f"{first_day} 00:00:00", axis.calendar, name)
    variable[:] = (axis.seconds - origin) / DAY
    if bounds is not None:
        variable.bounds = f"{name}_bnds"
        add_variable(dataset, variable.bounds, (name, "bnds"), (bounds - origin) / DAY, chunks=_BOUNDS_CHUNK)
    return variable
