"""Finding where the dated rows of a text start, and the header above them."""

import re
from dataclasses import dataclass, field

from .cells import BLANKS, Text, has_digit, is_comment, is_decoration, split, uncommented
from .dates import clock_seconds, is_date
from .numbers import looks_numeric
from .row_shape import SAMPLE, RowShape, find_shape
from .vocabulary import DATE, is_unit, role, words

_ROW_FACTS = ("id", "station", "name", "lon", "lat", "area", "unit")  # what a further header row may give
_LOOK_AHEAD = 200  # lines below a header in which its rows must start
_LOOK_BACK = 20  # lines above the first dated row that may be faulty rows
_MISTYPED_DATE = re.compile(r"\d(\D{0,3}\d){4,}\D?")


@dataclass
class Header:
    line: int  # the first line of data if there is no header
    labels: list[str] = field(default_factory=list)
    rows: dict[str, list[str]] = field(default_factory=dict)  # further rows by role, such as each column's latitude


@dataclass(frozen=True)
class RowLayout:
    """Lines count from 0."""

    shape: RowShape
    first: int  # the first line of data
    header: Header


def find_layout(text: Text, years: bool = False) -> RowLayout | None:
    """None if the text has no dated rows. Bare ``years`` count as dates only if asked for."""
    shape = find_shape(text, years)
    first = None if shape is None else _first_dated_line(text.head, shape)
    if shape is None or first is None:
        return None
    first = _with_faulty_rows(text.head, first, shape)
    return RowLayout(shape, first, _HeaderSearch(text.head, first, shape).run())


def _first_dated_line(lines: list[str], shape: RowShape) -> int | None:
    """Passes over a few dated notes, if a header or a caption such as 'Values:' follows them."""
    dated: list[int] = []
    below_header = False  # such rows are data, whatever follows
    for number, line in enumerate(lines):
        cells = [] if is_comment(line) else shape.cut(line)
        if not cells:
            continue
        if shape.is_dated(cells) and (dated or not _is_date_in_a_title(lines, number, shape)):
            dated.append(number)
            if len(dated) > SAMPLE:
                break
            continue
        is_caption = cells[-1].endswith(":")
        if (is_caption or shape.labels_date(cells)) and not (below_header and dated):
            below_header = not is_caption
            if any(shape.is_dated(shape.cut(later)) for later in lines[number + 1 : number + _LOOK_AHEAD]):
                dated = []
    return dated[0] if dated else None


def _is_date_in_a_title(lines: list[str], number: int, shape: RowShape) -> bool:
    line = lines[number]
    alone = len(shape.cut(line)) == len(shape.date) and (shape.separator == BLANKS or shape.separator not in line)
    below_header = number > 0 and shape.labels_date(shape.cut(lines[number - 1]))
    return alone and not below_header


def _with_faulty_rows(lines: list[str], first: int, shape: RowShape) -> int:
    """The first line of data, with rows whose date is mistyped or missing. They must be reported, not passed over."""
    if first == 0:
        return first
    top = first
    for number in range(first - 1, max(first - _LOOK_BACK, 0) - 1, -1):
        cells = shape.cut(lines[number])
        if shape.labels_date(cells) and len(cells) > shape.date[-1] and not cells[shape.date[0]].endswith(":"):
            if top < first:
                return top
            break
        if is_comment(lines[number]) or is_decoration(cells) or _fact_of_row(cells, shape):
            continue
        if not (_has_open_quote(lines[number]) or any(map(looks_numeric, cells))):
            break
        top = number

    above = shape.cut(lines[first - 1])
    as_wide = len(above) == len(shape.cut(lines[first]))
    mistyped = as_wide and _MISTYPED_DATE.fullmatch("".join(above[n] for n in shape.date)[:48])
    broken_in_two = _has_open_quote(lines[first - 1]) and _has_open_quote(lines[first])
    return first - 1 if mistyped or broken_in_two else first


def _has_open_quote(line: str) -> bool:
    return line.count('"') % 2 == 1


def _fact_of_row(cells: list[str], shape: RowShape) -> str:
    """The role of the label that stands above the dates, if it makes the row one of `_ROW_FACTS`; else empty."""
    column = shape.date[0]
    name = role(cells[column]).removeprefix("mouth_") if column < len(cells) else ""
    return name if name in _ROW_FACTS else ""


