"""The true date of each step of an HD job.

HD's own clock is Gregorian and starts on the first of a month, whatever the job is: it needs dates only for its output.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cftime

from ..errors import HdPluginError
from ..files.dates import format_date
from ..files.netcdf import attribute, find_variable, is_netcdf, open_dataset
from .namelist_file import GREGORIAN, Namelist

START_FILE = "hdstart.nc"
_CALENDARS = {"365_day": "noleap", "noleap": "noleap", "366_day": "all_leap", "all_leap": "all_leap"}
_CALENDARS |= {"360_day": "360_day", "julian": "julian"} | dict.fromkeys(
    ("standard", "gregorian", GREGORIAN), GREGORIAN
)


@dataclass(frozen=True)
class JobStart:
    date: Any  # cftime
    doubt: str = ""  # why that is only a guess, and how to settle it


def job_start(namelist: Namelist, folder: Path, calendar: str | None) -> JobStart:
    """When the job in ``folder`` starts. ``calendar`` is that of ``run.calendar``."""
    year, month, day = namelist.first_day
    doubt = ""
    if calendar is None:
        stated = _forcing_calendar(folder / namelist.runoff_file)
        is_360 = not namelist.dated and month == 1 and namelist.nstep * namelist.delta_time == 360 * 86400
        calendar = stated or ("360_day" if is_360 else GREGORIAN)
        if is_360 and calendar != "360_day":
            doubt = (
                f"the job lasts 360 days, as HD's script has it for 360-day years, but {namelist.runoff_file} has the "
                f"calendar {stated}. Set run.calendar."
            )
    try:
        date = cftime.datetime(year, month, day, calendar=calendar, has_year_zero=True)
    except ValueError:
        doubt = f"date_start is no date in the calendar {calendar}. Mend it, or set run.calendar."
        return JobStart(namelist.time(0), doubt)
    if not namelist.dated and (last := last_day(folder)) and last[:2] == (year, month) and last[2] < date.daysinmonth:
        doubt = (
            f"year1 and month1 say {format_date(date)}, but {START_FILE} is from a job that ended within that month. "
            "Give date_start and date_end."
        )
    return JobStart(date, doubt)


def last_day(folder: Path) -> tuple[int, int, int] | None:
    """Year, month and day, by HD's clock, of the last step of the job that this one continues; None for a first job."""
    if not is_netcdf(path := folder / START_FILE):
        return None
    with open_dataset(path) as dataset:
        text = attribute(dataset, "current_date")
    return (int(text) // 10000, int(text) // 100 % 100, int(text) % 100) if text.isdecimal() else None


def _forcing_calendar(path: Path) -> str | None:
    try:
        with open_dataset(path) as dataset:
            time = find_variable(dataset, "time")
            return None if time is None else _CALENDARS.get(attribute(time, "calendar").lower())
    except HdPluginError:  # a coupled job has no forcing file, and another may not be NetCDF
        return None
