"""The fields of a GRIB file: where each lies, what it holds, and for which interval. ecCodes decodes them.

ecCodes shows only the first field of a message, and takes a month for 30 days. Both are made up for here.
"""

import datetime
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import BinaryIO

import numpy as np

from ...arrays import Floats
from ...errors import HdPluginError, unreadable
from ...files.dates import DAY, as_date, seconds_of

Extent = tuple[int, int]  # in bytes: offset and length

_MISSING = 1e20  # what ecCodes is to put in empty cells; its default of 9999 is a possible discharge
_END = b"7777"
_INDICATOR_BYTES = 16  # section 0 of GRIB 2, whose second half is the length of the message
_BITMAP, _DATA = 6, 7  # numbers of sections
_OWN_BITMAP, _EARLIER_BITMAP = 0, 254
# By the code of a unit of time, in both editions:
_UNIT_MONTHS = {3: 1, 4: 12, 5: 120, 6: 360, 7: 1200}
_UNIT_SECONDS = {0: 60, 1: 3600, 2: DAY, 10: 3 * 3600, 11: 6 * 3600, 12: 12 * 3600, 13: 1}
_AMOUNTS = (0, 1, 255)  # of GRIB 2's code table 4.10: a mean, a sum, or not stated
_STATISTICS = {2: "maximum", 3: "minimum", 4: "change", 5: "root mean square", 6: "standard deviation"}
_GRIB1_STATISTICS = {"instant": "", "avg": "", "accum": "", "max": "maximum", "min": "minimum", "diff": "change"}


@dataclass(frozen=True)
class Field:
    """What the header of one field says."""

    parts: tuple[Extent, ...]  # a whole message, or the sections that make one of this field alone
    name: str
    long_name: str
    units: str
    grid: str  # a checksum
    end: int  # of its interval, in seconds like `TimeAxis`
    lasts: int  # seconds; 0 for an instant
    statistic: str  # what it is if it is no mean, sum or instant, such as "maximum"; else empty


class Message:
    """The keys of a message that ecCodes has opened."""

    def __init__(self, eccodes: ModuleType, handle: int) -> None:
        self._eccodes = eccodes
        self._handle = handle

    def has(self, key: str) -> bool:
        return bool(self._eccodes.codes_is_defined(self._handle, key))

    def text(self, key: str) -> str:
        return str(self._eccodes.codes_get_string(self._handle, key))

    def integer(self, key: str) -> int:
        """0 if the message lacks the key."""
        return int(self._eccodes.codes_get_long(self._handle, key)) if self.has(key) else 0

    def array(self, key: str) -> np.ndarray:
        return self._eccodes.codes_get_array(self._handle, key)

    def set(self, key: str, value: str | float) -> None:
        self._eccodes.codes_set(self._handle, key, value)

    def values(self) -> Floats:
        """Flat, with 1e20 in empty cells."""
        if self._eccodes.codes_get_size(self._handle, "values") != self.integer("numberOfDataPoints"):
            raise ValueError("a field does not fill its grid")
        self.set("missingValue", _MISSING)
        return self._eccodes.codes_get_values(self._handle)


class GribFile:
    """An open file, from `open_grib`."""

    def __init__(self, eccodes: ModuleType, file: BinaryIO) -> None:
        self._eccodes = eccodes
        self._file = file

    def fields(self) -> Iterator[Field]:
        """In the file's order. Only headers are read, unless a message has several fields."""
        end = 0
        while True:
            with _quietly():
                handle = self._eccodes.codes_grib_new_from_file(self._file, headers_only=True)
            if handle is None:
                break
            with self._released(handle) as message:
                offset = int(message.array("offset")[0])
                length = message.integer("totalLength")
                self._check_padding(end, offset)
                end = offset + length
                several = self._sections_of_fields(offset, end) if message.integer("edition") == 2 else []
                if len(several) <= 1:
                    yield _field(message, ((offset, length),))
                    continue
            for parts in several:
                with self.message(parts) as message:
                    yield _field(message, parts)
        self._check_padding(end, os.fstat(self._file.fileno()).st_size)

    @contextmanager
    def message(self, parts: tuple[Extent, ...]) -> Iterator[Message]:
        """The field with these `Field.parts`."""
        content = b"".join(self._read(*part) for part in parts)
        if len(parts) > 1:
            length = len(content) + len(_END)
            content = content[:8] + length.to_bytes(8, "big") + content[_INDICATOR_BYTES:] + _END
        if not content.endswith(_END):
            raise ValueError(f"the message at byte {parts[0][0]:,} has no end")
        with _quietly():
            handle = self._eccodes.codes_new_from_message(content)
        with self._released(handle) as message:
            yield message

    @contextmanager
    def _released(self, handle: int) -> Iterator[Message]:
        try:
            yield Message(self._eccodes, handle)
        finally:
            self._eccodes.codes_release(handle)

    def _read(self, offset: int, length: int) -> bytes:
        return os.pread(self._file.fileno(), length, offset)

    def _sections_of_fields(self, start: int, end: int) -> list[tuple[Extent, ...]]:
        """For each field of a GRIB 2 message. A section holds for all later fields, until it is repeated."""
        current = {0: (start, _INDICATOR_BYTES)}
        last_bitmap = None
        fields = []
        at = start + _INDICATOR_BYTES
        while at < end - len(_END):
            head = self._read(at, 6)
            length = int.from_bytes(head[:4], "big")
            if len(head) < 6 or not 5 <= length <= end - len(_END) - at or not 1 <= head[4] <= _DATA:
                raise ValueError(f"no whole section at byte {at:,}")
            number, bitmap_kind = head[4:]
            current[number] = (at, length)
            if number == _BITMAP and bitmap_kind == _OWN_BITMAP:
                last_bitmap = (at, length)
            if number == _BITMAP and bitmap_kind == _EARLIER_BITMAP and last_bitmap:
                current[number] = last_bitmap
            if number == _DATA:
                fields.append(tuple(current[each] for each in sorted(current)))
            at += length
        return fields

    def _check_padding(self, start: int, stop: int) -> None:
        """ecCodes passes over a message whose start is damaged."""
        if self._read(start, min(max(stop - start, 0), 2**20)).strip(b"\0\r\n "):
            raise ValueError(f"no whole message at byte {start:,}")


