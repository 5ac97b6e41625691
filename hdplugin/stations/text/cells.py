"""Cutting text into cells."""

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import HdPluginError, warn
from ...files.text import decode_text, read_text

MAX_BYTES = 300_000_000
MAX_CELLS = 50_000_000
MAX_COLUMNS = 100_000
MAX_LINE = 2_000_000  # characters
MAX_NOTES = 2_000  # lines above the data
SEPARATORS = ("\t", ";", "|", ",", " ")  # a blank stands for any run of blanks

_BLOCK = 1_000_000  # characters cut at once
_WIDE = 20  # columns
# What Windows-1252 makes of other code pages: runs and whole words of accented letters, signs within words, and signs
# that no name has.
_GARBLED = re.compile(
    r"[\xa1-\xff]{4}|\b[\xc0-\xff]{3}\b|[a-z]{2}[\xa3\xa5\xaf\xb3\xb9\xbe\xbf][a-z]|\xc3[\xa1-\xbf]"
    r"|[\x80-\x9f\u0192\u02c6\u02dc\u2039]."
)
EDGES = ' \t\u00a0\u200b\ufeff"'


@dataclass(frozen=True, eq=False)
class Text:
    """A decoded text file."""

    path: Path
    content: str
    name: str  # of a station that the text does not name: the file's without its ending, or the sheet's

    @cached_property
    def head(self) -> list[str]:
        """The first lines: the notes, if any, and enough data to see their layout."""
        return self.content[: 20 * _BLOCK].split("\n", MAX_NOTES + 100)[: MAX_NOTES + 100]

    def cells(self, first: int, separator: str) -> Any:
        """The lines from ``first`` (from 0) on as an object array (line, column) of untrimmed cells, padded."""
        start = sum(len(line) + 1 for line in self.head[:first])
        rows = self.content.count("\n", start) + 1
        self.check_size(rows, 1)
        parts: list[Any] = []
        row = first
        shared: dict[str, str] = {}  # a long table repeats its dates and stations millions of times
        for block in _blocks(self.content, start):
            part = self._cut(block, separator, rows, row)
            if parts and part.shape[1] < _WIDE:
                flat = part.ravel().tolist()
                part.ravel()[:] = list(map(shared.setdefault, flat, flat))
            parts.append(part)
            row += len(part)
        if len(parts) == 1:
            return parts[0]
        width = max(part.shape[1] for part in parts)
        return np.concatenate(
            [np.pad(part, ((0, 0), (0, width - part.shape[1])), constant_values="") for part in parts]
        )

    def check_size(self, rows: int, columns: int) -> None:
        """Refuse a table beyond the limits."""
        if columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
            raise HdPluginError(
                f"{self.path}: {rows:,} lines of up to {columns:,} columns are beyond the limit of {MAX_CELLS:,} cells "
                f"and {MAX_COLUMNS:,} columns. Split the file."
            )

    def _cut(self, block: str, separator: str, rows: int, first: int) -> Any:
        lines = block.split("\n")
        self.check_size(rows, len(split(lines[0], separator)))
        if lines[0].strip() and "#" not in block and ' "' not in block:
            try:  # the usual case, several times faster than the general one
                between = separator.strip(" ") or None
                cells = np.loadtxt(lines, object, comments=None, delimiter=between, quotechar='"', ndmin=2)
                self.check_size(rows, cells.shape[1])
                if len(cells) == len(lines):
                    return cells
            except ValueError:
                pass
        table: list[list[str]] = []
        reader = _reader(("" if is_comment(line) else line for line in lines), separator)
        try:
            for cells in reader:
                if reader.line_num > len(table) + 1:
                    raise csv.Error
                table.append(cells)
        except csv.Error:
            raise HdPluginError(
                f"{self.path}, line {first + len(table) + 1}: a quote is not closed, or a cell is huge. Mend the line."
            ) from None
        width = max(map(len, table))
        self.check_size(rows, width)
        return np.array([cells + [""] * (width - len(cells)) for cells in table], dtype=object)


def open_text(path: Path, encoding: str | None = None, raw: bytes | None = None) -> Text:
    """Read a text file within the limit of size, or decode its ``raw`` bytes."""
    if path.suffix.lower() in (".xlsx", ".zip", ".gz") and raw is None:
        raise HdPluginError(f"{path}: is a workbook or an archive. Save the table as CSV, or unpack the file.")
    content = read_text(path, MAX_BYTES, encoding) if raw is None else decode_text(path, raw, encoding)
    text = Text(path, content.rstrip("\n"), path.stem)
    if max(map(len, text.head)) > MAX_LINE:
        raise HdPluginError(
            f"{path}: has a line beyond the limit of {MAX_LINE:,} characters. Check that it is a table."
        )
    return text


def warn_if_garbled(path: Path, text: str) -> None:
    """Warn if text from a file seems to have been saved in another code page than it was read in."""
    if not text.isascii() and (garbled := _GARBLED.search(text)):
        warn(f"{path}: {garbled[0]!r} looks like text in another code page. Save the file as UTF-8.")


def split(line: str, separator: str) -> list[str]:
    """The trimmed cells of one line, without empty ones at its end."""
    try:
        cells = [trim(cell) for cell in next(_reader([line], separator))]
    except csv.Error:
        return []
    while cells and not cells[-1]:
        cells.pop()
    return cells


def trim(cell: str) -> str:
    """A cell without the blanks and quotes around it, nor the ``="0420"`` that keeps a spreadsheet from changing it."""
    return (cell[1:] if cell.startswith('="') else cell).strip(EDGES)


def texts(cells: Iterable[str]) -> Any:
    """Trimmed cells as a 1-D object array."""
    return np.array([trim(cell) for cell in cells], dtype=object)


def is_comment(line: str) -> bool:
    return line.lstrip(EDGES).startswith(("#", "//", "%", "!"))


def _reader(lines: Any, separator: str) -> Any:
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _blocks(content: str, start: int) -> Iterator[str]:
    while start < len(content):
        end = content.find("\n", start + _BLOCK)
        end = len(content) if end < 0 else end
        yield content[start:end]
        start = end + 1
