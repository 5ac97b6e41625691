"""Writing tables as CSV and for the terminal. Users' text stays text in both."""

import csv
import math
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TextIO

from .output import whole_file

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_NO_EXPONENT = 1e5  # from here on, five digits would need one


def write_rows(file: TextIO, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """CSV with NaN as an empty cell, and an apostrophe before text that a spreadsheet would run as a formula."""
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(map(_cell, header))
    writer.writerows(map(_cell, row) for row in rows)


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]], inputs: Iterable[Path] = ()) -> None:
    """`write_rows` to a UTF-8 file that appears whole, and never in place of one of ``inputs``."""
    with whole_file(path, inputs) as temporary, open(temporary, "w", encoding="utf-8", errors="replace") as file:
        write_rows(file, header, rows)


def aligned(header: Sequence[str], rows: Sequence[Sequence[object]], form: str = ".5g") -> str:
    """Columns for the terminal: text to the left, numbers to the right, a dash for NaN."""
    cells = [list(header), *([_shown(value, form) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    first_row = rows[0] if rows else header
    sides = ["<" if isinstance(value, str) else ">" for value in first_row]

    def line(row: list[str]) -> str:
        padded = (f"{cell:{side}{width}}" for cell, side, width in zip(row, sides, widths, strict=True))
        return "  ".join(padded).rstrip()

    return "\n".join(map(line, cells))


def _cell(value: object) -> object:
    if isinstance(value, str):
        text = _CONTROL.sub(" ", value)
        return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.12g}"
    return value


def _shown(value: object, form: str) -> str:
    if isinstance(value, float):
        if math.isnan(value):
            return "-"
        return format(value, ".0f" if abs(value) >= _NO_EXPONENT else form)
    return _CONTROL.sub(" ", str(value))
