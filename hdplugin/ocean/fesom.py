"""FESOM2: ``fesom.mesh.diag.nc``, or ``nod2d.out`` with ``elem2d.out``. The cells are the nodes, and all are sea."""

from pathlib import Path

import numpy as np

from ..arrays import Floats
from ..errors import HdPluginError, warn
from ..files.netcdf import find_variable, open_dataset, read_values, require_variable
from ..files.text import read_text
from .areas import polygon_areas
from .grid import OceanGrid
from .parts import GridLayout, Parts, Request, degrees, read_area
from .seams import mesh_of_nodes

MAX_BYTES = 2_000_000_000
_DIAGNOSTICS, _NODES, _ELEMENTS = "fesom.mesh.diag.nc", "nod2d.out", "elem2d.out"


def _read(request: Request) -> Parts | None:
    """The path is one of those files or their folder."""
    path, areas = request.path, request.areas
    if path.is_dir():
        found = [path / name for name in (_DIAGNOSTICS, _NODES) if (path / name).exists()]
        if not found:
            raise HdPluginError(f"{path}: a folder without OASIS or FESOM files. Set ocean.grid to the grid file.")
        path = found[0]
    area = None
    files: tuple[Path, ...] = (path,)
    if path.suffix == ".out":
        nodes = path.with_name(path.name.replace("elem2d", "nod2d"))
        elements = nodes.with_name(nodes.name.replace("nod2d", "elem2d") if "nod2d" in nodes.name else _ELEMENTS)
        _, lon, lat, _ = _table(nodes, 4).T.copy()
        triangles, files = _table(elements, 3), (nodes, elements)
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
    sizes = {len(each) for each in (lon, lat, area) if each is not None}
    if len(sizes) > 1 or not ((triangles >= 1) & (triangles <= len(lon))).all():
        raise HdPluginError(
            f"{files[-1]}: its triangles or areas do not fit the {len(lon)} nodes. Use files of one mesh."
        )
    corners = triangles.astype(np.int64) - 1
    if areas and area is None:
        warn(f"{path}: has no cell areas, so they are derived: each node gets a third of its triangles.")
        thirds = np.repeat(polygon_areas(lon[corners], lat[corners]) / 3, 3)
        area = np.bincount(corners.ravel(), thirds, len(lon)).astype(np.float64)
    mesh = mesh_of_nodes(corners, len(lon))
    return Parts(OceanGrid(path, lon, lat, np.ones(len(lon), bool), area, mesh=mesh, files=files), structured=False)


def _table(path: Path, columns: int) -> Floats:
    """A count, then that many rows of numbers."""
    count, _, body = read_text(path, MAX_BYTES).strip().partition("\n")
    try:
        values = np.loadtxt(body.splitlines() or ["x"], ndmin=2)
        if values.shape == (int(count), columns) and np.isfinite(values).all():
            return values
    except ValueError:
        pass
    raise HdPluginError(
        f"{path}: is not a count followed by that many rows of {columns} numbers. Give FESOM's own, whole mesh file."
    )


GRID = GridLayout(read=_read)
