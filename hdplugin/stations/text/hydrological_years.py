"""Refusing dates in hydrological years. Countries begin them in different months, and name them after either end."""

import re

import numpy as np

from ...arrays import Ints
from ...errors import HdPluginError
from ...files.dates import DAY, TimeAxis
from ..series import TABLE_CALENDAR
from .cells import Where
from .vocabulary import fold, role

_IN_NOTES = re.compile(r"(water|hydrologi\w+)[ _-](year|jahr)|abflussjahr|(annee|ano|anno|rok) h?[iy]drolog")
_REMEDY = "Give calendar dates as YYYY-MM-DD."


def refuse_by_label(labels: list[str], where: str) -> None:
    """``labels`` are those of the date's columns."""
    for label in labels:
        if role(label) in ("water_year", "water_month"):
            raise HdPluginError(f"{where}: its dates count hydrological years ({label[:40]!r}). {_REMEDY}")


def refuse_by_notes(notes: list[str], seconds: Ints, where: str) -> None:
    """For a column of years: refuse if the notes speak of hydrological ones, and no New Year disproves it."""
    line = next((line for line in notes if _IN_NOTES.search(fold(line))), None)
    if line is None:
        return
    days = np.unique(seconds // DAY)
    is_new_year = days.astype("M8[D]").astype("M8[Y]").astype("M8[D]").astype(np.int64) == days
    passes_new_year = (is_new_year[1:] & np.isin(np.diff(days), (1, 31))).any()  # by a day, or by a month
    renumbers_months = re.search(r"(?i)month 0?1\b", line)
    if renumbers_months or not passes_new_year:
        raise HdPluginError(f"{where}: its notes speak of hydrological years ({line[:60]!r}). {_REMEDY}")


def refuse_by_order(seconds: Ints, one_station: bool, where: Where) -> None:
    """Refuse rows whose year stays the same at New Year, and changes in another month."""
    steps = np.diff(seconds // DAY)
    back = np.flatnonzero(np.isin(steps, (-364, -365, -334, -335))) + 1  # from 31 or 1 December, also in a leap year
    if not len(back):
        return
    back = back[_month_and_day(seconds[back]) == 101]
    ahead = _month_and_day(seconds[np.flatnonzero(np.isin(steps, (366, 367, 395, 396, 397))) + 1])
    year_changes_elsewhere = ((ahead % 100 == 1) & (ahead > 101)).any()
    one_record = one_station and np.diff(np.sort(seconds)).all()  # else a new station may have begun
    if len(back) and (one_record or year_changes_elsewhere):
        raise HdPluginError(
            f"{where(back[0])}: January follows December of the same year, so these seem to be hydrological "
            f"years. {_REMEDY} If they are that already, sort the rows by date."
        )


def _month_and_day(seconds: Ints) -> Ints:
    return TimeAxis(seconds, TABLE_CALENDAR).day_keys % 10000
