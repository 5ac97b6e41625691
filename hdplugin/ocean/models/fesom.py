"""FESOM2: its mesh, whose nodes are the cells, and its monthly runoff files."""

from pathlib import Path
from typing import ClassVar

import netCDF4
import numpy as np

from ...arrays import Bools, Floats
from ...errors import HdPluginError, warn
from ...files.netcdf import find_variable, is_netcdf, open_dataset, read_values, require_variable
from ...files.text import read_text
from ...files.timeaxis import write_time_axis
from ...sphere import EARTH_RADIUS_KM
from ..grid.areas import polygon_areas
from ..grid.masks import find_mask, no_mask, read_sea
from ..grid.ocean_grid import Mesh, OceanGrid
from ..grid.parts import GridLayout, Parts, Request, degrees, fitting, read_area, surface
from ..grid.seams import mesh_of_nodes
from ..output.by_position import ByPosition
from ..output.records import Records
from ..output.writer import FLUX, STANDARD_NAMES, YEAR, Files, quoted, whole_path, without_year

MAX_BYTES = 2_000_000_000
_RADIUS_KM = 6367.5
_DIAGNOSTICS, _NODES, _ELEMENTS = "fesom.mesh.diag.nc", "nod2d.out", "elem2d.out"
_CAVITIES = ("cavity_nlvls.out", "cavity_elvls.out")  # the first wet level of each node, and of each triangle


def _read(request: Request) -> Parts | None:
    """The path is ``fesom.mesh.diag.nc``, or ``nod2d.out`` with ``elem2d.out``, or their folder."""
    path, areas = request.path, request.areas
    if path.is_dir():
        found = [path / name for name in (_DIAGNOSTICS, _NODES) if (path / name).exists()]
        if not found:
            return None
        path = found[0]
    area = covered = roofed = None
    files: tuple[Path, ...] = (path,)
    if path.suffix == ".out":
        nodes = path.with_name(path.name.replace("elem2d", "nod2d"))
        elements = nodes.with_name(nodes.name.replace("nod2d", "elem2d") if "nod2d" in nodes.name else _ELEMENTS)
        _, lon, lat, _ = _table(nodes, 4).T.copy()
        triangles, files = _table(elements, 3), (nodes, elements)
        cavities = [nodes.with_name(name) for name in _CAVITIES]
        if cavities[0].exists():
            covered = _table(cavities[0], 1, len(lon)).ravel() > 1
            roofed = _table(cavities[1], 1, len(triangles)).ravel() > 1 if areas and cavities[1].exists() else None
            files = (*cavities, *files)
    elif not is_netcdf(path):
        return None
    else:
        with open_dataset(path) as dataset:
            variable = find_variable(dataset, "elements", "face_nodes", "elem")
            if variable is None or variable.ndim != 2 or 3 not in variable.shape:
                return None
            triangles = read_values(variable).T if variable.shape[0] == 3 else read_values(variable)
            if "lon" in dataset.variables and "lat" in dataset.variables:
                lon, lat = (degrees(read_values(dataset[name]).ravel(), dataset[name]) for name in ("lon", "lat"))
            else:
                lon, lat = read_values(require_variable(dataset, "nodes", remedy="Give FESOM's mesh file.")).reshape(
                    2, -1
                )
                if np.abs(lat).max() <= np.pi / 2:  # older releases write radians without saying so
                    lon, lat = np.degrees(lon), np.degrees(lat)
            if (variable := find_variable(dataset, "nod_area")) is not None:
                area = read_area(variable, 1, areas)
                covered = surface(variable, 1) == 0
            if levels := fitting(dataset, lon.shape, "ulevels_nod2D"):
                covered = surface(levels[0], 1) > 1
    sizes = {len(each) for each in (lon, lat, area, covered) if each is not None}
    if len(sizes) > 1 or not ((triangles >= 1) & (triangles <= len(lon))).all():
        raise HdPluginError(
            f"{files[-1]}: its triangles or areas do not fit the {len(lon)} nodes. Use files of one mesh."
        )
    corners = triangles.astype(np.int64) - 1
    if areas and area is None:
        warn(
            f"{path}: has no cell areas, so they are derived: each node gets a third of its triangles. FESOM's own "
            f"differ, on a coarse mesh by over 1 %, and so would the water it gets. Set ocean.grid to {_DIAGNOSTICS}."
        )
        if roofed is None and covered is not None:  # these at least lie under the ice
            roofed = covered[corners].sum(axis=1) > 0
        open_water = polygon_areas(lon[corners], lat[corners]) * (_RADIUS_KM / EARTH_RADIUS_KM) ** 2
        thirds = np.repeat(open_water / 3 * (roofed is None or ~roofed), 3)
        area = np.bincount(corners.ravel(), thirds, len(lon)).astype(np.float64)
    mesh = mesh_of_nodes(corners, len(lon))
    # FESOM drops runoff under an ice shelf. Its front is a coast, and so is the edge of what the user masks.
    idle = ~_unmasked(request, path, len(lon)) | (covered is not None and covered)
    rim = mesh.rim.copy()
    rim[mesh.edges[idle[mesh.edges].any(axis=1)]] = True
    grid = OceanGrid(path, lon, lat, np.ones(len(lon), bool), area, mesh=Mesh(mesh.edges, rim), idle=idle, files=files)
    return Parts(grid, structured=False, former={"mesh": mesh} if idle.any() else {})


