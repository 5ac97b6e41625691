"""Cutting text into cells."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...errors import HdPluginError, warn
from ...files.text import decode_text, read_text

Cells = NDArray[np.object_]  # of str
Where = Callable[[int], str]  # names the file and the line of a row, to start a message

MAX_BYTES = 300_000_000
MAX_CELLS = 50_000_000
MAX_COLUMNS = 100_000
MAX_LINE = 2_000_000  # characters
MAX_NOTES = 2_000  # lines above the data
GLANCE = 4_000  # characters of a line that are enough to see its layout
BLANKS = " "  # as a separator, any run of blanks
SEPARATORS = ("\t", ";", "|", ",", BLANKS)
EDGES = ' \t\u00a0\u200b\ufeff"'  # what is trimmed from a cell

_HEAD = MAX_NOTES + 100  # lines
_BLOCK = 1_000_000  # characters cut at once
_WIDE = 20  # columns, from which cells seldom repeat
_INTO_THE_DATA = 60  # lines with numbers, after which no header is expected
_DIGIT = re.compile(r"\d")
# What Windows-1252 makes of other code pages: runs and whole words of accented letters, signs within words, and signs
# that no name has.
_GARBLED = re.compile(
    r"[\xa1-\xff]{4}|\b[\xc0-\xff]{3}\b|[a-z]{2}[\xa3\xa5\xaf\xb3\xb9\xbe\xbf][a-z]|\xc3[\xa1-\xbf]"
    r"|[\x80-\x9f\u0192\u02c6\u02dc\u2039]."
)


@dataclass(frozen=True, eq=False)
class Text:
    """A decoded text file. Lines count from 0."""

    path: Path
    content: str
    name: str  # of a station that the text does not name: the file's without its ending, or the sheet's
    origins: Sequence[int] | None = None  # if the text was rewritten, the file's line for each of its lines

    @cached_property
    def head(self) -> list[str]:
        """The first lines: the notes, if any, and enough data to see their layout."""
        head = self.content[: 20 * _BLOCK].split("\n", _HEAD)[:_HEAD]
        if max(map(len, head)) > MAX_LINE:
            raise HdPluginError(
                f"{self.path}: has a line beyond the limit of {MAX_LINE:,} characters. Check that it is a table."
            )
        return head

    def where(self, line: int) -> str:
        """The file and a line of it, to start a message."""
        return f"{self.path}, line {(line if self.origins is None else self.origins[line]) + 1}"

    def possible_headers(self) -> Iterator[tuple[int, str, list[str]]]:
        """Each line near the top that has a word, with each separator in it and the labels that this gives."""
        with_numbers = 0
        for number, line in enumerate(self.head):
            with_numbers += has_digit(line) and not is_comment(line)
            if with_numbers > _INTO_THE_DATA:
                return
            if re.search(r"[^\W\d_]{2}", line):
                for separator in SEPARATORS:
                    if separator in line[:GLANCE]:
                        yield number, separator, split(uncommented(line[:GLANCE]), separator)

    def cells(self, first: int, separator: str) -> Cells:
        """The lines from ``first`` on as untrimmed cells (line, column), padded. Comments give empty rows."""
        start = sum(len(line) + 1 for line in self.head[:first])
        rows = self.content.count("\n", start) + 1
        self.check_size(rows, 1)
        parts: list[Cells] = []
        line = first
        shared: dict[str, str] = {}  # a long table repeats its dates and stations millions of times
        for block in _blocks(self.content, start):
            part = self._cut(block, separator, rows, line)
            if parts and part.shape[1] < _WIDE:
                flat = part.ravel().tolist()
                part.ravel()[:] = list(map(shared.setdefault, flat, flat, strict=True))
            parts.append(part)
            line += len(part)
        if len(parts) == 1:
            return parts[0]
        width = max(part.shape[1] for part in parts)
        return np.concatenate([widened(part, width) for part in parts])

    def check_size(self, rows: int, columns: int) -> None:
        """Refuse a table beyond the limits."""
        if columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
            raise HdPluginError(
                f"{self.path}: {rows:,} lines of up to {columns:,} columns are beyond the limit of {MAX_CELLS:,} cells "
                f"and {MAX_COLUMNS:,} columns. Split the file."
            )

    def _cut(self, block: str, separator: str, rows: int, first: int) -> Cells:
        """One block, which starts at the line ``first``, of a table with so many ``rows``."""
        lines = block.split("\n")
        self.check_size(rows, len(split(lines[0], separator)))
        is_plain = lines[0].strip() and "#" not in block and ' "' not in block
        cells = _cut_evenly(lines, separator) if is_plain else None
        if cells is not None:
            self.check_size(rows, cells.shape[1])
            return cells

        table: list[list[str]] = []
        reader = csv.reader(
            (for_csv("" if is_comment(line) else line, separator) for line in lines),
            delimiter=separator,
            skipinitialspace=True,
        )
        try:
            for row in reader:
                if reader.line_num > len(table) + 1:
                    raise csv.Error
                table.append(row)
        except csv.Error:
            raise HdPluginError(
                f"{self.where(first + len(table))}: a quote is not closed, or a cell is huge or has numbers after a "
                "line break. Put each row on one line."
            ) from None
        width = max(map(len, table))
        self.check_size(rows, width)
        return np.array([padded(row, width) for row in table], dtype=object)


def _cut_evenly(lines: list[str], separator: str) -> Cells | None:
    """The usual case, several times faster than the general one: a row of the same length in each line."""
    delimiter = None if separator == BLANKS else separator
    try:
        cells = np.loadtxt(lines, object, comments=None, delimiter=delimiter, quotechar='"', ndmin=2)
    except ValueError:
        return None
    return cells if len(cells) == len(lines) else None


def _blocks(content: str, start: int) -> Iterator[str]:
    while start < len(content):
        end = content.find("\n", start + _BLOCK)
        if end < 0:
            end = len(content)
        yield content[start:end]
        start = end + 1


def open_text(path: Path, encoding: str | None = None, raw: bytes | None = None) -> Text:
    """Read a text file within the limit of size, or decode its ``raw`` bytes."""
    content = read_text(path, MAX_BYTES, encoding) if raw is None else decode_text(path, raw, encoding)
    return Text(path, content.rstrip("\n"), path.stem)


def warn_if_garbled(path: Path, text: str) -> None:
    """Warn if text from a file seems to have been saved in another code page than it was read in."""
    garbled = None if text.isascii() else _GARBLED.search(text)
    if garbled:
        warn(f"{path}: {garbled[0]!r} looks like text in another code page. Save the file as UTF-8.")


def split(line: str, separator: str) -> list[str]:
    """The trimmed cells of one line, without empty ones at its end."""
    try:
        untrimmed = next(csv.reader([for_csv(line, separator)], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return []
    cells = [trim(cell) for cell in untrimmed]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def for_csv(line: str, separator: str) -> str:
    """A line as the module ``csv`` needs it, which knows no runs of blanks and tabs."""
    return line.replace("\t", " ").strip() if separator == BLANKS else line


def trim(cell: str) -> str:
    """A cell without the blanks and quotes around it, nor the ``="0420"`` that keeps a spreadsheet from changing it."""
    return (cell[1:] if cell.startswith('="') else cell).strip(EDGES)


def texts(cells: Iterable[str]) -> Cells:
    """Trimmed cells as a 1-D array."""
    return np.array([trim(cell) for cell in cells], dtype=object)


def padded(cells: list[str], width: int) -> list[str]:
    """Exactly ``width`` cells: cut, or filled up with empty ones."""
    return cells[:width] + [""] * (width - len(cells))


def widened(cells: Cells, width: int) -> Cells:
    """Cells (row, column) with at least ``width`` columns."""
    return np.pad(cells, ((0, 0), (0, max(0, width - cells.shape[1]))), constant_values="")


def has_digit(text: str) -> bool:
    return _DIGIT.search(text) is not None


def is_comment(line: str) -> bool:
    return line.lstrip(EDGES).startswith(("#", "//", "%", "!"))


def uncommented(line: str) -> str:
    """A line without the mark of a comment, behind which programs often put the header."""
    return line.lstrip("#%! ") if is_comment(line) else line


def is_decoration(cells: list[str]) -> bool:
    """Whether a row is empty, a ruled line, or the USGS's widths of columns."""
    return all(re.fullmatch(r"[-=_*#+: ]*|\d+[sdn]", cell) for cell in cells)


def cut_in_place(lines: list[str], width: int) -> list[list[str]] | None:
    """Rows of unequal length between blanks, cut into ``width`` columns by where their cells stand.

    None if the places tell nothing.
    """
    lines = [line.expandtabs() for line in lines]
    if all(line.count(" ") == width - 1 for line in lines):  # one blank before each cell, even an empty one
        return [line.split(" ") for line in lines]
    shapes = {tuple(cell.span() for cell in re.finditer(r'"[^"]*"|\S+', line)) for line in lines}
    filled = np.zeros(max(map(len, lines)) + 1, dtype=bool)
    for start, end in {span for shape in shapes for span in shape}:
        filled[start:end] = True
    edges = np.flatnonzero(np.diff(filled, prepend=False)).reshape(-1, 2)
    columns = (np.searchsorted(edges[:, 1], [start for start, _ in shape]) for shape in shapes)
    two_in_one_column = not all(np.diff(found).all() for found in columns)
    if len(edges) > width or two_in_one_column:
        return None
    places = [slice(*edge) for edge in edges.tolist()]
    return [padded([line[place].strip() for place in places], width) for line in lines]
