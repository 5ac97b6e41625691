"""Dates and times as tables spell them. Cells are grouped by their shape, so each form is worked out only once."""

import datetime
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arrays import Bools, Ints
from ...errors import HdPluginError, warn
from ...files.date_forms import CLOCK, MONTH, WIDTH, ZONE, match_date, month_number
from ...files.dates import DAY
from ..request import Request
from .cells import EDGES, Cells, Where

_MANY = 100_000  # rows, from which it pays to parse each distinct date once
_ZERO = ord("0")
_DIGITS_OF_A_DATE = re.compile(r"(1[7-9]|2[0-5])\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")
_YEAR = re.compile(r"(?P<year>\d{4})")
_MONTH_FORMS = [
    re.compile(form, re.IGNORECASE)
    for form in (
        r"(?P<year>\d{4})[._]?(?P<month>\d\d)",  # 202401, 2024.01
        r"(?P<year>\d{4})(?:[-/ ]m?|m)(?P<month>\d\d?)",  # 2024-1, 2024M01
        r"(?P<month>\d\d?)[-/. ](?P<year>\d{4})",  # 01/2024
        rf"{MONTH}[-/ ]?(?P<year>\d{{4}}|\d\d)",  # Jan 2024
        rf"(?P<year>\d{{4}})[-/ ]{MONTH}",  # 2024 Jan
    )
]
_Codes = NDArray[np.uint32]  # of characters, (row, character)


class Precision(Enum):
    """The least that a table's dates may name."""

    DAY = auto()
    MONTH = auto()
    YEAR = auto()


class Dates(NamedTuple):
    """For each row: seconds since 1970, whether it has a date at all, and whether that names a whole month."""

    seconds: Ints
    dated: Bools
    monthly: Bools


def is_date(cell: str) -> bool:
    """Whether a cell has the form of a date. Bare digits must also be a possible one, unlike most station numbers."""
    match = match_date(cell)
    if match is None:
        return False
    if match.groupdict().keys() == {"year", "month"}:
        return is_month(cell)
    return not cell.isdigit() or bool(_DIGITS_OF_A_DATE.match(cell))


def is_month(cell: str) -> bool:
    """Whether a cell names a month of a year, and no day, in a form that cannot be a number."""
    return not re.fullmatch(r"[\d. ]*", cell) and could_be_month(cell)


def could_be_month(cell: str) -> bool:
    """As `is_month`, for a column whose label announces dates, so that 202401 counts too."""
    match = _match_month(re.sub(r"^(\d{4}-\d\d)-00$", r"\1", cell))
    if match is None:
        return False
    return "name" in match.groupdict() or (match["year"][0] in "12" and 1 <= int(match["month"]) <= 12)


def _match_month(text: str) -> re.Match[str] | None:
    if len(text) > WIDTH or any(c.isdigit() and not c.isascii() for c in text):
        return None
    for form in _MONTH_FORMS:
        match = form.fullmatch(text)
        if match and ("name" not in match.groupdict() or month_number(match["name"])):
            return match
    return None


def joined_parts(parts: Iterable[str]) -> str:
    """One date from its columns, in which programs may have written 2024.0."""
    return " ".join(part.removesuffix(".0") for part in parts)


def clock_seconds(cell: str) -> int | None:
    """The time of day in a cell of its own; None if it holds none."""
    match = re.fullmatch(CLOCK + ZONE, cell, re.IGNORECASE) if ":" in cell else None
    if match is None:
        return None
    hour = _hour_of_day(int(match["hour"]), match["half"])
    minute = int(match["minute"])
    second = int(match["second"] or 0)
    return hour * 3600 + minute * 60 + second


def _hour_of_day[Number: (int, Ints)](hour: Number, half: str | None) -> Number:
    """``half`` is the a or p of AM and PM."""
    if not half:
        return hour
    return hour % 12 + (12 if half.lower() == "p" else 0)


def parse_dates(cells: Cells, where: Where, request: Request, precision: Precision = Precision.DAY) -> Dates:
    """The dates in untrimmed cells (row,). Time zones are ignored; a month or a year is dated by its first day."""
    distinct = dict.fromkeys(cells.tolist()) if len(cells) > _MANY else None
    if distinct and len(distinct) < len(cells) / 2:  # as in a long table
        numbers = {cell: number for number, cell in enumerate(distinct)}
        inverse = np.fromiter(map(numbers.get, cells.tolist()), np.int32)
        once = parse_dates(
            np.array(list(distinct), object), lambda n: where(int((inverse == n).argmax())), request, precision
        )
        return Dates(once.seconds[inverse], once.dated[inverse], once.monthly[inverse])

    parts = _Parts(cells, where, request)
    parts.read(precision)
    parts.complete_short_years()
    parts.order_day_and_month()
    return Dates(parts.seconds(), parts.dated, parts.monthly)


