"""FESOM2: its mesh, whose nodes are the cells, and its monthly runoff files."""

from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import netCDF4
import numpy as np

from ...arrays import Bools, Floats, Ints
from ...errors import HdPluginError, warn
from ...files.coordinates import in_degrees
from ...files.netcdf import find_variable, is_netcdf, open_dataset, read_values, require_variable
from ...files.text import read_text
from ...files.timeaxis import write_time_axis
from ...sphere import EARTH_RADIUS_KM
from ..grid.areas import polygon_areas
from ..grid.masks import find_mask, no_mask, read_sea
from ..grid.meshes import mesh_of_nodes
from ..grid.ocean_grid import Mesh, OceanGrid
from ..grid.parts import GridLayout, Parts, Request, fitting, read_area, surface
from ..output.by_position import ByPosition
from ..output.records import Records
from ..output.writer import FLUX, STANDARD_NAMES, YEAR, Files, quoted, whole_path, without_year

MAX_BYTES = 2_000_000_000
_RADIUS_KM = 6367.5  # FESOM's earth
_DIAGNOSTICS = "fesom.mesh.diag.nc"
_NODES = "nod2d.out"
_ELEMENTS = "elem2d.out"
_CAVITIES = ("cavity_nlvls.out", "cavity_elvls.out")  # the first wet level of each node, and of each triangle


@dataclass(frozen=True, eq=False)
class _StoredMesh:
    """What FESOM's files hold. None stands for what they lack."""

    files: tuple[Path, ...]  # the last has the triangles
    lon: Floats  # (node,), degrees
    lat: Floats
    triangles: Floats  # (triangle, 3): nodes from 1
    area: Floats | None = None  # (node,), m2
    nodes_under_ice: Bools | None = None
    triangles_under_ice: Bools | None = None


def _read(request: Request) -> Parts | None:
    """The path is ``fesom.mesh.diag.nc``, or ``nod2d.out`` with ``elem2d.out``, or their folder."""
    path = request.path
    if path.is_dir():
        found = [path / name for name in (_DIAGNOSTICS, _NODES) if (path / name).exists()]
        if not found:
            return None
        path = found[0]
    read = _read_text_mesh if path.suffix == ".out" else _read_netcdf_mesh
    stored = read(path, request.areas)
    if stored is None:
        return None
    corners = _corners(stored)
    area = stored.area
    if request.areas and area is None:
        warn(
            f"{path}: has no cell areas, so they are derived: each node gets a third of its triangles. FESOM's own "
            f"differ, on a coarse mesh by over 1 %, and so would the water it gets. Set ocean.grid to {_DIAGNOSTICS}."
        )
        area = _derived_areas(stored, corners)
    count = len(stored.lon)
    mesh = mesh_of_nodes(corners, count)
    # FESOM drops runoff under an ice shelf. Its front is a coast, and so is the edge of what the user masks.
    idle = ~_unmasked(request, path, count)
    if stored.nodes_under_ice is not None:
        idle |= stored.nodes_under_ice
    rim = mesh.rim.copy()
    rim[mesh.edges[idle[mesh.edges].any(axis=1)]] = True
    sea = np.ones(count, bool)
    grid = OceanGrid(path, stored.lon, stored.lat, sea, area, mesh=Mesh(mesh.edges, rim), idle=idle, files=stored.files)
    return Parts(grid, structured=False, former_mesh=mesh if idle.any() else None)


def _read_text_mesh(path: Path, needs_areas: bool) -> _StoredMesh | None:
    nodes = path.with_name(path.name.replace("elem2d", "nod2d"))
    elements = nodes.with_name(nodes.name.replace("nod2d", "elem2d") if "nod2d" in nodes.name else _ELEMENTS)
    _, lon, lat, _ = _table(nodes, 4).T.copy()
    triangles = _table(elements, 3)
    node_levels, triangle_levels = (nodes.with_name(name) for name in _CAVITIES)
    if not node_levels.exists():
        return _StoredMesh((nodes, elements), lon, lat, triangles)
    nodes_under_ice = _table(node_levels, 1, len(lon)).ravel() > 1
    triangles_under_ice = None
    if needs_areas and triangle_levels.exists():
        triangles_under_ice = _table(triangle_levels, 1, len(triangles)).ravel() > 1
    files = node_levels, triangle_levels, nodes, elements
    return _StoredMesh(files, lon, lat, triangles, None, nodes_under_ice, triangles_under_ice)


