"""MITgcm: the grid files that it writes, and plain binary runoff for its package exf."""

import dataclasses
import re
from pathlib import Path
from typing import ClassVar

import cftime
import netCDF4
import numpy as np

from ...arrays import Bools, Floats, Ints
from ...config.replay import ReplaySettings
from ...errors import HdPluginError, unreadable
from ...files.dates import DAY
from ...files.netcdf import MAX_CELLS, attribute, is_netcdf, open_dataset
from ...files.text import read_text
from ..grid import named
from ..grid.masks import find_mask, no_mask, read_sea
from ..grid.ocean_grid import OceanGrid
from ..grid.parts import GridLayout, Parts, Request, surface
from ..output.by_position import ByPosition
from ..output.linear import Passage, counted, surroundings_of
from ..output.mix import Mix
from ..output.records import Records, ReplayPeriod, Written
from ..output.tracer_variables import Per, Tracer, TracerVariable
from ..output.writer import YEAR, Files, in_year, quoted, whole_path, without_year

_WHOLE = "Give the folder in which MITgcm wrote its grid, with all tiles."
_INSIDE = "maskInC"  # 0 on and beyond open boundaries
_MAX_META_BYTES = 1_000_000
_LONGEST_PATH = 128
_MONTHS = -1  # as runoffperiod
_MEAN_YEAR = -12  # likewise


def _read(request: Request) -> Parts | None:
    """The path is the folder with ``XC``, ``YC``, ``RAC`` and ``hFacC``, or any ``.data`` or ``.meta`` file in it."""
    path = request.path
    if is_netcdf(path):
        return _read_netcdf(request)
    if path.suffix in (".data", ".meta"):
        folder = path.parent
    elif path.is_dir() and _tiles(path, "XC"):
        folder = path
    else:
        return None
    has_only_depth = _tiles(folder, "Depth") and not _tiles(folder, "hFacC")
    wet_name = "Depth" if has_only_depth else "hFacC"
    names = ["XC", "YC", "RAC", wet_name]
    if _tiles(folder, _INSIDE):
        names.append(_INSIDE)
    fields = {name: _top_level(folder, name) for name in names}
    if len({field.shape for field in fields.values()}) > 1:
        raise HdPluginError(f"{folder}: {', '.join(names)} differ in shape. Use files of one run.")
    sea = fields[wet_name] > 0
    settings = request.settings
    if settings.mask:
        sea &= _users_mask(request, settings.mask, sea.shape)
    elif settings.mask_variable or settings.invert_mask:
        raise HdPluginError(
            f"{folder}: the sea is where {wet_name} is above 0. Set ocean.mask to a NetCDF file with another mask, "
            "or remove ocean.mask_variable and ocean.invert_mask."
        )
    idle = fields[_INSIDE] == 0 if _INSIDE in fields else None
    metas = [meta for name in names for meta in _tiles(folder, name)]
    files = tuple(file for meta in metas for file in (meta, meta.with_suffix(".data")))
    return Parts(OceanGrid(path, fields["XC"], fields["YC"], sea, fields["RAC"], idle=idle, files=files))


def _users_mask(request: Request, path: Path, shape: tuple[int, ...]) -> Bools:
    with open_dataset(path) as dataset:
        mask = find_mask(dataset, request, shape)
        if mask is None or mask.shape[-2:] != shape:
            raise no_mask(path)
        return read_sea(mask, request, 2)[0]


def _tiles(folder: Path, name: str) -> list[Path]:
    return sorted(folder.glob(f"{name}.meta")) or sorted(folder.glob(f"{name}.[0-9]*.[0-9]*.meta"))


@dataclasses.dataclass(frozen=True)
class _Tile:
    """What a ``.meta`` file says."""

    whole: tuple[int, int]  # the rows and columns of the grid
    part: tuple[slice, slice]  # those of the tile
    dtype: str


def _describe_tile(meta: Path) -> _Tile:
    """Its dimList has the size and the tile's first and last index, from 1, for x and then for y."""
    found = re.search(r"dimList\s*=\s*\[([\d,\s]*)\].*?'float(32|64)'", read_text(meta, _MAX_META_BYTES), re.S)
    sizes = [int(word) for word in re.findall(r"\d{1,9}", found[1])] if found else []
    if found and len(sizes) >= 6:
        columns, west, east, rows, south, north = sizes[:6]
        lies_inside = 0 < west <= east <= columns and 0 < south <= north <= rows
        if lies_inside and rows * columns <= MAX_CELLS:
            return _Tile((rows, columns), (slice(south - 1, north), slice(west - 1, east)), f">f{int(found[2]) // 8}")
    raise HdPluginError(f"{meta}: does not give the size and precision of a field. {_WHOLE}")


