"""CaMa-Flood's plain binary output: a file for each year, such as ``outflw2019.bin``, with nothing but float32 maps."""

import calendar
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats, Ints
from ...errors import HdPluginError, unreadable
from ...files.calendars import GREGORIAN
from ...files.dates import DAY, TimeAxis, month_edges
from ...files.missing import FILL_ABOVE, HD_MISSING
from ...files.netcdf import is_netcdf
from ..network.river_network import RiverNetwork
from .alignment import Alignment, align_axes
from .grib import is_grib
from .source import DischargeFile
from .stamps import CAMA_FLOOD_NAMES

_STORED = np.dtype("<f4")
_MISSING = np.float32(1e20)
_NAME = re.compile(r"(?P<variable>[a-z]{6})\D*(?P<year>\d{4})\.bin")
_RECORDS_A_DAY = (1, 2, 3, 4, 6, 8, 12, 24)  # IFRQ_OUT is a whole number of hours
_PLAUSIBLE = (1e-12, 1e7)  # m3/s. With their bytes swapped, most numbers lie outside
_USE_NETCDF = "Or let CaMa-Flood write NetCDF, with LOUTCDF."


@dataclass(frozen=True, eq=False)
class _Values:
    path: Path
    size: int  # cells of a map

    def read(self, cells: Ints, records: range, threads: int) -> Iterator[Floats]:
        for record in records:
            with np.errstate(invalid="ignore"):  # signalling NaNs
                values = self.stored(record).take(cells).astype(np.float64)
            yield np.where((np.abs(values) < FILL_ABOVE) & (values != HD_MISSING), values, np.nan)

    def stored(self, record: int) -> NDArray[np.float32]:
        """One map, flat. Only the pages that are asked for are read."""
        try:
            return np.asarray(np.memmap(self.path, _STORED, "r", record * self.size * _STORED.itemsize, self.size))
        except (OSError, ValueError) as error:
            raise unreadable(self.path, error) from None


def is_binary_output(path: Path) -> bool:
    """Whether a file is meant as CaMa-Flood's binary output."""
    return path.suffix.lower() in (".bin", ".vec") and not (is_netcdf(path) or is_grib(path))


def notes_on(variable: str) -> list[str]:
    """A line to print if the variable is CaMa-Flood's, and only a part of the discharge."""
    if variable != "rivout":
        return []
    return ["rivout is only the flow in the channels. With outflw, that over the floodplains counts too."]


