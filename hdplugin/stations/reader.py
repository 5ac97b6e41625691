"""Telling from its content what a file holds."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np

from ..errors import HdPluginError, unreadable, warn
from ..files.netcdf import NETCDF_MARKS
from ..files.units import discharge_factor
from .formats import imgw
from .formats.archive import GZIP, ZIP, ArchiveError, Unpacker, members
from .formats.netcdf import read_netcdf_series, read_netcdf_stations
from .formats.usgs import is_json, read_usgs
from .formats.workbook import read_sheets
from .hints import Hints
from .series import Station, StationSeries
from .text.cells import MAX_NOTES, SEPARATORS, Text, open_text, split, warn_if_garbled
from .text.dated_rows import DatedRows
from .text.dated_table import read_dated
from .text.dates import is_month
from .text.discharge_columns import is_quantity
from .text.notes import read_notes
from .text.row_layout import find_layout, sample_lines
from .text.station_table import read_stations
from .text.vocabulary import DATE, OTHER, fold, names_discharge, role, unit_of, words

Content = tuple[list[StationSeries], list[Station]]

_OTHER_WORKBOOK = "is a workbook of a kind that is not read, or has a password. Save it as .xlsx or as CSV."
_OTHER_ARCHIVES = (b"7z\xbc\xaf", b"Rar!\x1a", b"BZh91AY", b"\xfd7zXZ")
_ANY_SHEET = re.compile(
    r"(sheet|tabelle|feuil(le)?|hoja|foglio|blad|ark|arkusz|planilha|list|dat(a|en)|export|daily|discharge|flow) ?\d*"
)
_NO_TABLE = (
    f"its first {MAX_NOTES:,} lines have neither rows with a date and a discharge, nor the header of a station table "
    "(id, lon, lat, area). Write dates as YYYY-MM-DD, or leave the file out if it is no gauge file."
)
_NAMED = 5  # parts of a file whose faults are told in full


def read_file(path: Path, hints: Hints, simulated: bool = False, mouths: bool = False) -> Content:
    """The series in a file, and the rows of the station table that it is. An archive or a workbook may hold both.

    Where a file has both, ``simulated`` takes the model's series in place of the observed one. With ``mouths``,
    all columns of a table without a station column are stations, whatever their labels, dates may be months, and
    nothing may be left out. Else a station that cannot be used comes with its ``fault``.
    """
    series, stations = _Reader(hints, simulated, mouths).file(path, None, 0)
    if mouths and (fault := next((each.fault for each in series if each.fault), "")):
        raise HdPluginError(fault)
    return series, stations


@dataclass
class _Reader:
    hints: Hints
    simulated: bool
    mouths: bool
    unpacker: Unpacker = field(default_factory=Unpacker)

    def file(self, path: Path, raw: bytes | None, depth: int) -> Content:
        """A file on disk, or the ``raw`` bytes of one within ``depth`` archives."""
        start = _start(path) if raw is None else raw[:300]
        if start.startswith(NETCDF_MARKS):
            return self._netcdf(path, raw)
        if start.startswith(GZIP):
            return self.file(*self.unpacker.gunzip(path, raw, depth), depth + 1)
        if start.startswith(b"\xd0\xcf\x11\xe0"):
            raise HdPluginError(f"{path}: {_OTHER_WORKBOOK}")
        if start.startswith(_OTHER_ARCHIVES) or start[257:262] == b"ustar":
            raise HdPluginError(f"{path}: is an archive of another kind than zip. Unpack it.")
        if start.startswith(ZIP) or path.suffix.lower() in (".zip", ".xlsx"):
            return self._zip(path, raw, depth)
        text = open_text(path, self.hints.encoding, raw)
        if not self.hints.encoding and imgw.imgw_separator(text):
            return self._table(imgw.in_polish(text, _start(path, -1) if raw is None else raw), check_encoding=False)
        return (read_usgs(text), []) if is_json(text) else self._table(text, not self.hints.encoding)

    def _zip(self, path: Path, raw: bytes | None, depth: int) -> Content:
        with self.unpacker.open(path, raw, depth) as archive:
            names = set(archive.namelist())
            if "xl/workbook.bin" in names or {"mimetype", "content.xml"} <= names:
                raise HdPluginError(f"{path}: {_OTHER_WORKBOOK}")
            if "xl/workbook.xml" not in names:
                return self._parts(path, (partial(self.file, *member, depth + 1) for member in members(path, archive)))
        series, stations = self._parts(path, (partial(self._sheet, sheet) for sheet in read_sheets(path, raw)))
        return _named_in_workbook(path, series), stations

    def _sheet(self, sheet: Text) -> Content:
        """A sheet's name may tell what its table does not: the quantity and the unit."""
        series, stations = self._table(sheet, False)
        series = [replace(each, units=each.units or unit_of(sheet.name)) for each in series]
        told = any(discharge_factor(each.units) or each.chosen_by_hint for each in series)
        other = words(sheet.name) & OTHER and is_quantity(sheet.name) and not names_discharge(sheet.name)
        if series and other and not told:
            raise HdPluginError(f"{sheet.path}: by its name, this sheet holds no discharge. If it does, rename it.")
        return series, stations

    def _parts(self, path: Path, parts: Iterable[Callable[[], Content]]) -> Content:
        """All files of an archive, or all sheets. Those that are no tables, such as a licence, are passed over."""
        series: list[StationSeries] = []
        stations: dict[str, Station] = {}
        faults: list[HdPluginError] = []
        for read in parts:
            try:
                found, listed = read()
            except HdPluginError as error:
                if isinstance(error, ArchiveError) or (self.mouths and not isinstance(error, _NoTableError)):
                    raise
                faults.append(error)
                continue
            series += found
            earlier = dict(stations)  # of several tables, the later fills the gaps of the earlier
            for number, station in enumerate(listed):
                key = station.id if station.id in earlier or station.id not in stations else f"{station.id}\n{number}"
                stations[key] = earlier.get(key, station).filled_from(station)
        faults.sort(key=lambda error: isinstance(error, _NoTableError))
        if not series and faults and not (stations and isinstance(faults[0], _NoTableError)):
            raise faults[0]
        if not series and not stations:
            raise HdPluginError(f"{path}: holds no table. Download or save it again.")
        for fault in faults[:_NAMED]:
            warn(f"left out {fault}")
        if len(faults) > _NAMED:
            warn(f"{path}: left out {len(faults) - _NAMED:,} more of its parts. Unpack it to see why.")
        return series, list(stations.values())

    def _netcdf(self, path: Path, raw: bytes | None) -> Content:
        if series := read_netcdf_series(path, self.hints.column, self.simulated, raw):
            return series, []
        if stations := read_netcdf_stations(path, raw):
            return [], stations
        raise HdPluginError(f"{path}: has no time axis with CF units. Give station series as a CF timeSeries.")

    def _table(self, text: Text, check_encoding: bool) -> Content:
        path = text.path
        if separator := imgw.imgw_separator(text):
            text = imgw.with_calendar_dates(text, separator)
        layout = find_layout(text)
        table = read_stations(text, layout, self.hints.decimal, lenient=not self.mouths)
        if check_encoding:
            warn_if_garbled(path, text.content[:10_000] if table is None else text.content)
        if table is not None:
            return [], table
        if layout is not None:
            rows = DatedRows(text, layout, self.hints.date_order)
            stated = re.search(r"(?i)\bdata lines: *([0-9]{1,9})\b", "\n".join(rows.notes.lines))
            if stated and int(stated[1]) > (count := len(rows.seconds)):
                warn(f"{path}: has {count:,} of its {int(stated[1]):,} data lines. Check that it is complete.")
            return read_dated(rows, self.hints, self.simulated, self.mouths), []
        if read_notes(path, text.head, ";").from_grdc and not sample_lines(text):
            warn(f"{path}: has no data lines.")  # GRDC delivers such files for stations with monthly values only
            return [], []
        cause = _what_it_lacks(text)
        raise HdPluginError(f"{path}: {cause}") if cause else _NoTableError(f"{path}: {_NO_TABLE}")