@dataclass
class _Parts:
    """The numbers in a column of dates, each (row,), while it is settled which is which."""

    cells: Cells
    where: Where
    request: Request

    def __post_init__(self) -> None:
        count = len(self.cells)
        self.year, self.month, self.day, self.clock = np.zeros((4, count), dtype=np.int64)
        self.dated = np.zeros(count, dtype=bool)
        self.monthly = np.zeros(count, dtype=bool)
        self.short = np.zeros(count, dtype=bool)  # a year of two digits
        self.unordered = np.zeros(count, dtype=bool)  # day and month could be swapped; the day is taken first
        self.dotted = np.zeros(count, dtype=bool)

    def read(self, precision: Precision) -> None:
        count = len(self.cells)
        width = min(max(1, *map(len, self.cells.tolist())), WIDTH)
        codes = np.strings.strip(self.cells.astype(f"U{width}"), EDGES).view(np.uint32).reshape(count, width)
        for shape, rows in _shapes(codes):
            match = match_date(shape)
            if match is None and precision is Precision.MONTH:
                match = _match_month(shape)
            if match is None and precision is Precision.YEAR:
                match = _YEAR.fullmatch(shape)
            if match is not None:
                self._read_shape(match, codes[rows], rows)
        if precision is Precision.MONTH:  # as in 2024-01-00
            self.monthly |= self.dated & (self.day == 0)
            self.day[self.monthly] = 1

    def _read_shape(self, match: re.Match[str], codes: _Codes, rows: Ints | slice) -> None:
        found = {name: text for name, text in match.groupdict().items() if text}

        def number(*names: str, absent: int) -> Ints:
            name = next((name for name in names if name in found), None)
            return np.array(absent) if name is None else _digits(codes[:, slice(*match.span(name))])

        self.year[rows] = number("year", absent=0)
        self.month[rows] = month_number(found["name"]) if "name" in found else number("month", "next", absent=1)
        self.day[rows] = number("day", "first", absent=1)
        hour = _hour_of_day(number("hour", absent=0), found.get("half"))
        self.clock[rows] = hour * 3600 + number("minute", absent=0) * 60 + number("second", absent=0)
        self.dated[rows] = True
        self.monthly[rows] = found.keys() in ({"year", "month"}, {"year", "name"})
        self.short[rows] = len(found["year"]) == 2
        self.unordered[rows] = "first" in found
        self.dotted[rows] = found.get("mark") == "."

    def complete_short_years(self) -> None:
        """A year of two digits is the latest that is not in the future."""
        if not self.short.any():
            return
        order = self.request.settings.date_order
        if order is None:
            raise self._doubt(self.short, "has a year of two digits", "dmy, mdy or ymd")
        if order == "ymd":
            swapped = self.short & ~self.monthly
            self.year[swapped], self.day[swapped] = self.day[swapped], self.year[swapped]
            self.unordered[:] = False
        this_year = datetime.date.today().year
        self.year[self.short] = this_year - (this_year - self.year[self.short]) % 100

    def order_day_and_month(self) -> None:
        rows = self.unordered
        if rows.any() and self._order() == "mdy":
            self.month[rows], self.day[rows] = self.day[rows], self.month[rows]

    def _order(self) -> str:
        """The stated order unless the dates rule it out, else the one that a day above 12 shows."""
        proofs = {"dmy": self.unordered & (self.day > 12), "mdy": self.unordered & (self.month > 12)}
        shown = [order for order, rows in proofs.items() if rows.any()]
        stated = self.request.settings.date_order
        if stated in proofs and (stated in shown or not shown):
            return stated
        if stated in proofs:
            row = int(proofs[shown[0]].argmax())
            warn(
                f"{self.where(row)}: the date {self.cells[row].strip()!r} cannot be {stated}, as gauges.date_order "
                f"has it, so this table is read as {shown[0]}. Check that the date is not mistyped."
            )
        if shown:
            return shown[0]
        doubtful = self.unordered & ~self.dotted & (self.day != self.month)  # nobody puts the month first between dots
        if doubtful.any():
            raise self._doubt(doubtful, "is ambiguous, as day and month could be swapped", "dmy or mdy")
        return "dmy"

    def seconds(self) -> Ints:
        months = np.where(self.dated, (self.year - 1970) * 12 + self.month - 1, 0)
        first = months.min(initial=0)
        edges = np.arange(first, months.max(initial=0) + 2).astype("M8[M]").astype("M8[D]").astype(np.int64)
        start = edges[months - first]
        length = edges[months - first + 1] - start
        exists = (self.year >= 1) & (self.month >= 1) & (self.month <= 12) & (self.day >= 1) & (self.day <= length)
        wrong = self.dated & ~(exists & (self.clock <= DAY))
        if wrong.any():
            row = int(wrong.argmax())
            raise HdPluginError(
                f"{self.where(row)}: the date {self.cells[row][:WIDTH]!r} does not exist. Correct or remove the line."
            )
        return (start + self.day - 1) * DAY + np.minimum(self.clock, DAY - 1)  # 24:00 ends the day that it names

    def _doubt(self, rows: Bools, cause: str, choices: str) -> HdPluginError:
        row = int(rows.argmax())
        return HdPluginError(
            f"{self.where(row)}: the date {self.cells[row].strip()!r} {cause}. "
            f"Write dates as YYYY-MM-DD{self.request.or_set('date_order', choices)}"
        )


def _shapes(codes: _Codes) -> Iterator[tuple[str, Ints | slice]]:
    """Each distinct text that the rows give with a 0 for every digit, and the rows that give it."""
    zeroed = np.where(codes - _ZERO < 10, np.uint32(_ZERO), codes)  # unsigned, so what is below 0 is large
    shapes = zeroed.view(f"U{codes.shape[1]}").ravel()
    if (zeroed == zeroed[:1]).all():
        yield str(shapes[0]), slice(None)
        return
    distinct, inverse, counts = np.unique(shapes, return_inverse=True, return_counts=True)
    yield from zip(distinct.tolist(), np.split(np.argsort(inverse), np.cumsum(counts)[:-1]), strict=True)


def _digits(codes: _Codes) -> Ints:
    number = np.zeros(len(codes), dtype=np.int64)
    for digit in codes.T:
        number = number * 10 + digit - _ZERO
    return number