def scan_binaries(paths: Sequence[Path], network: RiverNetwork, name: str | None) -> list[DischargeFile]:
    """Describe the files of one run. Their names give the years, and their sizes the length of a record."""
    if not paths:
        return []
    places = _north_first(paths[0], network)
    variables, years = zip(*(_variable_and_year(path, name) for path in paths), strict=True)
    counts = [_count_records(path, network) for path in paths]
    # With LLEAPYR off, a leap year has 365 days too.
    lacks_leap_day = any(calendar.isleap(year) and count % 365 == 0 for year, count in zip(years, counts, strict=True))
    calendar_name = "noleap" if lacks_leap_day else GREGORIAN
    spans = [month_edges(year, calendar_name)[[0, -1]] for year in years]
    step = _record_seconds(counts, [int(end - start) for start, end in spans])
    note = f"CaMa-Flood's binary records are taken to last {step // 3600} hours each, from 1 January of the file's year"
    note += ", and without leap days." if lacks_leap_day else "."
    files = []
    for path, variable, year, count, (start, end) in zip(paths, variables, years, counts, spans, strict=True):
        whole_year = (end - start) // step
        if count > whole_year or (count < whole_year and year < max(years)):
            raise HdPluginError(
                f"{path}: has {count:,} records, but its year has {whole_year:,} of {step // 3600} hours, so their "
                f"dates are unknown. Give whole years; only the last may end early. {_USE_NETCDF}"
            )
        values = _Values(path, network.fdir.size)
        _check_last_map(values, count, places, network)
        starts = start + step * np.arange(count)
        time = TimeAxis(starts + step // 2, calendar_name, np.column_stack([starts, starts + step]))
        notes = (note, *notes_on(variable))
        files.append(DischargeFile(path, variable, "m3/s", time, None, places, values, notes=notes))
    return files


def _north_first(path: Path, network: RiverNetwork) -> Alignment:
    if network.drains_to is None or not network.gridded or network.projected:
        raise HdPluginError(
            f"{path}: is plain binary, which is read only as CaMa-Flood's output. Set river.network to the nextxy.bin "
            "of its map, or write the discharge to NetCDF."
        )
    return align_axes(str(path), network.lon, np.sort(network.lat)[::-1], network)


def _variable_and_year(path: Path, wanted: str | None) -> tuple[str, int]:
    if path.suffix.lower() == ".vec":
        raise HdPluginError(f"{path}: is CaMa-Flood's output for land cells alone. Run it with LOUTVEC off.")
    name = _NAME.fullmatch(path.name.lower().removeprefix("o_"))
    if name is None or name["year"] == "0000":
        raise HdPluginError(
            f"{path}: its name does not give its variable and year, and a binary file has no dates. If it starts on "
            f"1 January, name it like outflw2019.bin. {_USE_NETCDF}"
        )
    if name["variable"] not in ([wanted.lower()] if wanted else CAMA_FLOOD_NAMES):
        raise HdPluginError(
            f"{path}: holds {name['variable']} by its name, not {wanted or 'the mean discharge'}. "
            f"Give only the files {wanted or 'outflw'}YYYY.bin."
        )
    return name["variable"], int(name["year"])


def _count_records(path: Path, network: RiverNetwork) -> int:
    try:
        size = path.stat().st_size
    except OSError as error:
        raise unreadable(path, error) from None
    map_bytes = network.fdir.size * _STORED.itemsize
    if size == 0 or size % map_bytes:
        height, width = network.shape
        raise HdPluginError(
            f"{path}: its size of {size:,} bytes is no whole number of maps of {width} by {height} cells, "
            f"{map_bytes:,} bytes each. Set river.network to the map of this run, and check that the run finished."
        )
    return size // map_bytes


def _record_seconds(counts: list[int], year_seconds: list[int]) -> int:
    """By the files that fill their year. Where none does, records are days, as they are by default."""
    steps = {seconds // count for count, seconds in zip(counts, year_seconds, strict=True) if seconds % count == 0}
    steps &= {DAY // per_day for per_day in _RECORDS_A_DAY}
    return min(steps, default=DAY)


def _check_last_map(values: _Values, count: int, places: Alignment, network: RiverNetwork) -> None:
    """Refuse swapped bytes, and another map of the same size. The last record is the one furthest from a dry start."""
    stored = values.stored(count - 1)
    on_land = stored[places.cells(np.flatnonzero(network.land))]
    if _plausible(on_land.byteswap()) > _plausible(on_land):
        raise HdPluginError(
            f"{values.path}: has big-endian byte order. Write it again with little-endian numbers, CaMa-Flood's "
            f"default, or swap each four bytes. {_USE_NETCDF}"
        )
    with np.errstate(invalid="ignore"):
        flowing = (np.abs(stored) < FILL_ABOVE) & (stored != HD_MISSING) & (stored != 0)
    at_sea = np.flatnonzero(places.field(flowing.reshape(network.shape)) & ~network.land)
    if len(at_sea):
        raise HdPluginError(
            f"{values.path}: has discharge in {len(at_sea):,} cells that are sea in {network.path}, such as "
            f"{network.describe(at_sea[0])}. Set river.network to the map of this run."
        )


def _plausible(values: NDArray[np.float32]) -> int:
    """How many of the float32 ``values`` could be a discharge other than 0, or are the mark of a missing one."""
    least, most = _PLAUSIBLE
    with np.errstate(invalid="ignore"):
        flows = (np.abs(values) > least) & (np.abs(values) < most)
        return int(np.count_nonzero(flows | (values == _MISSING)))
