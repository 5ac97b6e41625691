"""Text files of the Global Runoff Data Centre: ``*_Q_Day.Cmd.txt``, ``*_Q_Month.txt``, ``*.day`` and ``*.mon``.

They are dated tables under notes. This module has all that the reader of such tables cannot see in them.
"""

import re

import numpy as np

from ...arrays import Bools, Floats
from ...errors import warn
from ..means import COVERED
from ..request import Request
from ..text.cells import Cells, Text, has_digit, trim
from ..text.column_roles import named_column
from ..text.dated_rows import DatedRows
from ..text.dated_table import Customs
from ..text.notes import Notes, read_notes
from ..text.quality_flags import Flagged
from ..text.row_shape import sample_lines
from ..text.vocabulary import fold

_MISSING = -999.0
_NOT_RECOMMENDED = 99  # the flag of a day; that of a month is the percentage of its days that were valid
_NEARLY_ALL = 90  # percent of a month's days, below which the provider's own mean is the better one


def is_empty(text: Text) -> bool:
    """Whether this is a file without data lines, which GRDC delivers for a station that lacks the daily record."""
    return _is_grdc(read_notes(text.path, text.head, ";")) and not sample_lines(text)


def customs(table: DatedRows, request: Request) -> Customs | None:
    """None for a table of another publisher."""
    _warn_if_cut_short(table)
    monthly = any("data set content" in line and "monthly" in line for line in map(fold, table.notes.lines))
    if not _is_grdc(table.notes):
        return Customs(monthly=True) if monthly else None
    flags = _flags(table)
    flagged: Flagged = {}
    if not monthly:
        flagged[f"not recommended ({_NOT_RECOMMENDED})"] = flags == _NOT_RECOMMENDED
    original, calculated = table.labelled("original"), table.labelled("calculated")
    named = named_column(table, request.settings.column)
    if named is None and original is not None and calculated is not None:
        valid_percent = np.where(flags > 0, flags, 100) if monthly else np.full(len(table), 100.0)
        flagged["calculated from under half of the month"] = _merge(table, original, calculated, valid_percent)
    values = range(max(table.date) + 1, len(table.labels))
    saved_again = any("," in cell for number in values for cell in table.top(number))
    decimal = "comma" if saved_again else "point"
    return Customs(column=original, decimal=decimal, missing=(_MISSING,), monthly=monthly, flagged=flagged)


def _is_grdc(notes: Notes) -> bool:
    return "grdc" in notes.label("id")


def _warn_if_cut_short(table: DatedRows) -> None:
    stated = re.search(r"(?i)\bdata lines: *([0-9]{1,9})\b", "\n".join(table.notes.lines))
    if stated and int(stated[1]) > len(table):
        warn(f"{table.path}: has {len(table):,} of its {int(stated[1]):,} data lines. Check that it is complete.")


def _flags(table: DatedRows) -> Floats:
    """0 where there is none."""
    number = table.labelled("flag")
    if number is None:
        return np.zeros(len(table))
    cells = table.untrimmed(number).tolist()
    flags = {cell: _flag(cell) for cell in set(cells)}
    return np.array([flags[cell] for cell in cells])


def _flag(cell: str) -> float:
    digits = re.match(r"[0-9]{1,3}", trim(cell))
    return float(digits[0]) if digits else 0.0


def _merge(table: DatedRows, original: int, calculated: int, valid_percent: Floats) -> Bools:
    """Put GRDC's calculated values in place of the provider's. Returns the rows whose value rests on too few days."""
    provided, worked_out = table.untrimmed(original), table.untrimmed(calculated)
    replaced = _is_given(worked_out)
    from_few_days = valid_percent < _NEARLY_ALL
    replaced[from_few_days] &= ~_is_given(provided[from_few_days])
    table.overwrite(original, np.where(replaced, worked_out, provided))
    return replaced & (valid_percent < 100 * COVERED)


def _is_given(cells: Cells) -> Bools:
    return np.array(["-999" not in cell and has_digit(cell) for cell in cells.tolist()], dtype=bool)
