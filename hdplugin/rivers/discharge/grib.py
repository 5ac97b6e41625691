"""Discharge in GRIB, as GloFAS and EFAS deliver it."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...arrays import Floats, Ints
from ...errors import HdPluginError
from ...files.calendars import GREGORIAN
from ...files.dates import TimeAxis
from ...files.kinds import file_start
from ...files.missing import FILL_ABOVE
from ...files.netcdf import MAX_CELLS
from ...files.units import DISCHARGE, WATER, parse_units
from ..network.river_network import SEA, RiverNetwork
from .alignment import Alignment, align_axes, align_centres
from .grib_fields import Extent, Field, Message, open_grib
from .source import DischargeFile, not_means
from .stamps import recognise, stamp_note


@dataclass(frozen=True, eq=False)
class _Values:
    path: Path
    parts: list[tuple[Extent, ...]]  # of each record

    def read(self, cells: Ints, records: range, threads: int) -> Iterator[Floats]:
        with open_grib(self.path) as file:
            for record in records:
                with file.message(self.parts[record]) as message:
                    values = message.values().take(cells)
                yield np.where(np.abs(values) < FILL_ABOVE, values, np.nan)


def is_grib(path: Path) -> bool:
    """Whether the file can be read and starts like GRIB."""
    return file_start(path, 4) == b"GRIB"


def grib_grid(path: Path) -> tuple[RiverNetwork | None, str, str]:
    """The grid of the first field as a network of sea alone, None if it is projected; its parameter and units."""
    with open_grib(path) as file:
        first = next(file.fields())
        with file.message(first.parts) as message:
            if message.text("gridType") != "regular_ll":
                return None, first.name, first.units
            lon = message.array("distinctLongitudes")
            lat = message.array("distinctLatitudes")
    return RiverNetwork(path, lon, lat, np.full((len(lat), len(lon)), SEA, dtype=np.int8)), first.name, first.units


def scan_grib(path: Path, network: RiverNetwork, name: str | None) -> DischargeFile:
    """Describe a file from the headers of its fields, which may be in any order and hold other parameters too."""
    if not network.gridded:
        raise HdPluginError(f"{path}: is GRIB, but {network.path} is no grid. Use files of one run.")
    with open_grib(path) as file:
        fields = sorted(_choose(path, list(file.fields()), name, network), key=lambda field: field.end)
        first = fields[0]
        where = f"{path}: {first.name}"
        if any(field.grid != first.grid for field in fields):
            raise HdPluginError(f"{where} is on several grids. Split the file with grib_copy, and use one of them.")
        with file.message(first.parts) as message:
            places = _align(message, where, network)
    time = _time_axis(where, fields)
    notes = () if time.bounds is None else (stamp_note(time, "end", "as the GRIB messages say"),)
    convention = recognise(first.name, {"long_name": first.long_name})
    values = _Values(path, [field.parts for field in fields])
    return DischargeFile(path, first.name, first.units, time, convention, places, values, notes=notes)


def _choose(path: Path, fields: list[Field], name: str | None, network: RiverNetwork) -> list[Field]:
    """The fields of the discharge, without such statistics of it as its maxima."""
    if name:
        found = [field for field in fields if field.name.lower() == name.lower()]
    else:
        kind = WATER if network.runoff else DISCHARGE
        found = [field for field in fields if parse_units(field.units).kind == kind] or fields
    amounts = [field for field in found if not field.statistic]
    if found and not amounts:
        raise not_means(f"{path}: {found[0].name}", found[0].statistic)
    if len({field.name for field in amounts}) != 1:
        wanted = f"parameter {name}" if name else "one clear discharge"
        present = ", ".join(dict.fromkeys(field.name for field in fields))
        raise HdPluginError(f"{path}: no {wanted} (it has {present}). Name the discharge with the setting 'variable'.")
    return amounts


def _time_axis(where: str, fields: list[Field]) -> TimeAxis:
    """Of fields in the order of their ends. It has bounds unless they are instants."""
    ends = np.array([field.end for field in fields])
    lasts = np.array([field.lasts for field in fields])
    instants = TimeAxis(ends, GREGORIAN)
    repeated = np.flatnonzero(np.diff(ends) == 0)
    if len(repeated):
        raise HdPluginError(
            f"{where} has several fields for {instants.label(repeated[0])}, as ensembles and forecasts do. "
            "Select one series, for example with grib_copy -w number=0."
        )
    if not lasts.any():
        return instants
    starts = ends - lasts
    if (lasts <= 0).any() or (starts[1:] < ends[:-1]).any():
        raise HdPluginError(
            f"{where} has fields whose times overlap, such as sums since the start of a forecast. "
            "Give one series of means over consecutive intervals."
        )
    return TimeAxis(ends - lasts // 2, GREGORIAN, np.column_stack([starts, ends]))


def _align(message: Message, where: str, network: RiverNetwork) -> Alignment:
    kind = message.text("gridType")
    width = message.integer("Ni") or message.integer("Nx")
    height = message.integer("Nj") or message.integer("Ny")
    is_rectangle = width * height == message.integer("numberOfDataPoints")
    if not (is_rectangle and 0 < width * height <= MAX_CELLS) or message.integer("alternativeRowScanning"):
        raise HdPluginError(
            f"{where} is on a grid ({kind}) that is not plain rows and columns of up to {MAX_CELLS:,} cells. "
            "Download it on the river model's own grid."
        )
    by_column = bool(message.integer("jPointsAreConsecutive"))
    if kind != "regular_ll" or network.projected:
        shape = (width, height) if by_column else (height, width)
        lon = message.array("longitudes").reshape(shape)
        lat = message.array("latitudes").reshape(shape)
        return align_centres(where, lon, lat, network, window=True)

    def first_and_last(axis: str) -> list[float]:
        return [float(message.array(f"{axis}Of{which}GridPointInDegrees")[0]) for which in ("First", "Last")]

    first_lon, last_lon = first_and_last("longitude")
    eastward = -1 if message.integer("iScansNegatively") else 1
    span = eastward * (eastward * (last_lon - first_lon) % 360)
    if span == 0 and width > 1:  # the last column repeats the first
        span = 360
    first_lat, last_lat = first_and_last("latitude")
    lon = first_lon + np.linspace(0, span, width)
    return align_axes(where, lon, np.linspace(first_lat, last_lat, height), network, by_column, window=True)
