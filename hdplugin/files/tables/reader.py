"""Telling from its content what a file holds."""

import re
from pathlib import Path

from ...errors import HdPluginError, warn
from ..netcdf import is_netcdf
from .dated import read_dated
from .hints import Hints
from .layout import find_layout, sample_lines
from .notes import read_notes
from .rows import DatedRows
from .series import MONTHLY, Series, Station
from .stamps import is_month
from .stations import read_stations
from .table import MAX_NOTES, SEPARATORS, Text, open_text, split, warn_if_garbled
from .timeseries import read_netcdf_series, read_netcdf_stations
from .words import DATE, fold, role, words


def read_file(
    path: Path, hints: Hints, simulated: bool = False, mouths: bool = False
) -> tuple[list[Series], list[Station]]:
    """The series in a file, or else the rows of the station table that it is.

    Where a file has both, ``simulated`` takes the model's series in place of the observed one. With ``mouths``,
    all columns of a table without a station column are stations, whatever their labels, and dates may be months.
    """
    if is_netcdf(path):
        if series := read_netcdf_series(path, hints.column, simulated):
            return series, []
        if stations := read_netcdf_stations(path):
            return [], stations
        raise HdPluginError(f"{path}: has no time axis with CF units. Give station series as a CF timeSeries.")
    text = open_text(path, hints.encoding)
    if any("data set content" in line and "monthly" in line for line in map(fold, text.head[:60])):
        raise HdPluginError(f"{path}: {MONTHLY}")
    layout = find_layout(text)
    table = read_stations(text, layout, hints.decimal)
    if not hints.encoding:
        warn_if_garbled(path, text.content[:10_000] if table is None else text.content)
    if table is not None:
        return [], table
    if layout is not None:
        rows = DatedRows(text, layout, hints.date_order)
        if rows.monthly and not mouths:
            raise HdPluginError(f"{path}: {MONTHLY}")
        stated = re.search(r"(?i)\bdata lines: *([0-9]{1,9})\b", "\n".join(rows.notes.lines))
        if stated and int(stated[1]) > len(rows.seconds):
            warn(f"{path}: has {len(rows.seconds):,} of its {int(stated[1]):,} data lines. Check that it is complete.")
        return read_dated(rows, hints, simulated, mouths), []
    if read_notes(path, text.head, ";").from_grdc and not sample_lines(text):
        warn(f"{path}: has no data lines.")  # GRDC delivers such files for stations with monthly values only
        return [], []
    raise HdPluginError(f"{path}: {_what_it_lacks(text)}")


def _what_it_lacks(text: Text) -> str:
    if not text.content.strip():
        return "is empty. Download or save it again."
    for separator in SEPARATORS:
        months = sum(any(map(is_month, split(line, separator)[:5])) for line in sample_lines(text))
        header = [{role(cell) for cell in split(line[:4000], separator)} for line in text.head[:60]]
        if months > len(sample_lines(text)) / 2 or any({"year", "month"} <= r and "day" not in r for r in header):
            return MONTHLY
        dates = [n for n, label in enumerate(split(text.head[0], separator)) if words(label) & DATE][:1]
        cells = [cell for n in dates for line in sample_lines(text) for cell in split(line, separator)[n : n + 1]]
        if cells and re.fullmatch(r"[1-5]\d{4}([.,]\d+)?", cells[0]):
            return "its dates are a spreadsheet's day numbers. Format the column as YYYY-MM-DD and save it again."
    return (
        f"its first {MAX_NOTES:,} lines have neither rows with a date and a discharge, nor the header of a station "
        "table (id, lon, lat, area). "
        "Write dates as YYYY-MM-DD, or leave the file out if it is no gauge file."
    )
