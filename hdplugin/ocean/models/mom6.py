"""MOM6: the supergrid ``ocean_hgrid.nc`` with a mask or topography beside it, and runoff for the FMS ``data_table``."""

import dataclasses
import re
from pathlib import Path
from typing import ClassVar

import netCDF4
import numpy as np

from ...arrays import Bools, Floats, Ints
from ...errors import HdPluginError, warn
from ...files.coordinates import in_degrees
from ...files.dates import DAY, month_edges
from ...files.netcdf import find_variable, is_netcdf, open_dataset, read_values
from ...files.output import add_variable
from ...files.text import read_text
from ...files.timeaxis import write_time_axis
from ..grid.masks import find_mask, no_mask, read_sea
from ..grid.ocean_grid import WATER_DENSITY, OceanGrid
from ..grid.open_boundaries import beyond_open_boundaries
from ..grid.parts import GridLayout, Parts, Request, fitting, read_area, surface
from ..output.by_time import ByTime
from ..output.linear import at_levels, counted_in_cycle, month_levels
from ..output.records import Records, ReplayPeriod, Written
from ..output.tracer_variables import Per, Tracer, TracerVariable
from ..output.writer import FLUX, STANDARD_NAMES, Files, whole_path

_TOPOGRAPHY = ("ocean_topog.nc", "topog.nc")
_PARAMETERS = ("MOM_parameter_doc.all", "MOM_input", "MOM_override")  # each overrides those before
_SHALLOW = 20  # m; MINIMUM_DEPTH is seldom more than half of this
_PARAMETER = re.compile(
    r"""(?m)^[ \t]*(?:#override[ \t]+)?(MINIMUM_DEPTH|MASKING_DEPTH|TOPO_FILE)[ \t]*=[ \t]*(".*?"|'.*?'|\S*)"""
)
_MAX_PARAMETER_BYTES = 10_000_000
_UNSET = -9999  # MOM6's own default of MASKING_DEPTH
_PLAIN_YEAR = 2001  # any without a leap day
_HEAT = "runoff_hflx"
_HEAT_CAPACITY = 3991.86795711963  # J kg-1 K-1: the default of C_P, by which MOM6 turns heat back into temperature
_LONGEST_ENTRY = 256


def _read(request: Request) -> Parts | None:
    path = request.path
    if not is_netcdf(path):
        return None
    with open_dataset(path) as dataset:
        if not _is_supergrid(dataset):
            return None
        lon, lat = (_cell_centres(find_variable(dataset, name)) for name in ("x", "y"))
        area = _cell_areas(dataset, request.areas)
    parameters = _parameter_files(path.absolute().parent)
    texts = {file: _without_comments(file) for file in parameters}
    limit, topography = _read_parameters(texts)
    names = dict.fromkeys(("ocean_mask.nc", *_TOPOGRAPHY, topography))
    sources = [path.parent / name for name in names if (path.parent / name).is_file()]
    if request.settings.mask:
        sources.insert(0, request.settings.mask)
    sources = sources or [path]
    with open_dataset(sources[0]) as dataset:
        mask = find_mask(dataset, request, lon.shape)
        if mask is None or mask.shape[-2:] != lon.shape:
            raise no_mask(sources[0])
        sea = read_sea(mask, request, 2)[0]
        mask_is_depth = mask.name.lower() == "depth"
    deep = sea
    if mask_is_depth or limit is not None:
        named_first = sorted(sources, key=lambda file: file != path.parent / topography)
        deep = _deep_enough(sea, named_first, limit)
    grid = OceanGrid(path, lon, lat, deep, area, files=(*sources, *parameters))
    former_sea = None if np.array_equal(deep, sea) else sea
    return Parts(grid, former_sea=former_sea, beyond_boundaries=beyond_open_boundaries(texts, deep))


def _is_supergrid(dataset: netCDF4.Dataset) -> bool:
    """It has points at the corners, the faces and the centres of the cells, so an odd number in each direction."""
    x, y = find_variable(dataset, "x"), find_variable(dataset, "y")
    if x is None or y is None:
        return False
    if x.ndim != 2 or x.shape != y.shape or not all(size % 2 and size > 1 for size in x.shape):
        return False
    return x.dimensions == ("nyp", "nxp") or _quarter_areas(dataset) is not None