class _HeaderSearch:
    """Goes upwards from the data. The first rule that takes a line decides what it is; if none does, it is a note."""

    def __init__(self, lines: list[str], first: int, shape: RowShape) -> None:
        self.lines = lines
        self.shape = shape
        self.header = Header(first)
        rows = (split(line, shape.separator) for line in lines[first : first + SAMPLE])
        self.widest_row = max(filter(shape.is_dated, rows), key=len, default=[])

    def run(self) -> Header:
        rules = (self._decoration, self._units, self._facts, self._name_of_the_index, self._labels)
        header = self.header
        for number in range(header.line - 1, -1, -1):
            cells = self._cells(number)
            if not any(rule(number, cells) for rule in rules):
                break
        names = header.rows.get("id") or header.rows.get("station") or header.rows.get("name")
        if names and not header.labels:
            header.labels = ["" if n in self.shape.date else name for n, name in enumerate(names)]
        return header

    def _decoration(self, number: int, cells: list[str]) -> bool:
        """``-----,-----``"""
        return is_decoration(cells)

    def _units(self, number: int, cells: list[str]) -> bool:
        """``,m3/s,m3/s`` right below the labels"""
        if self.header.labels or number == 0:
            return False
        beside = self._beside_the_date(cells)
        above = self._cells(number - 1)
        below_labels = self._fits_the_rows(number - 1, above) and self.shape.labels_date(above)
        if not (below_labels and any(map(is_unit, beside)) and not any(map(looks_numeric, beside))):
            return False
        self.header.rows["unit"] = cells
        return True

    def _facts(self, number: int, cells: list[str]) -> bool:
        """``lat,53.5,53.9``, above or below the labels of a wide table"""
        name = _fact_of_row(cells, self.shape)
        spans_the_table = len(cells) >= len(self.widest_row) > 2 and self._beside_the_date(cells)
        if not (name and spans_the_table) or is_comment(self.lines[number]):
            return False
        self.header.rows.setdefault(name, cells)
        if not self.header.labels:
            self.header.line = number
        return True

    def _name_of_the_index(self, number: int, cells: list[str]) -> bool:
        """``date,,``, which pandas puts on a line of its own"""
        if self.header.labels or len(cells) != 1 or is_comment(self.lines[number]):
            return False
        return self.shape.date[0] > 0 or words(cells[0]) <= DATE

    def _labels(self, number: int, cells: list[str]) -> bool:
        """``date,Elbe,Weser``, or ``,Elbe,Weser``"""
        if self.header.labels or not self._fits_the_rows(number, cells):
            return False
        if not (self.shape.labels_date(cells) or self._could_be_labels(number, cells)):
            return False
        self.header.line = number
        self.header.labels = cells
        return True

    def _could_be_labels(self, number: int, cells: list[str]) -> bool:
        """For a line that has no word for the date: whether it spans the table, and is neither data nor a note."""
        date = self.shape.date
        if is_comment(self.lines[number]) or len(cells) < max(2, len(self.widest_row), date[-1] + 1):
            return False
        if any(has_digit(cells[n]) for n in date) or any(map(is_date, cells[: date[-1] + 3])):
            return False
        return not cells[0].endswith(":") and role(cells[date[0]]) != "unit"

    def _fits_the_rows(self, number: int, cells: list[str]) -> bool:
        """Between blanks, only the number of its words tells a header from a sentence."""
        if self.shape.separator != BLANKS:
            return True
        spare = 0 if is_comment(self.lines[number]) else 1
        return len(self.widest_row) <= len(cells) <= len(self.widest_row) + spare

    def _beside_the_date(self, cells: list[str]) -> list[str]:
        return [cell for n, cell in enumerate(cells) if cell and n not in self.shape.date]

    def _cells(self, number: int) -> list[str]:
        """The cells of a line above the data, moved over their columns where the line leaves one out."""
        shape = self.shape
        row = self.widest_row
        cells = split(uncommented(self.lines[number]), shape.separator)
        if shape.separator == BLANKS:
            cells = _with_brackets_joined(cells)
            after = shape.date[-1] + 1
            if len(cells) == len(row) - 1 and after < len(row) and clock_seconds(row[after]) is not None:
                cells.insert(after, "time")
        one_short = len(cells) == len(row) - 1
        if one_short and shape.date[0] and shape.labels_date(["", *cells]) and not shape.labels_date(cells):
            cells.insert(0, "")  # R leaves its row names without a label
        return cells


def _with_brackets_joined(parts: list[str]) -> list[str]:
    """``Flow``, ``(m3``, ``s-1)`` are one label."""
    labels: list[str] = []
    for part in parts:
        bracket_is_open = labels and re.search(r"[(\[][^)\]]*$", labels[-1][-80:])
        if labels and (bracket_is_open or part.startswith(("(", "["))):
            labels[-1] += f" {part}"
        else:
            labels.append(part)
    return labels
