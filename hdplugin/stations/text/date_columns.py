"""Which of several dates in a row is that of its values."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...errors import HdPluginError
from ...files.dates import DAY
from .cells import Cells, Where, trim
from .dates import Dates, is_date, is_month
from .numbers import looks_numeric
from .row_shape import DATE_WITHIN, SAMPLE, Place
from .vocabulary import BOOKKEEPING, DATE, fold, role, words

_PARTS = ("year", "month", "day")
_START = {"start", "begin", "from", "von", "beginn", "debut", "fran", "fra", "van", "desde", "inicio"}
_END = {"end", "to", "until", "bis", "ende", "fin", "till", "til", "tot", "hasta"}
_WIDEST_ZONE = 14 * 3600  # seconds from UTC


def choose_date(cells: Cells, labels: list[str], found: Place, parse: Callable[[Place], Dates], where: Where) -> Place:
    """The place of the values' date in ``cells`` (row, column). ``found`` is the one by which the rows were found."""
    top = [[trim(cell) for cell in row] for row in cells[:SAMPLE, :DATE_WITHIN].tolist() if any(row)]
    choice = _Choice(top, labels, parse)
    places = choice.not_of_a_revision(choice.places(found))
    side_by_side = choice.are_side_by_side(places)
    if not side_by_side:
        for rule in (choice.changing, choice.not_ending_an_interval, choice.plainly_labelled):
            if len(places) > 1:
                places = rule(places) or places
    for other in places[1:]:
        choice.refuse_difference(places[0], other, side_by_side, where)
    return places[0]


@dataclass(frozen=True)
class _Choice:
    """The rules. Each takes the places that remain, and returns those that it leaves."""

    top: list[list[str]]  # the first rows
    labels: list[str]
    parse: Callable[[Place], Dates]

    def places(self, found: Place) -> list[Place]:
        """All dates in a row, from left to right."""
        roles = [role(label) for label in self.labels[:DATE_WITHIN]]
        places = {found}
        if set(_PARTS) <= set(roles):
            parts = tuple(map(roles.index, _PARTS))
            if all(re.fullmatch(r"\w*", row[n]) for row in self.top for n in parts):  # not rivers called Ar and Mo
                places = {parts} if len(found) > 1 else {found, parts}
        for number, column in enumerate(zip(*self.top, strict=True)):
            dates = [cell for cell in column if is_date(cell) and not is_month(cell)]
            station_or_value = all(map(looks_numeric, dates)) and not self._words((number,)) & DATE
            if len(dates) > len(self.top) / 2 and not station_or_value:
                places.add((number,))
        return sorted(places)

    def not_of_a_revision(self, places: list[Place]) -> list[Place]:
        """``date,flow,last_modified``"""
        return [place for place in places if not BOOKKEEPING.search(fold(self.labels[place[0]]))] or places

    def are_side_by_side(self, places: list[Place]) -> bool:
        """``date,Elbe,date,Weser``"""
        if len(places) == 1:
            return False
        taken = {number for place in places for number in place}
        valued = [
            number
            for number, column in enumerate(zip(*self.top, strict=True))
            if any(map(looks_numeric, column)) and not role(self.labels[number]) and number not in taken
        ]
        between = any(places[0][-1] < number < places[-1][0] for number in valued)
        return between and max(valued) > places[-1][0]

    def changing(self, places: list[Place]) -> list[Place]:
        """``opened,date,flow``: a date that hardly changes is that of the record or of the download."""
        days = {}
        for place in places:
            dates = self.parse(place)
            days[place] = len(np.unique(dates.seconds[dates.dated] // DAY))
        return [place for place in places if days[place] > max(days.values()) / 2]

    def not_ending_an_interval(self, places: list[Place]) -> list[Place]:
        """``from,to,flow``"""
        starts = [place for place in places if self._words(place) & (_START | DATE)]

        def is_an_end(place: Place) -> bool:
            ends = self.parse(place).seconds
            follows = any((self.parse(start).seconds <= ends).all() for start in starts if start != place)
            return follows and bool(self._words(place) & _END)

        return [place for place in places if not is_an_end(place)]

    def plainly_labelled(self, places: list[Place]) -> list[Place]:
        """``lab_date,date,flow``"""
        if any(len(place) > 1 for place in places):
            return places
        plain = [place for place in places if self._words(place) and self._words(place) <= DATE]
        return plain if len(plain) == 1 else places

    def refuse_difference(self, place: Place, other: Place, side_by_side: bool, where: Where) -> None:
        """Two dates that remain must agree, or be one time in two zones."""
        ours, theirs = self.parse(place), self.parse(other)
        differs = theirs.dated & (~ours.dated | (ours.seconds // DAY != theirs.seconds // DAY))
        with_clock = (ours.seconds % DAY).any() and (theirs.seconds % DAY).any()
        two_zones = with_clock and (abs(ours.seconds - theirs.seconds)[theirs.dated] <= _WIDEST_ZONE).all()
        if not differs.any() or (two_zones and not side_by_side):
            return
        labels = [repr(self.labels[each[0]][:40]) for each in (place, other) if self.labels[each[0]]]
        named = f" ({' and '.join(labels)})" if labels else ""
        if side_by_side:
            remedy = "Give all stations one column of dates, or a file each."
        else:
            remedy = "Keep only the date column that the values belong to."
        raise HdPluginError(
            f"{where(int(differs.argmax()))}: the columns {place[0] + 1} and {other[0] + 1} have different "
            f"dates{named}. {remedy}"
        )

    def _words(self, place: Place) -> frozenset[str]:
        """The words of a label, also of one like ``startDate`` or ``Messdatum``."""
        return words(re.sub(r"(?<=[a-z])(?=[A-Z])|(?i:(?<=[a-z]{3})(?=dat(e|um)$))", " ", self.labels[place[0]]))