def _top_level(folder: Path, name: str) -> Floats:
    """A field (y, x) from its one file, or from its tiles."""
    field = None
    for meta in _tiles(folder, name):
        tile = _describe_tile(meta)
        if field is None:
            field = np.full(tile.whole, np.nan)
        part = field[tile.part]
        data = meta.with_suffix(".data")
        try:
            values = np.fromfile(data, tile.dtype, part.size)
        except OSError as error:
            raise unreadable(data, error) from None
        if field.shape != tile.whole or values.size < part.size:
            raise HdPluginError(f"{data}: is truncated, or of another grid. {_WHOLE}")
        part[...] = values.reshape(part.shape)
    if field is None:
        raise HdPluginError(f"{folder}: has no {name}.meta. {_WHOLE}")
    return field


def _read_netcdf(request: Request) -> Parts | None:
    """The ``grid.nc`` of the package mnc. Other files have an ``xc`` too, in metres, so its names are not shared."""
    with open_dataset(request.path) as dataset:
        areas = [name for name in ("rA", "RAC") if name in dataset.variables]
        if not (areas and {"XC", "YC"} <= dataset.variables.keys()):
            return None
        whole = attribute(dataset, "Ny"), attribute(dataset, "Nx")
    own = GridLayout(
        centres=(("XC", "YC"),),
        masks={"hfacc": "positive"},
        area=lambda file, shape: surface(file[areas[0]], len(shape)),
    )
    parts = named.read(dataclasses.replace(request, layouts=[own, *request.layouts]))
    if all(whole) and whole != tuple(map(str, parts.grid.shape)):
        raise HdPluginError(f"{request.path}: is one tile of a grid of {' x '.join(whole)}. Join the tiles first.")
    return parts


GRID = GridLayout(read=_read)


