"""The sheets of an Excel workbook as text, so that the one reader of tables serves them too."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from dataclasses import replace
from pathlib import Path

from ...errors import HdPluginError
from ..request import Purpose, Request
from ..series import StationSeries
from ..text.cells import Text
from ..text.vocabulary import OTHER, fold, is_flow_unit, is_quantity, names_discharge, unit_in_brackets, unit_of, words
from .archive import ArchiveError

MAX_CELLS = 10_000_000  # in a workbook; openpyxl reads some 200,000 a second
OLD_OR_LOCKED = b"\xd0\xcf\x11\xe0"  # how .xls starts, and .xlsx with a password
_MAX_ROWS = 2**20  # Excel's own limit
_ANY_SHEET = re.compile(  # a name that says nothing of the station
    r"(sheet|tabelle|feuil(le)?|hoja|foglio|blad|ark|arkusz|planilha|list|dat(a|en)|export|daily|monthly|discharge|flow)"
    r" ?\d*"
)


def is_workbook(path: Path, archive: zipfile.ZipFile) -> bool:
    """Whether a zip file is an .xlsx workbook. Other office files, which are zip files too, are refused."""
    names = set(archive.namelist())
    if "xl/workbook.bin" in names or {"mimetype", "content.xml"} <= names:
        raise HdPluginError(f"{path}: is a workbook of a kind that is not read. Save it as .xlsx or as CSV.")
    if "word/document.xml" in names:
        raise HdPluginError(f"{path}: is a Word document. Copy its table into a workbook, or save it as CSV.")
    return "xl/workbook.xml" in names


def read_sheets(path: Path, raw: bytes | None, decimal: str | None = None) -> list[Text]:
    """Each sheet that is not empty, called ``book.xlsx/sheet``. Line numbers are those of its rows.

    ``decimal`` is the user's setting. It concerns only numbers stored as text, so the others are written to suit it.
    """
    import openpyxl

    sheets = []
    cells = 0
    try:
        with warnings.catch_warnings(), open(path, "rb") if raw is None else io.BytesIO(raw) as file:
            warnings.simplefilter("ignore")  # of styles and extensions that it drops
            for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False).worksheets:
                sheet.reset_dimensions()  # some writers state a wrong size
                rows: list[list[str]] = []
                for row in sheet.iter_rows(values_only=True):
                    cells += len(row)
                    if cells > MAX_CELLS or len(rows) > _MAX_ROWS:
                        raise ArchiveError(f"{path}: beyond the limit of {MAX_CELLS:,} cells. Save the table as CSV.")
                    rows.append([_cell(value, decimal) for value in row])
                if content := _joined(rows):
                    sheets.append(Text(path / sheet.title.strip("/."), content, sheet.title))
    except HdPluginError:
        raise
    except Exception as error:  # openpyxl passes on whatever its XML and zip readers raise
        raise ArchiveError(f"{path}: is a damaged workbook ({error}). Save it again, or as CSV.") from None
    return sheets


def _cell(value: object, decimal: str | None) -> str:
    if value is None:
        return ""
    if isinstance(value, datetime.datetime):  # a day in floating point misses the second
        return (value + datetime.timedelta(seconds=0.5)).isoformat(" ", "seconds")
    if isinstance(value, datetime.timedelta):
        hours, minutes = divmod(round(value.total_seconds() / 60), 60)
        return f"{hours}:{minutes:02d}"
    if isinstance(value, float) and decimal == "comma":
        return str(value).replace(".", ",")
    return " ".join(str(value).splitlines())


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


def told_by_name(sheet: Text, series: list[StationSeries], request: Request) -> list[StationSeries]:
    """A sheet's name may tell what its table does not: the quantity and the unit."""
    if request.purpose is Purpose.QUANTITY:
        return [replace(each, units=each.units or unit_in_brackets(sheet.name)) for each in series]
    series = [replace(each, units=each.units or unit_of(sheet.name)) for each in series]
    is_discharge = any(is_flow_unit(each.units) or each.chosen_by_hint for each in series)
    names_another = words(sheet.name) & OTHER and is_quantity(sheet.name) and not names_discharge(sheet.name)
    if series and names_another and not is_discharge:
        raise HdPluginError(f"{sheet.path}: by its name, this sheet holds no discharge. If it does, rename it.")
    return series


def named_after_workbook(path: Path, series: list[StationSeries]) -> list[StationSeries]:
    """A station that only its sheet names takes the workbook's name, if it is alone or the sheet's says nothing."""
    named = []
    for each in series:
        sheet = each.path.name
        by_sheet_alone = each.station.id.strip("/.") == sheet
        a_year = by_sheet_alone and _is_the_year_of(sheet, each)
        if by_sheet_alone and (len(series) == 1 or a_year or _ANY_SHEET.fullmatch(fold(sheet))):
            aliases = (*(() if a_year else each.aliases), *re.split(r"[_ -]", path.stem))
            each = replace(each, station=replace(each.station, id=path.stem), aliases=aliases)
        named.append(each)
    return named


def _is_the_year_of(name: str, series: StationSeries) -> bool:
    """Give or take one, as for a hydrological year."""
    if not name.isdecimal() or not len(series.time):
        return False
    return bool((abs(series.time.day_keys // 10000 - int(name)) <= 1).all())
