"""Dates as people and tables spell them. Free of NumPy, since reading a configuration imports none."""

import re
import unicodedata
from functools import cache

WIDTH = 48  # characters of a date that are looked at
_SHORTEST = 6  # characters, as in 1.1.99

_MONTH_NAMES = (
    "jan ene gen",
    "feb fev",
    "mar mrz maa mrt",
    "apr avr abr",
    "may mai mei maj mag",
    "jun juin giu",
    "jul juil lug",
    "aug aou ago",
    "sep set",
    "oct okt ott out",
    "nov",
    "dec dez des dic",
)
CLOCK = r"(?P<hour>\d\d?)[:.h](?P<minute>\d\d)(?:[:.](?P<second>\d\d)(?:[.,]\d+)?)?(?: ?(?P<half>[ap])m)?"
ZONE = r"(?: ?(?:z|[a-z]{3,4}|(?:utc|gmt)?[-+]\d\d?(?::?\d\d)?))?"
MONTH = r"(?P<name>[^\W\d_]{3,10})\.?"
_TIME = rf"(?:(?:[t_/]|,? +){CLOCK}{ZONE}(?: ?- ?\d{{2,4}}[-./].*)?|z)?"
_FORMS = (
    # 2001-03-25, 2001/3/25 12:00
    rf"(?P<year>\d{{4}})(?P<mark>[-./ ])(?P<month>\d\d?)(?P=mark)(?P<day>\d\d?)\.?{_TIME}",
    # 25.03.2001, 3/25/01
    rf"(?P<first>\d\d?)(?P<mark>[-./ ]) ?(?P<next>\d\d?)(?P=mark) ?(?P<year>\d{{4}}|\d\d)\.?{_TIME}",
    # 25 March 2001, 25-Mar-01
    rf"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?{MONTH}[-/ ,]*(?P<year>\d{{4}}|\d\d){_TIME}",
    # March 25th, 2001
    rf"{MONTH}[- ](?P<day>\d\d?)(?:st|nd|rd|th)?[-, ]+(?P<year>\d{{4}}){_TIME}",
    # 2001-Mar-25
    rf"(?P<year>\d{{4}})[-/ ]{MONTH}[-/ ](?P<day>\d\d?){_TIME}",
    # 2001-03
    r"(?P<year>\d{4})[-/](?P<month>\d\d)",
    # Chinese and Japanese, with the signs for year, month and day
    r"(?P<year>\d{4})\u5e74(?P<month>\d\d?)\u6708(?P<day>\d\d?)\u65e5",
    # 20010325, 20010325T1200
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)(?:[t/_ ]?(?P<hour>\d\d):?(?P<minute>\d\d):?(?P<second>\d\d)?z?)?",
)


class Day(int):
    """A date in any calendar as the number YYYYMMDD, typed as YYYY-MM-DD."""

    def __str__(self) -> str:
        return f"{self // 10000:04d}-{self // 100 % 100:02d}-{self % 100:02d}"


@cache
def _compiled() -> list[re.Pattern[str]]:
    return [re.compile(form, re.IGNORECASE | re.DOTALL) for form in _FORMS]


def match_date(text: str) -> re.Match[str] | None:
    """The parts of a date: ``year``, ``month`` or its ``name``, ``day``, and the time.

    Where day and month could be swapped, they are ``first`` and ``next``, with ``mark`` between them.
    """
    if not _SHORTEST <= len(text) <= WIDTH or any(c.isdigit() and not c.isascii() for c in text):
        return None
    for form in _compiled():
        match = form.fullmatch(text)
        if match:
            names_no_month = "name" in form.groupindex and not month_number(match["name"])
            return None if names_no_month else match
    return None


def month_number(name: str) -> int:
    """From 1, in most European languages; 0 if it is no month."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", name.casefold()) if not unicodedata.combining(c))
    return next((n for n, starts in enumerate(_MONTH_NAMES, 1) if plain.startswith(tuple(starts.split()))), 0)


def days_meant(text: str) -> set[Day]:
    """Every day that one typed date, without a time, can mean. Any month may have 31 days: the calendar is unknown."""
    dotted = re.fullmatch(r"[^a-z]*\.[^a-z]*", text.lower())
    uniform = re.sub(r"[-/., ]+", "." if dotted else "-", text)
    match = match_date(re.sub(r"^(?=\d{3}\D)", "0", uniform))  # model years have three digits
    part = match.groupdict() if match else {}
    if len(part.get("year", "")) != 4 or part.get("hour"):
        return set()
    if "name" in part:
        readings = [(month_number(part["name"]), int(part["day"]))]
    elif "first" not in part:
        readings = [(int(part["month"]), int(part.get("day", 0)))]
    else:
        day_first = int(part["next"]), int(part["first"])
        month_first = int(part["first"]), int(part["next"])
        if dotted:  # nobody puts the month first between dots
            readings = [day_first]
        elif "," in text:  # or last before a comma
            readings = [month_first]
        else:
            readings = [day_first, month_first]
    year = int(part["year"])
    return {Day(year * 10000 + month * 100 + day) for month, day in readings if 1 <= month <= 12 and 1 <= day <= 31}