class MitgcmFormat(ByPosition):
    """exf interpolates linearly between records that are one period apart, or lie in the middle of each month."""

    title = "MITgcm"
    as_speed = True
    fixed_name = True
    time_name = None
    calendars: ClassVar = {
        **dict.fromkeys(("proleptic_gregorian", "standard"), "gregorian"),
        **{"noleap": "noLeapYear", "360_day": "model"},
    }
    has_origin = True

    def __init__(self, settings: ReplaySettings, ocean: OceanGrid, linked: Ints, places: Ints, units: str) -> None:
        super().__init__(settings, ocean, linked, places, units)
        self._require_rows()
        self.dtype = self.dtype.newbyteorder(">")
        if YEAR in self.path.name:  # exf appends the year
            self.path = self.path.with_name(f"{without_year(self.path.name)}_{YEAR}")

    def _variable_for(self, tracer: Tracer) -> TracerVariable:
        if not tracer.is_temperature:
            raise self._refusal(tracer, "only water and its temperature")
        self._warn_of_cut(whole_path(self.tracer_path(in_year(self.path, 0))), _LONGEST_PATH)
        return TracerVariable("runoftemp", "degC", Per.WATER)

    def tracer_path(self, path: Path) -> Path:
        return path.with_name(f"temperature_{path.name}")

    def files(self, records: Records) -> Files:
        period = records.period
        yearly = self._yearly(records)
        if records.origin is not None and records.origin > period.start:
            raise HdPluginError(f"{self.path}: MITgcm cannot start before its day 0. Set replay.time_origin earlier.")
        self._warn_of_cut(whole_path(in_year(self.path, period.years[0])), _LONGEST_PATH)
        stamps = self._all_stamps(records)
        if records.repeats:
            seconds = counted(stamps, period.start, period.end)
            mix = records.mix.refit(records.lengths, seconds.reshape(-1, 12).sum(axis=0))
            return [(self.path, records.at(records.time.seconds, mix))]
        known = _with_neighbours(records, stamps)
        used = _around(stamps, period.start, period.end)
        mix = known.mix[np.searchsorted(known.time.seconds, stamps[used])]
        last = used[-1]
        if not yearly:
            return [(self.path, records.at(stamps[used], mix))]
        # The records before those that the run uses stay empty.
        instants = records.at(stamps[: last + 1], mix.combine(last + 1, used, used - used[0], np.ones(len(used))))
        years = instants.time.day_keys // 10000
        return [(in_year(self.path, year), instants[years == year]) for year in np.unique(years[used])]

    def _all_stamps(self, records: Records) -> Ints:
        step = self._step(records)
        return _stamps(records.period, step, records.bounds[0, 0] + (step or 0) // 2)

    def surroundings(self, records: Records, planned: list[Records]) -> list[Mix]:
        if records.repeats:
            return super().surroundings(records, planned)
        known = _with_neighbours(records, self._all_stamps(records))
        return surroundings_of(known, records.bounds[0, 0], records.bounds[-1, 1], planned)

    def define(self, dataset: netCDF4.Dataset, records: Records) -> None:
        """The files hold nothing but the records."""

    def volume(self, files: list[Written]) -> float:
        [passage] = self.passages([file.planned for file in files])
        flow = np.concatenate([file.flow for file in files])
        return float(flow[passage.records] @ counted(passage.stamps, passage.start, passage.end))

    def passages(self, planned: list[Records]) -> list[Passage]:
        period = planned[0].period
        stamps = _stamps(period, _spacing(planned), planned[0].time.seconds[0])
        if planned[0].repeats:
            return [Passage(stamps, np.arange(len(stamps)) % 12, period.start, period.end)]
        first = np.searchsorted(stamps, planned[0].time.seconds[0])
        count = sum(len(records.time) for records in planned)
        return [Passage(stamps[first : first + count], np.arange(count), period.start, period.end)]

    def advice(self, files: Files) -> str:
        planned = [records for _, records in files]
        period = planned[0].period
        origin = period.start if planned[0].origin is None else planned[0].origin
        first_day, first_time = _date_words(period.date(planned[0].time.seconds[0]))
        zero_day, zero_time = _date_words(period.date(origin))
        spacing = _MEAN_YEAR if planned[0].repeats else _spacing(planned) or _MONTHS
        lines = [
            "# For data.exf; the first three settings hold for all of its files:",
            " &EXF_NML_01",
            f"  exf_iprec = {8 * self.dtype.itemsize},",
            f"  useExfYearlyFields = {'.TRUE.' if YEAR in self.path.name else '.FALSE.'},",
            "  useExfCheckRange = .FALSE.,",  # it stops at 1e-6 m/s
            " /",
            " &EXF_NML_02",
            f"  runofffile = {_as_exf_names(self.path)},",
        ]
        if self.tracers:
            lines.insert(0, "# Define ALLOW_RUNOFTEMP in EXF_OPTIONS.h, and compile again.")
            lines.append(f"  runoftempfile = {_as_exf_names(self.tracer_path(self.path))},")
        lines += [
            f"  runoffperiod = {spacing}.,",
            f"  runoffstartdate1 = {first_day},",
            f"  runoffstartdate2 = {first_time},",
            "  runoffRepCycle = 0.,",
            " /",
            "# If built with USE_EXF_INTERPOLATION, set runoff_interpMethod = 0 in EXF_NML_04.",
            f"# For data.cal. The rivers begin at startTime = {period.start - origin}. in data:",
            " &CAL_NML",
            f"  TheCalendar = '{self.calendars[period.calendar]}',",
            f"  startDate_1 = {zero_day},",
            f"  startDate_2 = {zero_time},",
            " /",
        ]
        return "\n".join(lines)


def _with_neighbours(records: Records, stamps: Ints) -> Records:
    """All of ``records``, also beyond their period, at those ``stamps`` that exf would use for them."""
    start, end = records.bounds[0, 0], records.bounds[-1, 1]
    known = _around(stamps, start, end)
    return records.at(stamps[known], records.mix.refit(records.lengths, counted(stamps, start, end)[known]))


def _around(stamps: Ints, start: int, end: int) -> Ints:
    """The positions of those between which exf interpolates from ``start`` to ``end``."""
    first, last = np.searchsorted(stamps, (start, end), side="right")
    return np.arange(first - 1, last + 1)


def _stamps(period: ReplayPeriod, spacing: int | None, one_of_them: int) -> Ints:
    """The middles of all records from the year before the period to the year after it. No spacing means months."""
    months = period.month_edges(range(period.years.start - 1, period.years.stop + 1))
    if spacing is None:
        return (months[:-1] + months[1:]) // 2
    return np.arange(months[0] + one_of_them % spacing, months[-1], spacing)


def _spacing(planned: list[Records]) -> int | None:
    """The seconds between the records of the files; None for months."""
    stamps = np.concatenate([records.time.seconds[:2] for records in planned])
    spacing = int(stamps[1] - stamps[0])
    return spacing if spacing <= DAY else None


def _as_exf_names(path: Path) -> str:
    return quoted(whole_path(path).removesuffix(f"_{YEAR}"))


def _date_words(date: cftime.datetime) -> tuple[str, str]:
    return f"{date.year:04d}{date.month:02d}{date.day:02d}", f"{date.hour:02d}{date.minute:02d}{date.second:02d}"


FORMAT = MitgcmFormat
