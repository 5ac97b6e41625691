"""Dates and times as tables spell them. Cells are grouped by their shape, so each form is worked out only once."""

import datetime
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from ...arrays import Bools, Ints
from ...errors import HdPluginError
from ...files.date_forms import CLOCK, MONTH, WIDTH, ZONE, match_date, month_number
from ...files.dates import DAY
from .cells import EDGES

_MANY = 100_000


def is_date(cell: str) -> bool:
    """Whether a cell has the form of a date. Bare digits must also be a possible one, unlike most station numbers."""
    if (match := match_date(cell)) is None:
        return False
    if len(cell) == 7 and match.groupdict().keys() == {"year", "month"}:
        return is_month(cell)
    return not cell.isdigit() or bool(re.match(r"(1[7-9]|2[0-5])\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])", cell))


def is_month(cell: str) -> bool:
    """Whether a cell names a month of a year, and no day."""
    named = re.fullmatch(rf"{MONTH}[- ]\d{{2,4}}", cell)
    return bool(
        re.fullmatch(r"[12]\d{3}[-/](0?[1-9]|1[0-2])(-00)?|(0?[1-9]|1[0-2])[-/.](19|20)\d\d", cell)
        or (named and month_number(named["name"]))
    )


def clock_seconds(cell: str) -> int | None:
    """The time of day in a cell of its own; None if it holds none."""
    match = re.fullmatch(CLOCK + ZONE, cell, re.IGNORECASE) if ":" in cell else None
    if match is None:
        return None
    return int(_seconds(match, int(match["hour"]), int(match["minute"]), int(match["second"] or 0)))


def parse_dates(cells: Any, where: Callable[[int], str], order: str | None) -> tuple[Ints, Bools]:
    """Seconds since 1970 of untrimmed cells (row,), and which of them are dates. Time zones are ignored.

    ``where`` names the file and line of a row. ``order`` ("dmy", "mdy" or "ymd") settles doubtful cases.
    """
    if len(cells) > _MANY and len(numbers := dict.fromkeys(cells.tolist(), 0)) < len(cells) / 2:  # as in a long table
        numbers = {cell: number for number, cell in enumerate(numbers)}
        inverse = np.fromiter(map(numbers.get, cells.tolist()), np.int32)
        seconds, dated = parse_dates(
            np.array(list(numbers), object), lambda n: where(int((inverse == n).argmax())), order
        )
        return seconds[inverse], dated[inverse]
    width = min(max(1, *map(len, cells.tolist())), WIDTH)
    codes = np.strings.strip(cells.astype(f"U{width}"), EDGES).view(np.uint32).reshape(len(cells), width)
    shapes = np.where(codes - 48 < 10, np.uint32(48), codes)
    year, month, day, clock = np.zeros((4, len(cells)), dtype=np.int64)
    dated, unordered, dotted, short = np.zeros((4, len(cells)), dtype=bool)
    for shape, rows in _groups(shapes):
        if (match := match_date(shape)) is None:
            continue
        found = match.groupdict()
        part = {name: _digits(codes[rows, slice(*match.span(name))]) for name in found if (found[name] or "").isdigit()}
        year[rows], day[rows] = part["year"], part.get("day", part.get("first", 1))
        month[rows] = month_number(found["name"]) if "name" in found else part.get("month", part.get("next", 0))
        clock[rows] = _seconds(match, *(part.get(name, 0) for name in ("hour", "minute", "second")))
        dated[rows], unordered[rows], short[rows] = True, "first" in found, len(found["year"]) == 2
        dotted[rows] = found.get("mark") == "."

    if short.any():
        if order is None:
            raise _doubt(cells, where, short, "has a year of two digits", "dmy, mdy or ymd")
        if order == "ymd":
            year[short], day[short] = day[short], year[short]
        this_year = datetime.date.today().year
        year[short] = this_year - (this_year - year[short]) % 100
    if unordered.any() and not (order == "ymd" and short.any()):
        day_first, month_first = (bool((each[unordered] > 12).any()) for each in (day, month))
        doubtful = unordered & ~dotted & (day != month)  # nobody puts the month first between dots
        if day_first == month_first and order in ("dmy", "mdy"):
            day_first, month_first = order == "dmy", order == "mdy"
        elif not (day_first or month_first) and doubtful.any():
            raise _doubt(cells, where, doubtful, "is ambiguous, as day and month could be swapped", "dmy or mdy")
        if month_first and not day_first:
            month[unordered], day[unordered] = day[unordered], month[unordered]

    starts = _month_starts((year - 1970) * 12 + month - 1, dated)
    wrong = dated & (
        (month < 1) | (month > 12) | (day < 1) | (day > starts[1] - starts[0]) | (clock > DAY) | (year < 1)
    )
    if wrong.any():
        row = int(wrong.argmax())
        raise HdPluginError(
            f"{where(row)}: the date {cells[row][:WIDTH]!r} does not exist. Correct or remove the line."
        )
    return (starts[0] + day - 1) * DAY + np.minimum(clock, DAY - 1), dated  # 24:00 ends the day that it names


def _groups(shapes: Any) -> list[tuple[str, Any]]:
    """Each distinct row of character codes as text, with the rows that have it."""
    texts = shapes.view(f"U{shapes.shape[1]}").ravel()
    if (shapes == shapes[:1]).all():
        return [(str(text), slice(None)) for text in texts[:1]]
    distinct, inverse, counts = np.unique(texts, return_inverse=True, return_counts=True)
    return list(zip(distinct.tolist(), np.split(np.argsort(inverse), np.cumsum(counts)[:-1]), strict=True))


def _digits(codes: Any) -> Any:
    return sum((codes[:, -1 - n].astype(np.int64) - 48) * 10**n for n in range(codes.shape[1]))


def _seconds(match: re.Match[str], hour: Any, minute: Any, second: Any) -> Any:
    if half := match.groupdict().get("half"):
        hour = hour % 12 + (12 if half.lower() == "p" else 0)
    return hour * 3600 + minute * 60 + second


def _month_starts(months: Ints, dated: Bools) -> tuple[Ints, Ints]:
    """The days since 1970 on which months, counted from January 1970, start and end."""
    months = np.where(dated, months, 0)
    first = months.min(initial=0)
    days = np.arange(first, months.max(initial=0) + 2).astype("M8[M]").astype("M8[D]").astype(np.int64)
    return days[months - first], days[months - first + 1]


def _doubt(cells: Any, where: Callable[[int], str], rows: Bools, cause: str, choices: str) -> HdPluginError:
    row = int(rows.argmax())
    return HdPluginError(
        f"{where(row)}: the date {cells[row].strip()!r} {cause}. "
        f"Write dates as YYYY-MM-DD, or set gauges.date_order (--date-order) to {choices}."
    )