def _cell_centres(points: netCDF4.Variable) -> Floats:
    return in_degrees(read_values(points)[1::2, 1::2].copy(), points)


def _quarter_areas(dataset: netCDF4.Dataset) -> netCDF4.Variable | None:
    points, quarters = find_variable(dataset, "x"), find_variable(dataset, "area")
    if points is None or quarters is None or quarters.shape != tuple(size - 1 for size in points.shape):
        return None
    return quarters


def _cell_areas(dataset: netCDF4.Dataset, needed: bool) -> Floats | None:
    variable = _quarter_areas(dataset)
    quarters = None if variable is None else read_area(variable, 2, needed)
    if quarters is None:
        return None
    return quarters.reshape(len(quarters) // 2, 2, -1, 2).sum(axis=(1, 3))


def _parameter_files(folder: Path) -> list[Path]:
    """Beside the grid, or above it if it lies in a run's folder INPUT."""
    folders = [folder.parent, folder] if folder.name.upper() == "INPUT" else [folder]
    return [each / name for name in _PARAMETERS for each in folders if (each / name).is_file()]


def _without_comments(file: Path) -> str:
    return re.sub(r"/\*.*?\*/|!.*?$", "", read_text(file, _MAX_PARAMETER_BYTES), flags=re.S | re.M)


def _read_parameters(texts: dict[Path, str]) -> tuple[float | None, str]:
    """The depth down to which cells are land, and the name of the topography, or "".

    MOM6 reads no mask: it makes land of cells no deeper than MASKING_DEPTH, or else than MINIMUM_DEPTH.
    """
    depths = {}
    topography = ""
    for file, text in texts.items():
        for name, value in _PARAMETER.findall(text):
            if name == "TOPO_FILE":
                topography = value.strip("\"'")
                continue
            try:
                depths[name] = float(value.lower().replace("d", "e"))
            except ValueError:
                raise HdPluginError(f"{file}: {name} is {value!r}, which is no number. Correct it.") from None
    if depths.get("MASKING_DEPTH", _UNSET) != _UNSET:
        return depths["MASKING_DEPTH"], topography
    return depths.get("MINIMUM_DEPTH"), topography


def _deep_enough(sea: Bools, sources: list[Path], limit: float | None) -> Bools:
    """``sea`` without the cells that are no deeper than ``limit``, by the first of ``sources`` with depths."""
    for source in sources:
        with open_dataset(source) as dataset:
            found = fitting(dataset, sea.shape, "depth")
            if not found:
                continue
            depth = np.abs(surface(found[0], 2))
        if limit is not None:
            return sea & ~(depth <= limit)
        shallow = (sea & (depth <= _SHALLOW)).sum()
        if shallow:
            warn(
                f"{source}: the mask is guessed from the depth, and {shallow} sea cells are at most {_SHALLOW} m deep. "
                "MOM6 drops runoff on those no deeper than MINIMUM_DEPTH. Put a MOM_input that sets it beside the grid."
            )
        return sea
    if limit and limit > 0:
        warn(
            f"{sources[0]}: has no depths, but MOM6 drops runoff on cells no deeper than {limit:g} m. "
            "Put the topography beside the grid, as topog.nc or under the name in TOPO_FILE."
        )
    return sea


def _area(dataset: netCDF4.Dataset, shape: tuple[int, ...]) -> Floats | None:
    """Of ``ocean_geometry.nc``, which MOM6 writes."""
    found = fitting(dataset, shape, "Ah")
    return surface(found[0], 2) if found else None


GRID = GridLayout(centres=(("geolon", "geolat"),), masks={"wet": "positive"}, area=_area, read=_read)


class Mom6Format(ByTime):
    title = "MOM6"
    fixed_units = FLUX
    usual_name = "runoff"
    calendars: ClassVar = {
        **dict.fromkeys(("proleptic_gregorian", "standard"), "gregorian"),  # FMS's is the proleptic one
        **{"noleap": "noleap", "360_day": "thirty_day", "julian": "julian"},
    }
    has_origin = False

    def _variable_for(self, tracer: Tracer) -> TracerVariable:
        if not tracer.is_temperature:
            raise self._refusal(tracer, "only water and its heat")
        return TracerVariable(_HEAT, "W m-2", Per.AREA, WATER_DENSITY * _HEAT_CAPACITY)

    def files(self, records: Records) -> Files:
        self._require_rows()
        files = super().files(records)
        self._warn_of_cut(whole_path(files[0][0]), _LONGEST_ENTRY - max(map(len, self._entries(""))))
        return files

    def _climatology(self, months: Records) -> Records:
        edges = month_edges(_PLAIN_YEAR, months.period.calendar)
        stamps = month_levels(edges)
        levels = at_levels(months, stamps, _counted_by_date(stamps, months.period))
        return dataclasses.replace(levels, origin=int(edges[0]))

    def define(self, dataset: netCDF4.Dataset, records: Records) -> None:
        grid = ("j", "i")
        time = write_time_axis(dataset, records.time, origin=records.origin)
        falls_short = time[:] % 1 * DAY < records.time.seconds % DAY
        time[:] += np.where(falls_short, 1e-9, 0)  # FMS rounds down to whole seconds
        calendar = self.calendars[records.period.calendar]
        time.setncatts({"calendar": "360_day" if calendar == "thirty_day" else calendar, "cartesian_axis": "T"})
        if records.repeats:
            time.modulo = " "
        for name, count, axis in zip(grid, self.shape, "YX", strict=True):
            index = np.arange(count) + 0.5
            add_variable(dataset, name, (name,), index, long_name="cell index", units="1", cartesian_axis=axis)
        self._add_centres(dataset, ("lon", "lat"), grid)
        self._add_area(dataset, grid, "lon lat")
        about = {"standard_name": STANDARD_NAMES[FLUX], "long_name": "liquid runoff", "coordinates": "lon lat"}
        self._add_records(dataset, self.name, ("time", *grid), units=FLUX, **about)
        self._add_tracers(dataset, ("time", *grid), coordinates="lon lat")

    def volume(self, files: list[Written]) -> float:
        if "modulo" not in files[0].about:
            return super().volume(files)
        return float(files[0].flow @ _counted_by_date(files[0].stamps(), files[0].planned.period))

    def _entries(self, path: str) -> list[str]:
        """The lines of the data_table."""
        fields = [("ICE", "runoff", self.name), ("OCN", "runoff", self.name)]
        if self.tracers:
            fields.append(("ICE", _HEAT, _HEAT))
        path = path.replace('"', '""')
        return [
            f'"{component}", "{field}", "{variable}", "{path}", "none", 1.0' for component, field, variable in fields
        ]

    def advice(self, files: Files) -> str:
        path, records = files[0]
        period = records.period
        lines = [
            f"# {self._covered(files)}",
            "# For data_table; a run with SIS2 reads the entries for ICE, one without it that for OCN:",
        ]
        if len(files) > 1:
            lines.append("# They name the first year only: end each job at New Year, and change it.")
        lines += self._entries(whole_path(path))
        lines.append('# Without SIS2, MOM_input needs BUOY_CONFIG = "data_override".')
        if self.tracers:
            lines += [
                "# For MOM_input, with SIS2 only: without it, this line would make all rivers 0 degrees Celsius.",
                "USE_RIVER_HEAT_CONTENT = True",
                f"# The factor of {_HEAT} is 1.0 for the default C_P; for another it is C_P / {_HEAT_CAPACITY:.3f}.",
            ]
        start = ", ".join(map(str, period.date(period.start).timetuple()[:6]))
        lines += [
            "# For &ocean_solo_nml in input.nml; in &coupler_nml, date_init is called current_date:",
            f"calendar = '{self.calendars[period.calendar]}'",
            f"date_init = {start}",
        ]
        return "\n".join(lines)


def _counted_by_date(stamps: Ints, period: ReplayPeriod) -> Floats:
    """For how long each stamp of a climatology counts. FMS moves dates into a plain year, a leap day to March."""
    plain = month_edges(_PLAIN_YEAR, period.calendar)
    edges = period.month_edges()
    total = np.zeros(len(stamps))
    for month in np.flatnonzero(period.within(edges)):
        start, end = np.clip(edges[month : month + 2], period.start, period.end) - edges[month] + plain[month % 12]
        total += counted_in_cycle(stamps, plain[-1] - plain[0], start, end)
    return total


FORMAT = Mom6Format