@contextmanager
def open_grib(path: Path) -> Iterator[GribFile]:
    """Open for reading. Damage, also where it shows only later, is an `HdPluginError`."""
    try:
        import eccodes
    except (ImportError, RuntimeError) as error:
        raise HdPluginError(
            f"{path}: is GRIB, and ecCodes cannot be loaded ({error}). "
            "Install it with pip install 'hdplugin[grib]', or download the data as NetCDF."
        ) from None
    try:
        with open(path, "rb") as file:
            yield GribFile(eccodes, file)
    except OSError as error:
        raise unreadable(path, error) from None
    except (eccodes.CodesInternalError, ValueError, OverflowError) as error:
        raise HdPluginError(f"{path}: truncated or damaged GRIB ({error}). Download or copy it again.") from None


@contextmanager
def _quietly() -> Iterator[None]:
    """For each message of GloFAS, ecCodes prints a harmless warning past its own log. What matters, it raises."""
    saved = os.dup(2)
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)


def _field(message: Message, parts: tuple[Extent, ...]) -> Field:
    with _quietly():
        name, long_name, units, grid = map(message.text, ("shortName", "name", "units", "md5GridSection"))
        statistic = _statistic(message)
        start, end = _interval(message)
    lasts = round((end - start).total_seconds())
    return Field(parts, name, long_name, units, grid, seconds_of(as_date(end)), lasts, statistic)


def _statistic(message: Message) -> str:
    if message.integer("edition") == 1:  # its means over several runs do not state when they end
        return _GRIB1_STATISTICS.get(message.text("stepType"), "mean over several runs")
    codes = message.array("typeOfStatisticalProcessing") if message.has("typeOfStatisticalProcessing") else ()
    others = [int(code) for code in codes if code not in _AMOUNTS]
    return _STATISTICS.get(others[0], f"statistic {others[0]}") if others else ""


def _interval(message: Message) -> tuple[datetime.datetime, datetime.datetime]:
    """Start and end, which are the same for an instant."""
    by_calendar = _grib1_months(message) if message.integer("edition") == 1 else _grib2_months_or_nested(message)
    if by_calendar:
        return by_calendar
    end = _date(message.integer("validityDate"), message.integer("validityTime"))
    message.set("stepUnits", "s")
    return end - datetime.timedelta(seconds=message.integer("endStep") - message.integer("startStep")), end


def _grib1_months(message: Message) -> tuple[datetime.datetime, datetime.datetime] | None:
    unit = message.integer("unitOfTimeRange")
    if unit not in _UNIT_MONTHS:
        return None
    issued = _date(message.integer("dataDate"), message.integer("dataTime"))
    start = _later(issued, message.integer("P1"), unit)
    is_instant = message.text("stepType") == "instant"
    return start, start if is_instant else _later(issued, message.integer("P2"), unit)


def _grib2_months_or_nested(message: Message) -> tuple[datetime.datetime, datetime.datetime] | None:
    """For steps in months, and for means of means, whose outer range leaves out the last of the inner ones."""
    lead_unit = message.integer("indicatorOfUnitOfTimeRange")
    ranges = message.integer("numberOfTimeRange")
    range_unit = message.integer("indicatorOfUnitForTimeRange") if ranges == 1 else None
    if ranges <= 1 and lead_unit not in _UNIT_MONTHS and range_unit not in _UNIT_MONTHS:
        return None
    issued = _date(message.integer("dataDate"), message.integer("dataTime"))
    start = _later(issued, message.integer("forecastTime"), lead_unit)
    if ranges == 0:
        return start, start
    if range_unit is not None:
        return start, _later(start, message.integer("lengthOfTimeRange"), range_unit)
    year, month, day, hour, minute = (
        message.integer(f"{part}OfEndOfOverallTimeInterval") for part in ("year", "month", "day", "hour", "minute")
    )
    return start, datetime.datetime(year, month, day, hour, minute)


def _date(day: int, clock: int) -> datetime.datetime:
    """From the numbers YYYYMMDD and HHMM."""
    return datetime.datetime(day // 10000, day // 100 % 100, day % 100, clock // 100, clock % 100)


def _later(date: datetime.datetime, count: int, unit: int) -> datetime.datetime:
    if unit in _UNIT_MONTHS:
        year, month = divmod(date.year * 12 + date.month - 1 + count * _UNIT_MONTHS[unit], 12)
        return date.replace(year=year, month=month + 1, day=1) + datetime.timedelta(days=date.day - 1)
    if unit not in _UNIT_SECONDS:
        raise ValueError(f"no unit of time has the code {unit}")
    return date + datetime.timedelta(seconds=count * _UNIT_SECONDS[unit])
