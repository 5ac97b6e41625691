"""The time coordinates of weather files: dates, plain years, issue times and lead times."""

import re
from dataclasses import replace

import cftime
import netCDF4
import numpy as np

from ...arrays import Floats, Ints
from ...errors import HdPluginError, warn
from ...files.dates import DAY, TimeAxis, seconds_of
from ...files.netcdf import attribute, holds_numbers, read_values
from ...files.timeaxis import read_bounded_time_axis, read_time_axis
from ...files.units import counts_dates, seconds_in

_ISSUE_STANDARD_NAME = "forecast_reference_time"
_ISSUE_NAMES = (_ISSUE_STANDARD_NAME, "reftime", "init", "init_time", "issue", "issue_time", "time")
# As in "yr", "calendar_year", "year (A.D.)", "year as %Y.%f" and "years since 1850-07".
_YEAR_UNITS = re.compile(
    r"(?:(?:calendar|decimal|model)[ _]?)?(?:a|yrs?|years?|yyyy)(?:[ _]\(?(?:a\.?d\.?|c\.?e\.?|as %y(?:\.%f)?)\)?)?"
    r"(?: since (?P<year>\d+)(?:-(?P<month>\d+).*)?)?"
)
_POSSIBLE_YEARS = (0, 99_999)  # of a variable whose units or name say that it holds years
_LIKELY_YEARS = (850, 3000)  # without that, numbers outside the span of CMIP's runs rather count records
_MONTH_ROUNDING = 0.05  # of a month: 1955.083 is the start of February
_JULY = 7
_LONGEST_LEAD = 1e10  # seconds, some 300 years; beyond it lie fill values


def is_time(variable: netCDF4.Variable) -> bool:
    """Whether a variable has the units of a time axis, such as ``days since 2000-01-01``."""
    return counts_dates(attribute(variable, "units"))


def plain_years(variable: netCDF4.Variable) -> Floats | None:
    """Return a variable's values as years such as 1955 or 1955.04; None if it counts anything else."""
    units = attribute(variable, "units").lower()
    year_units = _YEAR_UNITS.fullmatch(units)
    if not holds_numbers(variable) or (is_time(variable) and not year_units):
        return None

    years = read_values(variable)
    if year_units and year_units["year"]:
        has_fractions = (years % 1).any()
        years = years + int(year_units["year"])
        if has_fractions:  # whole years stay in the year that they start in
            years = years + (int(year_units["month"] or 1) - 1) / 12

    if year_units or variable.name.lower() in ("year", "years"):
        first, end = _POSSIBLE_YEARS
    elif units in ("", "1"):
        first, end = _LIKELY_YEARS
    else:
        return None
    return years if ((years >= first) & (years < end)).all() else None


def read_times(variable: netCDF4.Variable, bounded: bool) -> TimeAxis:
    """Read the time stamps as they are written, with their bounds if ``bounded``."""
    years = plain_years(variable)
    if years is not None:
        return _axis_of_years(years)
    time = read_time_axis(variable)
    return replace(time, bounds=read_bounded_time_axis(variable).bounds if bounded else None)


def _axis_of_years(values: Floats) -> TimeAxis:
    """Years with fractions, as in 1955.04, are months. A whole year stands at its middle."""
    years, fractions = np.divmod(np.maximum(values, 1), 1)  # the calendar has no year 0
    months = np.full(len(years), _JULY)
    if fractions.any():
        months = np.floor(12 * fractions + _MONTH_ROUNDING).clip(0, 11) + 1
    dates = (cftime.datetime(int(year), int(month), 1) for year, month in zip(years, months, strict=True))
    return TimeAxis(np.array([seconds_of(date) for date in dates]), "standard")


def scalar_issue_time(dataset: netCDF4.Dataset) -> netCDF4.Variable | None:
    """Find the variable with the issue time of a file that is one forecast; None if there is none."""
    for variable in dataset.variables.values():
        named = variable.name.lower() in _ISSUE_NAMES or attribute(variable, "standard_name") == _ISSUE_STANDARD_NAME
        if named and variable.ndim == 0 and is_time(variable):
            return variable
    return None


def read_leads(where: str, variable: netCDF4.Variable | None, length: int) -> Ints:
    """Read ``length`` lead times, in seconds. Without a ``variable`` they are the days from 0."""
    units = "" if variable is None else attribute(variable, "units")
    if not units:
        warn(f"{where}: its {length} lead times have no units and are taken as days.")
    values = np.arange(length) if variable is None else read_values(variable)
    unit = seconds_in(units) if units else DAY
    if not unit or not (np.abs(values * unit) < _LONGEST_LEAD).all():
        raise HdPluginError(f"{where} has lead times in {units!r}, or missing ones. Give them in days or hours.")
    return np.rint(values * unit).astype(np.int64)
