"""MITgcm: the grid files that it writes, and plain binary runoff for its package exf."""

import dataclasses
import re
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from ...arrays import Floats, Ints
from ...errors import HdPluginError, unreadable
from ...files.netcdf import MAX_CELLS, attribute, is_netcdf, open_dataset
from ...files.text import read_text
from ..grid import named
from ..grid.masks import find_mask, no_mask, read_sea
from ..grid.ocean_grid import OceanGrid
from ..grid.parts import GridLayout, Parts, Request, surface
from ..output.by_position import ByPosition
from ..output.linear import counted
from ..output.records import Records, ReplayPeriod, Written
from ..output.writer import YEAR, Files, quoted, whole_path, without_year

_WHOLE = "Give the folder in which MITgcm wrote its grid, with all tiles."


def _read(request: Request) -> Parts | None:
    """The path is the folder with ``XC``, ``YC``, ``RAC`` and ``hFacC``, or any ``.data`` or ``.meta`` file in it."""
    path, settings = request.path, request.settings
    if is_netcdf(path):
        return _read_netcdf(request)
    folder = path.parent if path.suffix in (".data", ".meta") else path
    if folder == path and not (path.is_dir() and _tiles(path, "XC")):
        return None
    names = ["XC", "YC", "RAC", "hFacC" if _tiles(folder, "hFacC") or not _tiles(folder, "Depth") else "Depth"]
    names += ["maskInC"] * bool(_tiles(folder, "maskInC"))  # 0 on and beyond open boundaries
    lon, lat, area, wet, *inside = fields = [_top_level(folder, name) for name in names]
    if len({field.shape for field in fields}) > 1:
        raise HdPluginError(f"{folder}: {', '.join(names)} differ in shape. Use files of one run.")
    sea = wet > 0
    if settings.mask:
        with open_dataset(settings.mask) as dataset:
            if (mask := find_mask(dataset, request, lon.shape)) is None or mask.shape[-2:] != lon.shape:
                raise no_mask(settings.mask)
            sea &= read_sea(mask, request, 2)[0]
    elif settings.mask_variable or settings.invert_mask:
        raise HdPluginError(
            f"{folder}: the sea is where {names[3]} is above 0. Set ocean.mask to a NetCDF file with another mask, "
            "or remove ocean.mask_variable and ocean.invert_mask."
        )
    files = [each for name in names for meta in _tiles(folder, name) for each in (meta, meta.with_suffix(".data"))]
    return Parts(OceanGrid(path, lon, lat, sea, area, idle=inside[0] == 0 if inside else None, files=tuple(files)))


def _tiles(folder: Path, name: str) -> list[Path]:
    return sorted(folder.glob(f"{name}.meta")) or sorted(folder.glob(f"{name}.[0-9]*.[0-9]*.meta"))


