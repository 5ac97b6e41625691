"""The true date of each step of an HD job.

HD's own clock is Gregorian and starts on the first of a month, whatever the job is: it needs dates only for its output.
"""

import datetime
from dataclasses import dataclass, replace
from pathlib import Path

import cftime

from ...config import Config
from ...errors import HdPluginError, warn
from ...files.calendars import CALENDARS, GREGORIAN, calendar_name
from ...files.dates import DAY, day_key, format_date
from ...files.netcdf import attribute, find_variable, is_netcdf, open_dataset
from .namelist_file import Namelist

START_FILE = "hdstart.nc"
_SET = "Set run.calendar."
_MONTH_OF_360 = 30  # days
_SHORTER_YEAR = range(1, 7)  # the days by which a year of 360 or 365 falls short of a Gregorian one


@dataclass(frozen=True)
class JobStart:
    date: cftime.datetime
    doubt: str = ""  # why that is only a guess, and how to settle it
    caution: str = ""  # a weaker sign against it, which jobs with the right date show too
    assumed: bool = False  # nothing tells the calendar

    def __str__(self) -> str:
        return f"from {format_date(self.date)}, in the calendar {self.date.calendar}"


def job_start(namelist: Namelist, folder: Path, calendar: str | None) -> JobStart:
    """When the job in ``folder`` starts. ``calendar`` is that of ``run.calendar``."""
    assumed, against_forcing = False, ""
    if calendar is None:
        calendar, assumed, against_forcing = _find_calendar(namelist, folder)
    try:
        date = _date(namelist.first_day, calendar)
    except ValueError:
        doubt = f"date_start is no date in the calendar {calendar}. Correct it or run.calendar."
        return JobStart(namelist.time(0), doubt)
    job = _Job(namelist, date, assumed, last_day(folder))
    if job.follows_a_whole_month():  # so the start file, stamped by HD's clock, says nothing against it
        job = replace(job, last=None)
    doubt = job.has_months_of_30_days() or job.starts_within_month() or against_forcing
    caution = job.overlaps_job_before() or job.ends_as_360_day_year() or job.follows_shorter_year()
    return JobStart(date, doubt, caution, assumed)


def _find_calendar(namelist: Namelist, folder: Path) -> tuple[str, bool, str]:
    """The calendar, whether it is only assumed, and any doubt about it."""
    stated, has_360_days = _forcing_calendar(folder / namelist.runoff_file), _has_360_days(namelist)
    if stated is None:
        return ("360_day", False, "") if has_360_days else (GREGORIAN, True, "")
    doubt = ""
    if has_360_days and stated != "360_day":
        doubt = f"the job is one of a 360-day year, but {namelist.runoff_file} has the calendar {stated}. {_SET}"
    return stated, False, doubt


@dataclass(frozen=True)
class _Job:
    """A job and the one before it. Each sign of a wrong date is a method that gives a sentence, or an empty one."""

    namelist: Namelist
    date: cftime.datetime  # the start, in the job's calendar
    assumed: bool  # nothing tells that calendar
    last: cftime.datetime | None  # what `last_day` gives

    @property
    def _days_left_out(self) -> int | None:
        """Between the two jobs by HD's clock; None unless this one starts a month."""
        if self.last is None or self.date.day != 1:
            return None
        return (_date(self.namelist.first_day) - self.last).days - 1

    @property
    def _lasts_30_days(self) -> bool:
        return self.date.day == 1 and _days(self.namelist) == _MONTH_OF_360

    def follows_a_whole_month(self) -> bool:
        """Whether the job before had just its month in this calendar, whose length HD's clock may not share."""
        if self._days_left_out is None:
            return False
        return self._days_left_out == _days_before(_date(self.namelist.first_day)) - _days_before(self.date)

    def has_months_of_30_days(self) -> str:
        if not (self.assumed and self._lasts_30_days) or self._days_left_out is None:
            return ""
        if _days_before(self.date) - self._days_left_out != _MONTH_OF_360:
            return ""
        return f"this job and that of {START_FILE} have months of 30 days, as in a 360-day year. {_SET}"

    def starts_within_month(self) -> str:
        last, date = self.last, self.date
        if last is None or self.namelist.dated:
            return ""
        if (last.year, last.month) != (date.year, date.month) or last.day >= date.daysinmonth:
            return ""
        return (
            f"year1 and month1 say {format_date(date)}, but {START_FILE} is from a job that ended within that month. "
            "Give date_start and date_end."
        )

    def overlaps_job_before(self) -> str:
        if self.last is None or day_key(self.last) < day_key(self.date):
            return ""
        return (
            f"{START_FILE} is from a job that ran until {format_date(self.last)}. "
            "If this one continues it, give its own start in the namelist."
        )

    def ends_as_360_day_year(self) -> str:
        misses_end_of_month = self._lasts_30_days and self.date.daysinmonth != _MONTH_OF_360
        if self.assumed and (misses_end_of_month or _is_year_to_30_december(self.namelist)):
            return f"the job ends as in a 360-day year. {_SET}"
        return ""

    def follows_shorter_year(self) -> str:
        if self.assumed and self.last is not None and self._days_left_out in _SHORTER_YEAR:
            return f"{START_FILE} is from a job that ended on {format_date(self.last)}, as in a shorter year. {_SET}"
        return ""


def _date(day: tuple[int, int, int], calendar: str = GREGORIAN) -> cftime.datetime:
    return cftime.datetime(*day, calendar=calendar, has_year_zero=True)


def _days_before(first: cftime.datetime) -> int:
    """The length of the month that ends before this ``first`` day of another."""
    return int((first - datetime.timedelta(1)).day)


def _days(namelist: Namelist) -> float | None:
    """How many days HD makes; None if its dates are not Gregorian."""
    if not namelist.dated:
        return namelist.nstep * namelist.delta_time / DAY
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
    whole = namelist.first_day[1:] == (1, 1) and namelist.nstep * namelist.delta_time == 360 * DAY
    return whole and (_days(namelist) == 360 or _is_year_to_30_december(namelist))


def last_day(folder: Path) -> cftime.datetime | None:
    """The day, by HD's clock, of the last step of the job that this one continues; None for a first job."""
    path = folder / START_FILE
    if not is_netcdf(path):
        return None
    with open_dataset(path) as dataset:
        text = attribute(dataset, "current_date")
    try:
        return _date((int(text) // 10000, int(text) // 100 % 100, int(text) % 100))
    except ValueError:
        return None


def warn_of_cold_job(config: Config, folder: Path) -> None:
    """Warn if HD continues an earlier job, but the correction's state does not. `Run` warns of the other ways."""
    run = config.run
    if run.restart_in or run.restart_out is None or run.restart_out.exists() or run.is_first_of_chain:
        return
    if last_day(folder):
        warn(
            f"{config.path}: {START_FILE} continues an earlier job, but run.restart_in is not set, so the "
            "correction starts cold, and any water that it had stored is lost. Unless this is its first job, give "
            "the last job's run.restart_out as run.restart_in."
        )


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
