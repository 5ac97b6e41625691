"""The sheets of an Excel workbook as text, so that the one reader of tables serves them too."""

import csv
import datetime
import io
import warnings
from pathlib import Path
from typing import Any

from ...errors import HdPluginError
from ..text.cells import Text
from .archive import ArchiveError

MAX_CELLS = 10_000_000  # in a workbook; openpyxl reads some 200,000 a second
_MAX_ROWS = 2**20  # Excel's own limit


def read_sheets(path: Path, raw: bytes | None) -> list[Text]:
    """Each sheet that is not empty, called ``book.xlsx/sheet``. Line numbers are those of its rows."""
    import openpyxl

    sheets, cells = [], 0
    try:
        with warnings.catch_warnings(), open(path, "rb") if raw is None else io.BytesIO(raw) as file:
            warnings.simplefilter("ignore")  # of styles and extensions that it drops
            for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False).worksheets:
                sheet.reset_dimensions()  # some writers state a wrong size
                rows: list[list[str]] = []
                for row in sheet.iter_rows(values_only=True):
                    if (cells := cells + len(row)) > MAX_CELLS or len(rows) > _MAX_ROWS:
                        raise ArchiveError(f"{path}: beyond the limit of {MAX_CELLS:,} cells. Save the table as CSV.")
                    rows.append([_cell(value) for value in row])
                if content := _joined(rows):
                    sheets.append(Text(path / sheet.title.strip("/."), content, sheet.title))
    except HdPluginError:
        raise
    except Exception as error:  # openpyxl passes on whatever its XML and zip readers raise
        raise ArchiveError(f"{path}: is a damaged workbook ({error}). Save it again, or as CSV.") from None
    return sheets


def _cell(value: Any) -> str:
    if isinstance(value, datetime.datetime):  # a day in floating point misses the second
        return (value + datetime.timedelta(seconds=0.5)).isoformat(" ", "seconds")
    if isinstance(value, datetime.timedelta):
        return "{}:{:02d}".format(*divmod(round(value.total_seconds() / 60), 60))
    return "" if value is None else " ".join(str(value).splitlines())


def _joined(rows: list[list[str]]) -> str:
    """With commas, which leave no doubt about a point. Lines that were pasted into one column stay as they are."""
    if not any(any(row[1:]) for row in rows):
        return "\n".join("".join(row) for row in rows).rstrip()
    text = io.StringIO()
    for row in rows:
        while row and not row[-1]:
            row.pop()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().rstrip("\n")