class _NoTableError(HdPluginError):
    """A text that is no table at all."""


def _start(path: Path, size: int = 300) -> bytes:
    try:
        with open(path, "rb") as file:
            return file.read(size)
    except (OSError, ValueError) as error:
        raise unreadable(path, error) from None


def _named_in_workbook(path: Path, series: list[StationSeries]) -> list[StationSeries]:
    """A station that only its sheet names takes the workbook's name if it is alone, or the sheet's is a mere year."""
    named = []
    for each in series:
        sheet = each.path.name
        if each.station.id.strip("/.") == sheet:
            years = each.time.day_keys // 10000 if sheet.isdigit() else np.empty(0)
            a_year = len(years) and (abs(years - int(sheet)) <= 1).all()
            if len(series) == 1 or a_year or _ANY_SHEET.fullmatch(fold(sheet)):
                aliases = (*each.aliases * (not a_year), *re.split(r"[_ -]", path.stem))
                each = replace(each, station=replace(each.station, id=path.stem), aliases=aliases)
        named.append(each)
    return named


def _what_it_lacks(text: Text) -> str:
    """Why a text without dated rows is not read, if it looks like a table; else empty."""
    if not text.content.strip():
        return "is empty. Download or save it again."
    for separator in SEPARATORS:
        months = sum(any(map(is_month, split(line, separator)[:5])) for line in sample_lines(text))
        header = [{role(cell) for cell in split(line[:4000], separator)} for line in text.head[:60]]
        if months > len(sample_lines(text)) / 2 or any({"year", "month"} <= r and "day" not in r for r in header):
            return "its months are not read. Write them as YYYY-MM."
        dates = [n for n, label in enumerate(split(text.head[0], separator)) if words(label) & DATE][:1]
        cells = [cell for n in dates for line in sample_lines(text) for cell in split(line, separator)[n : n + 1]]
        if cells and re.fullmatch(r"[1-5]\d{4}([.,]\d+)?", cells[0]):
            return "its dates are a spreadsheet's day numbers. Format the column as YYYY-MM-DD and save it again."
    return ""
