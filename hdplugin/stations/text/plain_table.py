"""Tables without dates: a header, and a row for each station or river."""

import csv
import io
import re
from collections.abc import Iterator

from ...arrays import Floats
from ...errors import HdPluginError, warn
from ...phrases import first_few
from ..request import Request
from ..series import MAX_STATIONS
from .cells import (
    BLANKS,
    MAX_NOTES,
    Cells,
    Text,
    for_csv,
    has_digit,
    is_comment,
    is_decoration,
    padded,
    split,
    texts,
    trim,
)
from .notes import read_notes
from .numbers import NumberStyle, looks_numeric, parse_numbers
from .positions import read_degrees
from .vocabulary import TOTAL, columns_by_role, fold, is_unit


class PlainTable:
    """The rows below the header in a ``line`` of a text. Lines, rows and columns count from 0.

    Attributes
    ----------
    labels : (column,)
    roles
        The column of each role, such as "id", "name", "lon", "lat" or "area".
    units
        What a note such as ``# units: mg/l`` says, as it is written.
    """

    def __init__(self, text: Text, line: int, separator: str, labels: list[str], request: Request) -> None:
        self.path = text.path
        self.labels = labels
        self.roles = columns_by_role(labels)
        self._text = text
        self._separator = separator
        self._lines: list[int] = []
        self._rows: list[list[str]] = []
        self._read_rows(line + 1)
        notes = read_notes(text.path, text.head[:line], separator)
        self.units = notes.text("unit")
        self.style = NumberStyle.of(self._separator_by_custom(), request, notes.decimal)

    def __len__(self) -> int:
        return len(self._rows)

    def where(self, row: int) -> str:
        """The file and line of a row."""
        return self._text.where(self._lines[row])

    def texts(self, number: int | None) -> Cells:
        """The cells of a column; empty ones for None."""
        return texts("" if number is None else row[number] for row in self._rows)

    def numbers(self, number: int) -> Floats:
        """A column with either decimal mark; NaN where a cell has no digit."""
        return parse_numbers(self.texts(number), self.where, self.style)

    def degrees(self, number: int, name: str) -> Floats:
        """A column of longitudes (``name`` "lon") or of latitudes ("lat")."""
        return read_degrees(self.texts(number), name, self.where)

    def _separator_by_custom(self) -> str:
        """The separator that usually goes with the latitudes' decimal mark, so that the other mark is asked about."""
        latitudes = "".join(self.texts(self.roles.get("lat")))
        if "," in latitudes:
            return ";"
        if "." in latitudes and self._separator == ";":
            return "\t"
        return self._separator

    def _read_rows(self, first: int) -> None:
        text = self._text
        count = text.content.count("\n")
        if count > MAX_STATIONS + MAX_NOTES:
            raise HdPluginError(f"{text.path}: {count:,} lines, the limit is {MAX_STATIONS:,} stations. Shorten it.")
        text.check_size(count, len(self.labels))
        lines = list(io.StringIO(text.content))[first:]
        left_out = {first + n: line for n, line in enumerate(lines) if self._is_commented_row(line)}
        remarks = {}
        for line, cells, is_short in self._cut(lines, first):
            if is_decoration(cells) or cells == self.labels:
                continue
            if is_short and not has_digit("".join(cells[1:])):
                remarks[line] = cells[0]
            elif fold(next(filter(None, cells))).rstrip(":") in TOTAL:
                left_out[line] = next(filter(None, cells))
            elif is_short or not _gives_units(cells):
                self._lines.append(line)
                self._rows.append(cells)
        last = max(self._lines, default=0)  # remarks below it close the table
        self._warn_of(left_out | {line: cell for line, cell in remarks.items() if line < last})

    def _cut(self, lines: list[str], first: int) -> Iterator[tuple[int, list[str], bool]]:
        """Each row's line, its cells, and whether it had fewer than the header. A cell may hold line breaks."""
        separator = self._separator
        rows = (for_csv("\n" if is_comment(line) else line, separator) for line in lines)
        reader = csv.reader(rows, delimiter=separator, skipinitialspace=True)
        try:
            for untrimmed in reader:
                yield first + reader.line_num - 1, self._checked(untrimmed), len(untrimmed) < len(self.labels)
        except csv.Error as error:
            raise HdPluginError(
                f"{self._text.where(first + reader.line_num - 1)}: not a row of the table, as {error}. "
                f"Put quotes around cells that hold {separator!r}."
            ) from None

    def _checked(self, untrimmed: list[str]) -> list[str]:
        width = len(self.labels)
        if any(cell.count("\n") > 1 and cell.count(self._separator) >= width - 1 for cell in untrimmed):
            raise csv.Error("a quote is not closed")
        cells = [trim(cell).replace("\u00a0", " ") for cell in untrimmed]
        if any(cells[width:]):
            raise csv.Error(f"it has more cells than the header's {width}")
        return padded(cells, width)

    def _is_commented_row(self, line: str) -> bool:
        """``#12,8.7,53.0``, which may be a station called #12. With a blank after the sign it is a comment."""
        if not is_comment(line) or re.match(r"\W+\s", line):
            return False
        cells = split(line, self._separator)
        return len(cells) > 2 and sum(map(looks_numeric, cells)) >= 2

    def _warn_of(self, left_out: dict[int, str]) -> None:
        if left_out:
            rows = first_few([repr(left_out[line].strip()[:40]) for line in sorted(left_out)])
            warn(
                f"{self._text.where(min(left_out))}: left out {rows}, taken for notes or sums. "
                "A station's row needs its numbers, and a name that is not Total and starts with none of # % !."
            )


def _gives_units(cells: list[str]) -> bool:
    """``,deg,deg,km2``"""
    has_unit = any(is_unit(cell) or fold(cell).strip("([").startswith(("deg", "\u00b0")) for cell in cells[1:])
    return has_unit and not any(map(looks_numeric, cells))


def find_plain_table(text: Text, request: Request) -> PlainTable | None:
    """The table under the first line of labels that is followed by a row of its width with a number."""
    for line, separator, labels in text.possible_headers():
        if len(labels) < 2 or any(map(looks_numeric, labels)) or labels[0].endswith(":"):
            continue
        below = [split(row, separator) for row in text.head[line + 1 : line + 4] if row.strip()]
        if below and _gives_units(below[0]):
            below = below[1:]
        if not below or is_comment(below[0][0] if below[0] else "#") or len(below[0]) > len(labels):
            continue
        fits = len(below[0]) == len(labels) or separator != BLANKS
        if fits and any(map(looks_numeric, below[0])):
            return PlainTable(text, line, separator, labels, request)
    return None
