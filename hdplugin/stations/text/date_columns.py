"""Which of several dates in a row is that of its value, and whether its years are calendar years."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from ...arrays import Bools, Ints
from ...errors import HdPluginError
from ...files.dates import DAY, TimeAxis
from .cells import trim
from .dates import is_date, is_month
from .numbers import looks_numeric
from .row_layout import DATE_WITHIN, SAMPLE
from .vocabulary import DATE, fold, role, words

Place = tuple[int, ...]  # one column, or those of year, month and day
Parser = Callable[[Place], tuple[Ints, Bools]]  # seconds, and which rows have a date

PARTS = ("year", "month", "day")
_BOOKKEEPING = re.compile(
    r"modif|updat|creat|retriev|publi|download|export|issued|validat|approv|revis|edited|chang|entered|receiv|process"
    r"|insert|upload|checked|(?<![a-z])(prod|maj|stand)(?![a-z])|nderung|aktualis|erstell|abruf"
)
_HYDROLOGICAL = re.compile(r"(water|hydrologi\w+)[ _-](year|jahr)|abflussjahr|(annee|ano|anno|rok) h?[iy]drolog")
_START = {"start", "begin", "from", "von", "beginn", "debut", "fran", "fra", "van", "desde", "inicio"}
_END = {"end", "to", "until", "bis", "ende", "fin", "till", "til", "tot", "hasta"}
_CALENDAR = "Give calendar dates as YYYY-MM-DD."


def choose_date(cells: Any, labels: list[str], first: Place, parse: Parser, where: Callable[[int], str]) -> Place:
    """The place of the values' date. ``first`` is the one by which the rows were found, in ``cells`` (row, column)."""
    head = [[trim(cell) for cell in row] for row in cells[:SAMPLE, :DATE_WITHIN].tolist() if any(row)]
    places = _places(head, labels, first)
    places = [place for place in places if not _BOOKKEEPING.search(fold(labels[place[0]]))] or places
    if len(places) == 1:
        return places[0]
    parsed = {place: parse(place) for place in places}
    valued = [n for n, column in enumerate(zip(*head, strict=True)) if any(map(looks_numeric, column))]
    valued = [n for n in valued if not role(labels[n]) and not any(n in place for place in places)]
    side_by_side = any(places[0][-1] < n < places[-1][0] for n in valued) and max(valued) > places[-1][0]
    if not side_by_side:  # a date that hardly changes is that of the record or of the download
        counts = {place: len(np.unique(seconds[dated] // DAY)) for place, (seconds, dated) in parsed.items()}
        places = [place for place in places if counts[place] > max(counts.values()) / 2]
        places = [place for place in places if not _ends_another(place, places, labels, parsed)]
        plain = [place for place in places if len(place) == 1 and set() < _words(labels[place[0]]) <= DATE]
        places = [*plain] if len(plain) == 1 and all(len(place) == 1 for place in places) else places
    ours, dated = parsed[places[0]]
    for other in places[1:]:
        theirs, known = parsed[other]
        differs = known & (~dated | (ours // DAY != theirs // DAY))
        zones = all((each % DAY).any() for each in (ours, theirs)) and (abs(ours - theirs)[known] <= 14 * 3600).all()
        if differs.any() and (side_by_side or not zones):
            names = " and ".join(repr(labels[place[0]][:40]) for place in (places[0], other) if labels[place[0]])
            remedy = "Give all stations one column of dates, or a file each."
            raise HdPluginError(
                f"{where(int(differs.argmax()))}: the columns {places[0][0] + 1} and {other[0] + 1} have different "
                f"dates{names and f' ({names})'}. "
                + (remedy if side_by_side else "Keep only the date column that the values belong to.")
            )
    return places[0]


def refuse_hydrological_label(labels: list[str], place: Place, where: str) -> None:
    """Countries begin such years in different months, and name them after either end."""
    for number, label in enumerate(labels[:DATE_WITHIN]):
        if role(label) in ("water_year", "water_month") and number in place:
            raise HdPluginError(f"{where}: its dates count hydrological years ({label[:40]!r}). {_CALENDAR}")


def refuse_hydrological_notes(notes: list[str], seconds: Ints, where: str) -> None:
    """For a column of years: refuse if the notes speak of hydrological ones, and no New Year disproves it."""
    if not (line := next((line for line in notes if _HYDROLOGICAL.search(fold(line))), "")):
        return
    days = np.unique(seconds // DAY)
    new_years = days.astype("M8[D]").astype("M8[Y]").astype("M8[D]").astype(np.int64) == days
    if re.search(r"(?i)month 0?1\b", line) or not (new_years[1:] & (np.diff(days) == 1)).any():
        raise HdPluginError(f"{where}: its notes speak of hydrological years ({line[:60]!r}). {_CALENDAR}")


def refuse_hydrological_order(seconds: Ints, one_station: bool, where: Callable[[int], str]) -> None:
    """Refuse rows whose year stays the same at New Year, and changes in another month."""
    steps = np.diff(seconds // DAY)
    back, ahead = (np.flatnonzero((steps == days) | (steps == days + np.sign(days))) for days in (-364, 366))
    if not len(back):
        return
    after_back, after_ahead = (TimeAxis(seconds[rows + 1], "proleptic_gregorian").day_keys for rows in (back, ahead))
    back = back[after_back % 10000 == 101]
    alone = one_station and np.diff(np.sort(seconds)).all()
    if len(back) and (alone or ((after_ahead % 100 == 1) & (after_ahead % 10000 > 101)).any()):
        raise HdPluginError(
            f"{where(back[0] + 1)}: 1 January follows 31 December of the same year, so these seem to be hydrological "
            f"years. {_CALENDAR} If they are that already, sort the rows by date."
        )


def _words(label: str) -> set[str]:
    return words(re.sub(r"(?<=[a-z])(?=[A-Z])|(?i:(?<=[a-z]{3})(?=dat(e|um)$))", " ", label))


def _places(head: list[list[str]], labels: list[str], first: Place) -> list[Place]:
    roles = [role(label) for label in labels[:DATE_WITHIN]]
    places = {first}
    if set(PARTS) <= set(roles):
        parts = tuple(map(roles.index, PARTS))
        if all(re.fullmatch(r"\w*", row[n]) for row in head for n in parts):  # not rivers called Ar and Mo
            places = {parts} if len(first) == 3 else {first, parts}
    for number, column in enumerate(zip(*head, strict=True)):
        dates = [cell for cell in column if is_date(cell) and not is_month(cell)]
        digits = all(map(looks_numeric, dates)) and not _words(labels[number]) & DATE  # a station or a value
        if len(dates) > len(head) / 2 and not digits:
            places.add((number,))
    return sorted(places)


def _ends_another(
    place: Place, places: list[Place], labels: list[str], parsed: dict[Place, tuple[Ints, Bools]]
) -> bool:
    """Whether a column is labelled as the end of the intervals that another starts."""
    starts = [other for other in places if other != place and _words(labels[other[0]]) & (_START | DATE)]
    ends = parsed[place][0]
    return bool(_words(labels[place[0]]) & _END) and any((parsed[start][0] <= ends).all() for start in starts)