def _top_level(folder: Path, name: str) -> Floats:
    """A field (y, x) from its one file, or from its tiles."""
    field = None
    for meta in _tiles(folder, name):
        found = re.search(r"dimList\s*=\s*\[([\d,\s]*)\].*?'float(32|64)'", read_text(meta, 1_000_000), re.S)
        sizes = [int(word) for word in re.findall(r"\d{1,9}", found[1])] if found else []
        columns, west, east, rows, south, north = [*sizes, *[0] * 6][:6]
        if not (found and 0 < west <= east <= columns and 0 < south <= north <= rows <= MAX_CELLS / columns):
            raise HdPluginError(f"{meta}: does not give the size and precision of a field. {_WHOLE}")
        field = np.full((rows, columns), np.nan) if field is None else field
        tile = field[south - 1 : north, west - 1 : east]
        try:
            values = np.fromfile(meta.with_suffix(".data"), f">f{int(found[2]) // 8}", tile.size)
        except OSError as error:
            raise unreadable(meta.with_suffix(".data"), error) from None
        if field.shape != (rows, columns) or values.size < tile.size:
            raise HdPluginError(f"{meta.with_suffix('.data')}: is truncated, or of another grid. {_WHOLE}")
        tile[...] = values.reshape(tile.shape)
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

    def files(self, records: Records) -> Files:
        self._require_rows()
        self.dtype = self.dtype.newbyteorder(">")
        period, yearly, self._spacing = records.period, self._yearly(records), self._step(records)
        if records.origin is not None and records.origin > period.start:
            raise HdPluginError(f"{self.path}: MITgcm cannot start before its day 0. Set replay.time_origin earlier.")
        if yearly:  # exf appends the year
            self.path = self.path.with_name(f"{without_year(self.path.name)}_{YEAR}")
        self._warn_of_cut(whole_path(self._path_of(period.years[0])), 128)
        stamps = self._stamps(period)
        seconds = counted(stamps, period.start, period.end)
        if records.repeats:
            mix = records.mix.refit(records.lengths, seconds.reshape(-1, 12).sum(axis=0))
            return [(self.path, records.at(records.time.seconds, mix))]
        first, last = np.searchsorted(stamps, (period.start, period.end), side="right")
        used = np.arange(first - 1, last + 1)
        mix = records.mix.refit(records.lengths, seconds[used])
        if not yearly:
            return [(self.path, records.at(stamps[used], mix))]
        # The records before those that the run uses stay empty.
        instants = records.at(stamps[: last + 1], mix.combine(last + 1, used, used - used[0], np.ones(len(used))))
        years = instants.time.day_keys // 10000
        return [(self._path_of(year), instants[years == year]) for year in np.unique(years[used])]

    def _stamps(self, period: ReplayPeriod) -> Ints:
        """The middles of all records from the year before the period to the year after it."""
        months = period.month_edges(range(period.years.start - 1, period.years.stop + 1))
        if not (step := self._spacing):
            return (months[:-1] + months[1:]) // 2
        return np.arange(months[0] + (period.start + step // 2) % step, months[-1], step)

    def define(self, dataset: Any, records: Records) -> None:
        """The files hold nothing but the records."""

    def volume(self, files: list[Written]) -> float:
        planned = files[0].planned
        stamps = self._stamps(planned.period)
        seconds = counted(stamps, planned.period.start, planned.period.end)
        if planned.repeats:
            return float(files[0].flow @ seconds.reshape(-1, 12).sum(axis=0))
        firsts = np.searchsorted(stamps, [file.planned.time.seconds[0] for file in files])
        return sum(float(file.flow @ seconds[n : n + len(file.flow)]) for n, file in zip(firsts, files, strict=True))

    def advice(self, files: Files) -> str:
        records, yearly = files[0][1], YEAR in self.path.name
        period = records.period
        origin = period.start if records.origin is None else records.origin
        first, zero = (_date_words(period.date(each)) for each in (records.time.seconds[0], origin))
        return "\n".join(
            [
                "# For data.exf; the first three settings hold for all of its files:",
                " &EXF_NML_01",
                f"  exf_iprec = {8 * self.dtype.itemsize},",
                f"  useExfYearlyFields = {'.TRUE.' if yearly else '.FALSE.'},",
                "  useExfCheckRange = .FALSE.,",  # it stops at 1e-6 m/s
                " /",
                " &EXF_NML_02",
                f"  runofffile = {quoted(whole_path(self.path).removesuffix(f'_{YEAR}'))},",
                f"  runoffperiod = {-12 if records.repeats else self._spacing or -1}.,",
                f"  runoffstartdate1 = {first[0]},",
                f"  runoffstartdate2 = {first[1]},",
                "  runoffRepCycle = 0.,",
                " /",
                "# If built with USE_EXF_INTERPOLATION, set runoff_interpMethod = 0 in EXF_NML_04.",
                f"# For data.cal. The rivers begin at startTime = {period.start - origin}. in data:",
                " &CAL_NML",
                f"  TheCalendar = '{self.calendars[period.calendar]}',",
                f"  startDate_1 = {zero[0]},",
                f"  startDate_2 = {zero[1]},",
                " /",
            ]
        )


def _date_words(date: Any) -> tuple[str, str]:
    return f"{date.year:04d}{date.month:02d}{date.day:02d}", f"{date.hour:02d}{date.minute:02d}{date.second:02d}"


FORMAT = MitgcmFormat