def _unmasked(request: Request, path: Path, count: int) -> Bools:
    """All nodes are sea, but the user's mask may keep rivers from some."""
    settings = request.settings
    if not (settings.mask or settings.mask_variable or settings.invert_mask):
        return np.ones(count, dtype=bool)
    if not (settings.mask or (settings.mask_variable and is_netcdf(path))):
        raise HdPluginError(
            f"{path}: holds no mask, as all its nodes are sea. Set ocean.mask to a NetCDF file with a value for each "
            "node, or remove ocean.mask_variable and ocean.invert_mask."
        )
    with open_dataset(settings.mask or path) as dataset:
        if (mask := find_mask(dataset, request, (count,))) is None:
            raise no_mask(settings.mask)
        return read_sea(mask, request, 1)[0]


def _table(path: Path, columns: int, rows: int | None = None) -> Floats:
    """Rows of numbers, after a line with their count unless that is known."""
    lines = read_text(path, MAX_BYTES).strip().splitlines() or [""]
    try:
        count = rows or int(lines.pop(0))
        values = np.loadtxt(lines if any(lines) else ["x"], ndmin=2)
        if values.shape == (count, columns) and np.isfinite(values).all():
            return values
    except ValueError:
        pass
    what = f"{rows} rows" if rows else "a count followed by that many rows"
    raise HdPluginError(f"{path}: is not {what} of {columns} numbers. Give FESOM's own, whole mesh file.")


GRID = GridLayout(read=_read)


class FesomFormat(ByPosition):
    """Twelve records a file, each held for its month."""

    title = "FESOM"
    usual_name = "runoff"
    fixed_name = True
    calendars: ClassVar = {"proleptic_gregorian": ".true.", "standard": ".true.", "noleap": ".false."}  # leap years

    def files(self, records: Records) -> Files:
        self._require_mesh()
        if records.step:
            raise HdPluginError(
                f"{self.path}: FESOM reads one record a month, but these are no months. "
                "Set replay.mean to monthly or climatology."
            )
        pattern = self._pattern(records)
        if records.repeats:
            return [(pattern, records)]
        return self._whole_years(records, pattern)

    def _pattern(self, records: Records) -> Path:
        """Several years need a file each, and FESOM expects the year at the end of the name."""
        several_years = len(records.period.years) > 1 and not records.repeats
        yearly = self._yearly(records) or several_years
        if not yearly or self.path.name.endswith(f"{YEAR}.nc"):
            return self.path
        return self.path.with_name(f"{without_year(self.path.name.removesuffix('.nc'))}_{YEAR}.nc")

    def define(self, dataset: netCDF4.Dataset, records: Records) -> None:
        write_time_axis(dataset, records.time)
        self._add_centres(dataset, ("lon", "lat"), ("nod2",))
        self._add_area(dataset, ("nod2",), "lon lat")
        about = {"standard_name": STANDARD_NAMES[FLUX], "long_name": "runoff flux", "coordinates": "lon lat"}
        self._add_records(dataset, self.name, ("time", "nod2"), units=FLUX, **about)

    def advice(self, files: Files) -> str:
        period = files[0][1].period
        pattern = self._pattern(files[0][1])
        lines = ["! For namelist.forcing and namelist.config.", f"! The rivers begin on {period.label(period.start)}."]
        if len(files) > 1:
            lines.append("! End each job at New Year: one that runs through it takes January from the year before.")
        lines += [
            "&nam_sbc",
            "   runoff_data_source = 'Dai09'",
            f"   runoff_climatology = {'.false.' if YEAR in pattern.name else '.true.'}",
            f"   nm_runoff_file = {quoted(whole_path(pattern).removesuffix(f'{YEAR}.nc'))}",
            "   use_runoff_mapper = .false.",
            "/",
            "&calendar",
            f"   include_fleapyear = {self.calendars[period.calendar]}",
            "/",
        ]
        return "\n".join(lines)


FORMAT = FesomFormat
