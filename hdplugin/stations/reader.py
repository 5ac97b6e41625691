"""Telling from its content what a file holds. Other subjects read stations through the functions here."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from ..config.gauges import GaugeSettings
from ..errors import HdPluginError, unreadable, warn
from ..files.kinds import kind_of
from ..files.netcdf import NETCDF_MARKS
from ..phrases import NAMED, first_few
from .formats import ana, caravan, grdc, gsim, imgw, usgs, workbook
from .formats.archive import GZIP, ZIP, ArchiveError, Unpacker, members
from .formats.netcdf import read_netcdf_series, read_netcdf_stations
from .request import Purpose, Request
from .series import Station, StationSeries
from .text import calendar_table
from .text.cells import MAX_NOTES, SEPARATORS, Text, open_text, split, warn_if_garbled
from .text.dated_rows import DatedRows
from .text.dated_table import Customs, read_dated
from .text.line_breaks import with_each_row_on_one_line
from .text.plain_table import PlainTable, find_plain_table
from .text.row_layout import find_layout
from .text.row_shape import sample_lines
from .text.station_table import read_stations
from .text.vocabulary import DATE, role, words

Content = tuple[list[StationSeries], list[Station]]

_PUBLISHERS = (grdc, gsim, caravan, ana, usgs)  # whose `customs` know what their tables leave unsaid
_START = 2048  # bytes that tell the kind of a file
_LOOKED_AT = 10_000  # characters of a long series in which garbled names would show


def read_file(path: Path, settings: GaugeSettings, simulated: bool = False, mouths: bool = False) -> Content:
    """The series of discharge in a file, and the rows of the station table that it is. A workbook may hold both.

    Parameters
    ----------
    simulated
        Take the model's series in place of the observed one, where a file has both.
    mouths
        All columns of a table without a station column are stations, whatever their labels, and nothing may be left
        out. Else a station that cannot be used comes with its ``fault``, and a page of the USGS's comes as it is.
    """
    if mouths:
        return _read_whole(path, Request(settings, Purpose.MOUTHS, simulated))
    return _Reader(Request(settings, Purpose.GAUGES, simulated)).file(path)


def read_quantity(path: Path, column: str | None = None) -> list[StationSeries]:
    """Series of any quantity at stations, with values and units as written; none if the table has no dates.

    Dates may be days, months or years. ``column`` names the quantity in a file that has several.
    """
    series, _ = _read_whole(path, Request(GaugeSettings(column=column), Purpose.QUANTITY, simulated=True))
    return series


def read_columns(path: Path) -> PlainTable:
    """A table without dates, as text or as the first sheet of a workbook that has one."""
    request = Request(purpose=Purpose.QUANTITY)
    for text in _Reader(request).texts(path):
        table = find_plain_table(text, request)
        if table is not None:
            return table
    raise HdPluginError(f"{path}: holds no table of numbers under a header. Label its columns in the first line.")


def read_places(path: Path) -> list[Station]:
    """The stations or mouths that a table, a workbook or a NetCDF file lists; none if it is no such list."""
    if _bytes(path, _START).startswith(NETCDF_MARKS):
        return read_netcdf_stations(path)
    request = Request(purpose=Purpose.MOUTHS)
    texts = _Reader(request).texts(path)
    lists = {}
    for text in texts:
        layout = find_layout(text) if len(texts) > 1 else None  # another sheet may hold the series
        if stations := read_stations(text, layout, request):
            lists[text.name] = stations
    if len(lists) > 1:
        raise HdPluginError(f"{path}: the sheets {first_few(list(lists))} each list places. Keep one, or join them.")
    return next(iter(lists.values()), [])


def _read_whole(path: Path, request: Request) -> Content:
    series, stations = _Reader(request).file(path)
    series = usgs.join_pages(series)
    for each in series:
        if each.fault:
            raise HdPluginError(each.fault)
    return series, stations


class _NoTableError(HdPluginError):
    """A text that is no table at all."""


@dataclass
class _Reader:
    request: Request
    unpacker: Unpacker = field(default_factory=Unpacker)

    def file(self, path: Path, raw: bytes | None = None, depth: int = 0) -> Content:
        """A file on disk, or the ``raw`` bytes of one within ``depth`` archives."""
        start = _bytes(path, _START) if raw is None else raw[:_START]
        if start.startswith(NETCDF_MARKS):
            return self._netcdf(path, raw)
        if start.startswith(GZIP):
            return self.file(*self.unpacker.gunzip(path, raw, depth), depth + 1)
        if _is_zip(path, start):
            return self._zip(path, raw, depth)
        _refuse_other_kinds(path, start)
        encoding = self.request.settings.encoding
        text = open_text(path, encoding, raw)
        if usgs.is_json(text):
            return usgs.read_json(text), []
        if not encoding and imgw.separator_of(text):
            return self._table(imgw.in_polish(text, _bytes(path) if raw is None else raw), encoding_is_known=True)
        return self._table(with_each_row_on_one_line(text), encoding_is_known=bool(encoding))

    def texts(self, path: Path) -> list[Text]:
        """A text file, or the sheets of a workbook."""
        start = _bytes(path, _START)
        if _is_zip(path, start):
            with self.unpacker.open(path, None, 0) as archive:
                if workbook.is_workbook(path, archive):
                    return workbook.read_sheets(path, None)
        _refuse_other_kinds(path, start)
        return [with_each_row_on_one_line(open_text(path))]

    def _netcdf(self, path: Path, raw: bytes | None) -> Content:
        if series := read_netcdf_series(path, self.request, raw):
            return series, []
        if stations := read_netcdf_stations(path, raw):
            return [], stations
        raise HdPluginError(f"{path}: has no time axis with CF units. Give station series as a CF timeSeries.")

    def _zip(self, path: Path, raw: bytes | None, depth: int) -> Content:
        with self.unpacker.open(path, raw, depth) as archive:
            if not workbook.is_workbook(path, archive):
                return self._parts(path, (partial(self.file, *member, depth + 1) for member in members(path, archive)))
        sheets = workbook.read_sheets(path, raw, self.request.settings.decimal)
        series, stations = self._parts(path, (partial(self._sheet, sheet) for sheet in sheets))
        return workbook.named_after_workbook(path, series), stations

    def _sheet(self, sheet: Text) -> Content:
        series, stations = self._table(sheet, encoding_is_known=True)
        return workbook.told_by_name(sheet, series, self.request), stations

    def _parts(self, path: Path, parts: Iterable[Callable[[], Content]]) -> Content:
        """All files of an archive, or all sheets. Those that are no tables, such as a licence, are passed over."""
        series: list[StationSeries] = []
        stations: list[Station] = []
        faults: list[HdPluginError] = []
        no_tables: list[HdPluginError] = []
        for read in parts:
            try:
                found, listed = read()
            except _NoTableError as error:
                no_tables.append(error)
            except HdPluginError as error:
                if isinstance(error, ArchiveError) or not self.request.for_gauges:
                    raise
                faults.append(error)
            else:
                series += found
                stations = _merged(stations, listed)
        left_out = faults + no_tables
        if not series and (faults or (no_tables and not stations)):
            raise left_out[0]
        if not series and not stations and self.request.purpose is not Purpose.QUANTITY:
            raise HdPluginError(f"{path}: holds no table. Download or save it again.")
        for fault in left_out[:NAMED]:
            warn(f"left out {fault}")
        if len(left_out) > NAMED:
            warn(f"{path}: left out {len(left_out) - NAMED:,} more of its parts. Unpack it to see why.")
        return series, stations

    def _table(self, text: Text, encoding_is_known: bool) -> Content:
        any_quantity = self.request.purpose is Purpose.QUANTITY
        text = calendar_table.unfolded(imgw.with_calendar_dates(text), self.request)
        layout = find_layout(text, years=any_quantity)
        stations = None if any_quantity else read_stations(text, layout, self.request)
        if not encoding_is_known:
            warn_if_garbled(text.path, text.content[:_LOOKED_AT] if stations is None else text.content)
        if stations is not None:
            return [], stations
        if layout is not None:
            table = DatedRows(text, layout, self.request)
            return read_dated(table, self.request, Customs() if any_quantity else self._customs(table)), []
        if grdc.is_empty(text):
            warn(f"{text.path}: has no data lines.")
            return [], []
        if cause := _why_undated(text):
            raise HdPluginError(f"{text.path}: {cause}")
        if any_quantity:
            return [], []
        raise _NoTableError(
            f"{text.path}: its first {MAX_NOTES:,} lines have neither rows with a date and a discharge, nor the header "
            "of a station table (id, lon, lat, area). Write dates as YYYY-MM-DD and months as YYYY-MM, or leave the "
            "file out if it is no gauge file."
        )

    def _customs(self, table: DatedRows) -> Customs:
        known = (publisher.customs(table, self.request) for publisher in _PUBLISHERS)
        return next(filter(None, known), Customs())


def _bytes(path: Path, count: int = -1) -> bytes:
    """The start of a file, by default all of it."""
    try:
        with open(path, "rb") as file:
            return file.read(count)
    except (OSError, ValueError) as error:
        raise unreadable(path, error) from None


def _is_zip(path: Path, start: bytes) -> bool:
    """Also for one whose first bytes are damaged, by its name and the mark that still follows."""
    return start.startswith(ZIP) or (path.suffix.lower() in (".zip", ".xlsx") and start[2:4] == ZIP[0][2:])


def _refuse_other_kinds(path: Path, start: bytes) -> None:
    """Name a file that is no text, or a text that is no table."""
    if start.startswith(workbook.OLD_OR_LOCKED):
        raise HdPluginError(f"{path}: is an old Excel workbook, or one with a password. Save it as .xlsx or as CSV.")
    kind = kind_of(path, start)
    is_plain_text = kind is not None and kind.may_hold_table and not kind.start
    if start and kind and not is_plain_text:
        raise HdPluginError(f"{path}: is {kind.name}, from which no table is read. {kind.remedy}")
    if start.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<?xml"):
        raise HdPluginError(f"{path}: is XML, from which no table is read. Download or export it as CSV.")


def _merged(earlier: list[Station], later: list[Station]) -> list[Station]:
    """The rows of two station tables. The later fills the gaps of the earlier."""
    merged = list(earlier)
    places = {station.id: number for number, station in enumerate(earlier)}
    for station in later:
        if station.id in places:
            merged[places[station.id]] = merged[places[station.id]].filled_from(station)
        else:
            merged.append(station)
    return merged


def _why_undated(text: Text) -> str:
    """Why a text without dated rows is not read, if it looks like a table; else empty."""
    if not text.content.strip():
        return "is empty. Download or save it again."
    if len(text.head) == 1 and words(text.head[0]) & (DATE | {"month"}):
        return "has a header, but no rows. Download or save it again."
    for separator in SEPARATORS:
        labels = split(text.head[0], separator)
        column = next((n for n, label in enumerate(labels) if words(label) & DATE), len(labels))
        dates = [cell for line in sample_lines(text) for cell in split(line, separator)[column : column + 1]]
        if column < len(labels) and dates and re.fullmatch(r"[1-5]\d{4}([.,]\d+)?", dates[0]):
            return "its dates are a spreadsheet's day numbers. Format the column as YYYY-MM-DD and save it again."
    headers = [set(map(role, labels[:5])) for _, _, labels in text.possible_headers() if len(labels) > 1]
    has_months = any("month" in roles for roles in headers) or calendar_table.has_column_for_each_month(text)
    if has_months and not any("year" in roles for roles in headers):
        return (
            "has monthly values of unclear month, as it gives them no year. "
            "Add a column 'year' with four digits, or write each month as YYYY-MM."
        )
    return ""
