"""Discharge in GRIB, as GloFAS and EFAS deliver it, read through ecCodes."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import cftime
import numpy as np

from ...arrays import Floats, Ints
from ...errors import HdPluginError, unreadable
from ...files.calendars import GREGORIAN
from ...files.dates import TimeAxis, seconds_of
from ...files.missing import FILL_ABOVE
from ...files.netcdf import MAX_CELLS
from ...files.units import DISCHARGE, WATER, parse_units
from ..network.river_network import SEA, RiverNetwork
from .alignment import Alignment, align_axes, align_centres
from .source import DischargeFile
from .stamps import recognise, stamp_note

_MISSING = 1e20  # what ecCodes is to put in empty cells; its default of 9999 is a possible discharge
_DAMAGED = "Download or copy it again."


@dataclass(frozen=True)
class _Message:
    offset: int
    length: int
    name: str
    long_name: str
    units: str
    grid: str  # a checksum
    end: int  # of its interval, in seconds like `TimeAxis`
    lasts: int  # seconds; 0 unless it says that it is a mean or a sum


@dataclass(frozen=True, eq=False)
class _Values:
    path: Path
    extents: list[tuple[int, int]]  # of each record in bytes: offset and length

    def read(self, cells: Ints, records: range, threads: int) -> Iterator[Floats]:
        with _open(self.path) as (eccodes, file):
            for record in records:
                with _message(eccodes, file, *self.extents[record]) as handle:
                    if eccodes.codes_get_size(handle, "values") != eccodes.codes_get(handle, "numberOfDataPoints"):
                        raise ValueError(f"record {record + 1} does not fill its grid")
                    eccodes.codes_set(handle, "missingValue", _MISSING)
                    values = eccodes.codes_get_values(handle).take(cells)
                yield np.where(np.abs(values) < FILL_ABOVE, values, np.nan)


def is_grib(path: Path) -> bool:
    """Whether the file can be read and starts like GRIB."""
    try:
        with open(path, "rb") as file:
            return file.read(4) == b"GRIB"
    except OSError:
        return False


def grib_grid(path: Path) -> tuple[RiverNetwork | None, str, str]:
    """The grid of the first message as a network of sea alone, None if it is projected; its parameter and units."""
    with _open(path) as (eccodes, file):
        with _quietly():
            first = next(_headers(eccodes, file, path))
        with _message(eccodes, file, first.offset, first.length) as handle:
            if eccodes.codes_get(handle, "gridType") != "regular_ll":
                return None, first.name, first.units
            lon, lat = (eccodes.codes_get_array(handle, f"distinct{axis}") for axis in ("Longitudes", "Latitudes"))
    return RiverNetwork(path, lon, lat, np.full((len(lat), len(lon)), SEA, dtype=np.int8)), first.name, first.units


def scan_grib(path: Path, network: RiverNetwork, name: str | None) -> DischargeFile:
    """Describe a file from the headers of its messages, which may be in any order and hold other parameters too."""
    if not network.gridded:
        raise HdPluginError(f"{path}: is GRIB, but {network.path} is no grid. Use files of one run.")
    with _open(path) as (eccodes, file):
        with _quietly():
            messages = list(_headers(eccodes, file, path))
        messages = sorted(_choose(path, messages, name, network), key=lambda message: message.end)
        first = messages[0]
        where = f"{path}: {first.name}"
        if any(message.grid != first.grid for message in messages):
            raise HdPluginError(f"{where} is on several grids. Split the file with grib_copy, and use one of them.")
        with _message(eccodes, file, first.offset, first.length) as handle:
            places = _align(eccodes, handle, where, network)
    ends, lasts = np.array([(message.end, message.lasts) for message in messages]).T
    time = TimeAxis(ends, GREGORIAN)
    if len(twice := np.flatnonzero(np.diff(ends) == 0)):
        raise HdPluginError(
            f"{where} has several fields for {time.label(twice[0])}, as ensembles and forecasts do. "
            "Select one series, for example with grib_copy -w number=0."
        )
    notes: tuple[str, ...] = ()
    if lasts.all() and (ends[1:] - lasts[1:] >= ends[:-1]).all():
        time = TimeAxis(ends - lasts // 2, GREGORIAN, np.column_stack([ends - lasts, ends]))
        notes = (stamp_note(time, "end", "as the GRIB messages say"),)
    elif lasts.any():
        raise HdPluginError(
            f"{where} has fields whose times overlap, such as sums since the start of a forecast. "
            "Give one series of means over consecutive intervals."
        )
    convention = recognise(first.name, {"long_name": first.long_name})
    values = _Values(path, [(message.offset, message.length) for message in messages])
    return DischargeFile(path, first.name, first.units, time, convention, places, values, notes=notes)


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


@contextmanager
def _open(path: Path) -> Iterator[tuple[Any, BinaryIO]]:
    try:
        import eccodes
    except (ImportError, RuntimeError) as error:
        raise HdPluginError(
            f"{path}: is GRIB, and ecCodes cannot be loaded ({error}). "
            "Install it with pip install 'hdplugin[grib]', or download the data as NetCDF."
        ) from None
    try:
        with open(path, "rb") as file:
            yield eccodes, file
    except OSError as error:
        raise unreadable(path, error) from None
    except (eccodes.CodesInternalError, ValueError, OverflowError) as error:
        raise HdPluginError(f"{path}: truncated or damaged GRIB ({error}). {_DAMAGED}") from None


@contextmanager
def _message(eccodes: Any, file: BinaryIO, offset: int, length: int) -> Iterator[Any]:
    if not (content := os.pread(file.fileno(), length, offset)).endswith(b"7777"):
        raise ValueError(f"the message at byte {offset:,} has no end")
    with _quietly():
        handle = eccodes.codes_new_from_message(content)
    try:
        yield handle
    finally:
        eccodes.codes_release(handle)


def _headers(eccodes: Any, file: BinaryIO, path: Path) -> Iterator[_Message]:
    end = 0
    while (handle := eccodes.codes_grib_new_from_file(file, headers_only=True)) is not None:
        try:
            texts = [eccodes.codes_get_string(handle, key) for key in ("shortName", "name", "units", "md5GridSection")]
            offset, length, day, clock = (
                int(eccodes.codes_get(handle, key)) for key in ("offset", "totalLength", "validityDate", "validityTime")
            )
            eccodes.codes_set(handle, "stepUnits", "s")
            lasts = eccodes.codes_get_long(handle, "endStep") - eccodes.codes_get_long(handle, "startStep")
        finally:
            eccodes.codes_release(handle)
        _check_padding(file, end, offset)
        end = offset + length
        if not 0 < day < 10**8:
            raise ValueError(f"the message at byte {offset:,} has no date")
        date = cftime.datetime(day // 10000, day // 100 % 100, day % 100, *divmod(clock, 100), calendar=GREGORIAN)
        yield _Message(offset, length, texts[0], texts[1], texts[2], texts[3], seconds_of(date), lasts)
    _check_padding(file, end, os.path.getsize(path))


def _check_padding(file: BinaryIO, start: int, stop: int) -> None:
    """ecCodes passes over a message whose start is damaged."""
    if os.pread(file.fileno(), min(max(stop - start, 0), 2**20), start).strip(b"\0\r\n "):
        raise ValueError(f"no whole message at byte {start:,}")


def _choose(path: Path, messages: list[_Message], name: str | None, network: RiverNetwork) -> list[_Message]:
    kinds = {message.name: parse_units(message.units).kind for message in messages}
    if name:
        found = [each for each in kinds if each.lower() == name.lower()]
    else:
        found = [each for each, kind in kinds.items() if kind == (WATER if network.runoff else DISCHARGE)] or [*kinds]
    if len(found) != 1:
        raise HdPluginError(
            f"{path}: no {f'parameter {name}' if name else 'one clear discharge'} (it has {', '.join(kinds)}). "
            "Name the discharge with the setting 'variable'."
        )
    return [message for message in messages if message.name == found[0]]


def _align(eccodes: Any, handle: Any, where: str, network: RiverNetwork) -> Alignment:
    def number(key: str) -> int:
        return int(eccodes.codes_get_long(handle, key)) if eccodes.codes_is_defined(handle, key) else 0

    kind = eccodes.codes_get(handle, "gridType")
    width, height = number("Ni") or number("Nx"), number("Nj") or number("Ny")
    if not 0 < width * height == number("numberOfDataPoints") <= MAX_CELLS or number("alternativeRowScanning"):
        raise HdPluginError(
            f"{where} is on a grid ({kind}) that is not plain rows and columns of up to {MAX_CELLS:,} cells. "
            "Download it on the river model's own grid."
        )
    by_column = bool(number("jPointsAreConsecutive"))
    if kind != "regular_ll" or network.projected:
        shape = (width, height) if by_column else (height, width)
        lon, lat = (eccodes.codes_get_array(handle, key).reshape(shape) for key in ("longitudes", "latitudes"))
        return align_centres(where, lon, lat, network, window=True)
    (west, east), (top, bottom) = (
        [eccodes.codes_get_double(handle, f"{axis}Of{which}GridPointInDegrees") for which in ("First", "Last")]
        for axis in ("longitude", "latitude")
    )
    span = -((west - east) % 360) if number("iScansNegatively") else (east - west) % 360
    lon = west + np.linspace(0, span or 360 * (width > 1), width)
    return align_axes(where, lon, np.linspace(top, bottom, height), network, by_column, window=True)
