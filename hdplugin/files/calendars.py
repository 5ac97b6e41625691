"""The names of CF's calendars. Free of NumPy, since reading a configuration imports none."""

from typing import Literal, get_args

Calendar = Literal[
    "proleptic_gregorian", "standard", "gregorian", "julian", "noleap", "365_day", "all_leap", "366_day", "360_day"
]
CALENDARS: tuple[str, ...] = get_args(Calendar)
GREGORIAN = "proleptic_gregorian"  # the calendar of Python, of tables, of GRIB and of HD's own clock

_SYNONYMS = {
    **dict.fromkeys(("", "gregorian"), "standard"),
    **dict.fromkeys(("365_day", "365_days", "no_leap"), "noleap"),
    **dict.fromkeys(("366_day", "366_days"), "all_leap"),
    **dict.fromkeys(("360_days", "thirty_day_months"), "360_day"),  # the last is FMS's
}


def calendar_name(stated: str) -> str:
    """The one name by which we call a calendar, in whatever case or synonym it is ``stated``. CF's default if empty."""
    name = stated.strip().lower()
    return _SYNONYMS.get(name, name)
