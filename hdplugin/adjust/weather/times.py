"""The time coordinates of weather files: dates, plain years, issue times and lead times."""

import re
from dataclasses import replace
from typing import Any

import cftime
import numpy as np

from ...arrays import Floats, Ints
from ...errors import HdPluginError, warn
from ...files.dates import DAY, TimeAxis, seconds_of
from ...files.netcdf import attribute, read_values
from ...files.timeaxis import read_bounded_time_axis, read_time_axis
from ...files.units import counts_dates, seconds_in

_ISSUE = ("forecast_reference_time", "reftime", "init", "init_time", "issue", "issue_time", "time")
_YEARS = re.compile(
    r"(?:(?:calendar|decimal|model)[ _]?)?(?:a|yrs?|years?|yyyy)(?:[ _]\(?(?:a\.?d\.?|c\.?e\.?|as %y(?:\.%f)?)\)?)?"
    r"(?: since (?P<year>\d+)(?:-(?P<month>\d+).*)?)?"
)


def is_time(variable: Any) -> bool:
    return counts_dates(attribute(variable, "units"))


def plain_years(variable: Any) -> Floats | None:
    """Years such as 1955, if it counts those, and not days or its records."""
    units = attribute(variable, "units").lower()
    said = _YEARS.fullmatch(units)
    if getattr(variable.dtype, "kind", "") not in ("f", "i", "u") or (is_time(variable) and not said):
        return None
    years = read_values(variable)
    if said and said["year"]:
        # Whole years stay in the year that they start in.
        years = years + int(said["year"]) + (years % 1).any() * (int(said["month"] or 1) - 1) / 12
    if said or variable.name.lower() in ("year", "years"):
        return years if ((years >= 0) & (years < 99_999)).all() else None
    return years if units in ("", "1") and ((years >= 850) & (years < 3000)).all() else None


def read_times(variable: Any, bounded: bool) -> TimeAxis:
    """The stamps as they are written, with their bounds if ``bounded``."""
    if (counted := plain_years(variable)) is None:
        return replace(read_time_axis(variable), bounds=read_bounded_time_axis(variable).bounds if bounded else None)
    years, parts = np.divmod(np.maximum(counted, 1), 1)
    # Several records a year are months, as in 1955.04. A whole year stands at its middle.
    months = np.floor(12 * parts + 0.05).clip(0, 11) + 1 if parts.any() else np.full(len(years), 7)
    dates = (cftime.datetime(int(year), int(month), 1) for year, month in zip(years, months, strict=True))
    return TimeAxis(np.array([seconds_of(date) for date in dates]), "standard")


def scalar_time(dataset: Any) -> Any:
    """The variable with the issue time of a file that is one forecast, or None."""
    for variable in dataset.variables.values():
        named = variable.name.lower() in _ISSUE or attribute(variable, "standard_name") == _ISSUE[0]
        if named and variable.ndim == 0 and is_time(variable):
            return variable
    return None


def read_leads(where: str, variable: Any, length: int) -> Ints:
    """In seconds."""
    units = attribute(variable, "units") if variable is not None else ""
    if not units:
        warn(f"{where}: its {length} lead times have no units and are taken as days.")
    values = np.arange(length) if variable is None else read_values(variable)
    unit = seconds_in(units) if units else DAY
    if not unit or not (np.abs(values * unit) < 1e10).all():
        raise HdPluginError(f"{where} has lead times in {units!r}, or missing ones. Give them in days or hours.")
    return np.rint(values * unit).astype(np.int64)