def _read_netcdf_mesh(path: Path, needs_areas: bool) -> _StoredMesh | None:
    if not is_netcdf(path):
        return None
    with open_dataset(path) as dataset:
        elements = find_variable(dataset, "elements", "face_nodes", "elem")
        if elements is None or elements.ndim != 2 or 3 not in elements.shape:
            return None
        triangles = read_values(elements)
        if elements.shape[0] == 3:
            triangles = triangles.T
        lon, lat = _node_positions(dataset)
        area = under_ice = None
        areas = find_variable(dataset, "nod_area")
        if areas is not None:
            area = read_area(areas, 1, needs_areas)
            under_ice = surface(areas, 1) == 0
        first_levels = fitting(dataset, lon.shape, "ulevels_nod2D")
        if first_levels:
            under_ice = surface(first_levels[0], 1) > 1
    return _StoredMesh((path,), lon, lat, triangles, area, under_ice)


def _node_positions(dataset: netCDF4.Dataset) -> tuple[Floats, Floats]:
    if "lon" in dataset.variables and "lat" in dataset.variables:
        lon, lat = (in_degrees(read_values(dataset[name]).ravel(), dataset[name]) for name in ("lon", "lat"))
        return lon, lat
    nodes = require_variable(dataset, "nodes", remedy="Give FESOM's mesh file.")
    lon, lat = read_values(nodes).reshape(2, -1)
    if np.abs(lat).max() <= np.pi / 2:  # older releases write radians without saying so
        return np.degrees(lon), np.degrees(lat)
    return lon, lat


def _corners(stored: _StoredMesh) -> Ints:
    """The triangles' nodes from 0, or an error if the parts of the mesh do not fit together."""
    count = len(stored.lon)
    per_node = [each for each in (stored.lat, stored.area, stored.nodes_under_ice) if each is not None]
    is_node = (stored.triangles >= 1) & (stored.triangles <= count)
    if any(len(each) != count for each in per_node) or not is_node.all():
        raise HdPluginError(
            f"{stored.files[-1]}: its triangles or areas do not fit the {count} nodes. Use files of one mesh."
        )
    return stored.triangles.astype(np.int64) - 1


def _derived_areas(stored: _StoredMesh, corners: Ints) -> Floats:
    """Each node gets a third of those of its triangles that are open to the sky."""
    thirds = polygon_areas(stored.lon[corners], stored.lat[corners]) * (_RADIUS_KM / EARTH_RADIUS_KM) ** 2 / 3
    if stored.triangles_under_ice is not None:
        thirds[stored.triangles_under_ice] = 0.0
    elif stored.nodes_under_ice is not None:  # these at least lie under the ice
        thirds[stored.nodes_under_ice[corners].any(axis=1)] = 0.0
    return np.bincount(corners.ravel(), np.repeat(thirds, 3), len(stored.lon)).astype(np.float64)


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
        mask = find_mask(dataset, request, (count,))
        if mask is None:
            raise no_mask(settings.mask or path)
        return read_sea(mask, request, 1)[0]


def _table(path: Path, columns: int, rows: int | None = None) -> Floats:
    """Rows of numbers, after a line with their count unless that is known."""
    lines = read_text(path, MAX_BYTES).strip().splitlines() or [""]
    try:
        count = rows or int(lines.pop(0))
        if any(lines):  # NumPy would warn of an empty table
            values = np.loadtxt(lines, ndmin=2)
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
