"""Single values from their text. Each function raises ValueError with the remedy."""

import math
import os
import re
from collections.abc import Sequence

from ..files.date_forms import Day, days_meant

_TRUE = ("true", "yes", "on", ".true.", "1")
_FALSE = ("false", "no", "off", ".false.", "0")
_DECIMAL_COMMA = re.compile(r"-?0,\d+|-?\d+,(\d{1,2}|\d{4,})")  # 0,05 can be nothing else; 1,000 could


def fold(text: str) -> str:
    """A key or a choice without regard to letter case, and with spaces and hyphens as underscores."""
    return re.sub(r"[\s_-]+", "_", text.strip().lower())


def choice(text: str, choices: Sequence[str]) -> str:
    """The one of ``choices`` that ``text`` means. Units may have a slash or carets, as in ``kg/m^2/s``."""

    def spelling(each: str) -> str:
        as_in_cf = re.sub(r"/m\^?2", " m-2", each.lower()).replace("^", "").replace("/s", " s-1")
        return fold(as_in_cf)

    for each in choices:
        if spelling(each) == spelling(text):
            return each
    raise ValueError(f"Choose one of: {', '.join(choices)}.")


def boolean(text: str) -> bool:
    """As YAML or Fortran write it."""
    if text.lower() not in (*_TRUE, *_FALSE):
        raise ValueError("Write true or false.")
    return text.lower() in _TRUE


def real(text: str) -> float:
    """A finite number."""
    number = _number(text)
    if not math.isfinite(number):
        raise ValueError("Write a number with a decimal point, without units or thousands separators.")
    return number


def whole(text: str) -> int:
    """Also from ``1e3`` or ``2.0``."""
    number = _number(text)
    if not number.is_integer():
        raise ValueError("Write a whole number, without units or thousands separators.")
    return int(number)


def _number(text: str) -> float:
    """NaN if it is none."""
    try:
        return float(text.replace(",", ".") if _DECIMAL_COMMA.fullmatch(text) else text)
    except ValueError:
        return math.nan


def day(text: str) -> Day:
    """A date in any spelling that has one meaning. It may hold environment variables."""
    days = days_meant(os.path.expandvars(text))
    if len(days) > 1:
        raise ValueError("That could be either of two days. Write the date as YYYY-MM-DD.")
    if not days:
        raise ValueError("Write the date as YYYY-MM-DD.")
    return days.pop()
