"""The true date of each step of an HD job.

HD's own clock is Gregorian and starts on the first of a month, whatever the job is: it needs dates only for its output.
"""

import datetime
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cftime

from ...errors import HdPluginError
from ...files.calendars import CALENDARS, GREGORIAN, calendar_name
from ...files.dates import format_date
from ...files.netcdf import attribute, find_variable, is_netcdf, open_dataset
from .namelist_file import Namelist

START_FILE = "hdstart.nc"
_SET = "Set run.calendar."


@dataclass(frozen=True)
class JobStart:
    date: Any  # cftime
    doubt: str = ""  # why that is only a guess, and how to settle it
    caution: str = ""  # a weaker sign against it, which jobs with the right date show too
    assumed: bool = False  # nothing tells the calendar

    def __str__(self) -> str:
        return f"from {format_date(self.date)}, in the calendar {self.date.calendar}"


def job_start(namelist: Namelist, folder: Path, calendar: str | None) -> JobStart:
    """When the job in ``folder`` starts. ``calendar`` is that of ``run.calendar``."""
    doubt, assumed = "", False
    if calendar is None:
        stated, is_360 = _forcing_calendar(folder / namelist.runoff_file), _has_360_days(namelist)
        calendar, assumed = stated or ("360_day" if is_360 else GREGORIAN), not (stated or is_360)
        if is_360 and calendar != "360_day":
            doubt = f"the job is one of a 360-day year, but {namelist.runoff_file} has the calendar {stated}. {_SET}"
    try:
        date = _date(namelist.first_day, calendar)
    except ValueError:
        return JobStart(namelist.time(0), f"date_start is no date in the calendar {calendar}. Mend it or run.calendar.")
    last = last_day(folder)
    since = (_date(namelist.first_day) - last).days if last and date.day == 1 else None  # 1 if no day is left out
    month_of_30 = date.day == 1 and _days(namelist) == 30
    if last and since is not None and since == 1 + _days_before(_date(namelist.first_day)) - _days_before(date):
        last = None  # that job had just the month before, whose length HD's clock may not share
    if assumed and month_of_30 and last and _days_before(date) - (since or 0) == 29:
        doubt = f"this job and that of {START_FILE} have months of 30 days, as in a 360-day year. {_SET}"
    elif last and not namelist.dated and _day(last)[:2] == _day(date)[:2] and last.day < date.daysinmonth:
        doubt = (
            f"year1 and month1 say {format_date(date)}, but {START_FILE} is from a job that ended within that month. "
            "Give date_start and date_end."
        )
    caution = ""
    if last and _day(last) >= _day(date):
        caution = (
            f"{START_FILE} is from a job that ran until {format_date(last)}. "
            "If this one continues it, give its own start in the namelist."
        )
    elif assumed and ((month_of_30 and date.daysinmonth != 30) or _is_year_to_30_december(namelist)):
        caution = f"the job ends as in a 360-day year. {_SET}"
    elif assumed and last and since in range(2, 8):
        caution = f"{START_FILE} is from a job that ended on {format_date(last)}, as in a shorter year. {_SET}"
    return JobStart(date, doubt, caution, assumed)


def _date(day: tuple[int, int, int], calendar: str = GREGORIAN) -> Any:
    return cftime.datetime(*day, calendar=calendar, has_year_zero=True)


def _day(date: Any) -> tuple[int, int, int]:
    return date.year, date.month, date.day


def _days_before(first: Any) -> int:
    """The length of the month that ends before this ``first`` day of another."""
    return int((first - datetime.timedelta(1)).day)


def _days(namelist: Namelist) -> float | None:
    """How many days HD makes; None if its dates are not Gregorian."""
    if not namelist.dated:
        return namelist.nstep * namelist.delta_time / 86400
    try:
        return int((_date(namelist.final_day) - _date(namelist.first_day)).days) + 1
    except ValueError:
        return None


def _is_year_to_30_december(namelist: Namelist) -> bool:
    return namelist.dated and (namelist.first_day[1:], namelist.final_day[1:]) == ((1, 1), (12, 30))


def _has_360_days(namelist: Namelist) -> bool:
    """HD's script writes ``nstep`` for 360 days, and may add dates up to 30 December."""
    if namelist.dated and (2, 30) in (namelist.first_day[1:], namelist.final_day[1:]):
        return True
    whole = namelist.first_day[1:] == (1, 1) and namelist.nstep * namelist.delta_time == 360 * 86400
    return whole and (_days(namelist) == 360 or _is_year_to_30_december(namelist))


def last_day(folder: Path) -> Any:
    """The day, by HD's clock, of the last step of the job that this one continues; None for a first job."""
    if not is_netcdf(path := folder / START_FILE):
        return None
    with open_dataset(path) as dataset:
        text = attribute(dataset, "current_date")
    try:
        return _date((int(text) // 10000, int(text) // 100 % 100, int(text) % 100))
    except ValueError:
        return None


def _forcing_calendar(path: Path) -> str | None:
    try:
        with open_dataset(path) as dataset:
            time = find_variable(dataset, "time")
            return None if time is None else _as_hd_counts(attribute(time, "calendar"))
    except HdPluginError:  # a coupled job has no forcing file, and another may not be NetCDF
        return None


def _as_hd_counts(stated: str) -> str | None:
    """The calendar of that name, with HD's proleptic one for the standard one; None if CF has no such calendar."""
    if stated.lower() not in CALENDARS:
        return None
    name = calendar_name(stated)
    return GREGORIAN if name == "standard" else name
