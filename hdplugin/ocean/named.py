"""Grids in one NetCDF file, found by the names of their variables: NEMO, ROMS and CROCO, ICON, SCRIP, plain CF."""

import dataclasses
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Floats
from ..config.ocean import OceanSettings
from ..errors import HdPluginError
from ..files.netcdf import attribute, check_readable, find_variable, open_dataset, read_values
from .grid import OceanGrid
from .parts import Parts, degrees, find_mask, no_mask, read_area, read_sea, surface

_CENTRES = (
    ("glamt", "gphit"),
    ("lon_rho", "lat_rho"),
    ("clon", "clat"),
    ("grid_center_lon", "grid_center_lat"),
    ("geolon", "geolat"),
    ("tlong", "tlat"),
    ("nav_lon", "nav_lat"),
    ("nav_lon_grid_T", "nav_lat_grid_T"),
    ("lon", "lat"),
    ("longitude", "latitude"),
)
_MODELS = {"lon_rho": "roms", "glamt": "nemo", "nav_lon": "nemo"}
_AREAS = ("cell_area", "areacello", "area", "grid_area", "tarea", "area_t", "e1e2t")


def read(path: Path, settings: OceanSettings, areas: bool) -> Parts:
    with open_dataset(path) as dataset:
        x, y = _centres(dataset, settings.mask_variable)
        rectilinear = x.ndim == 1 and x.dimensions != y.dimensions
        rank = min(x.ndim, 2)
        lon, lat = degrees(surface(x, rank), x), degrees(surface(y, rank), y)
        if rectilinear:
            check_readable(x, lon.size * lat.size)
            lon, lat = np.meshgrid(lon, lat)
        elif lon.shape != lat.shape:
            raise HdPluginError(f"{path}: {x.name} and {y.name} differ in shape. Give both at the cell centres.")
        with open_dataset(settings.mask) if settings.mask else nullcontext(dataset) as masks:
            if (mask := find_mask(masks, settings.mask_variable, lon.shape)) is None:
                raise no_mask(settings.mask or path)
            sea, unmarked = read_sea(mask, lon.ndim)
            if rectilinear and mask.dimensions[-2:] == (*x.dimensions, *y.dimensions):
                lon, lat = lon.T.copy(), lat.T.copy()
            if sea.shape != lon.shape:
                raise HdPluginError(f"{settings.mask or path}: {mask.name} is transposed. Store it as the grid is.")
            if settings.mask:
                _check_same_place(masks, lat, path)
            measure = attribute(mask, "cell_measures").partition("area:")[2].split()[:1]
        area = _area(dataset, measure, lon.shape, areas)
        levels = len(dataset.dimensions.get("s_rho", ()))
        grid = OceanGrid(path, lon, lat, sea, area, unmarked=unmarked, model=_MODELS.get(x.name, ""), levels=levels)
        grid = _unflatten(dataset, grid)
        parts = Parts(grid, grid.lon.ndim == 2 and (rectilinear or 1 not in grid.shape), None, *_nemo_seams(dataset))
        if not parts.structured or (areas and area is None):
            parts.corners = _corners(dataset, x, y, lon.shape)
        return parts


def _centres(dataset: Any, mask_name: str | None) -> tuple[Any, Any]:
    def marked(names: list[str], units: str, standard_name: str) -> Any:
        for variable in (dataset[name] for name in names if name in dataset.variables):
            said = attribute(variable, "units").lower().replace("degree_", "degrees_")
            if variable.ndim and (said.startswith(units) or attribute(variable, "standard_name") == standard_name):
                return variable
        return None

    mask = find_variable(dataset, mask_name) if mask_name else None
    own = [*attribute(mask, "coordinates").split(), *mask.dimensions] if mask is not None else []
    by_attributes = [
        (marked(names, "degrees_e", "longitude"), marked(names, "degrees_n", "latitude"))
        for names in (own, list(dataset.variables))
    ]
    by_name = [(find_variable(dataset, lon), find_variable(dataset, lat)) for lon, lat in _CENTRES]
    for x, y in (*by_name[:5], by_attributes[0], *by_name[5:], by_attributes[1]):
        if x is not None and y is not None and x.ndim == y.ndim > 0:
            return x, y
    raise HdPluginError(
        f"{dataset.filepath()}: no longitudes and latitudes were recognised. Set ocean.grid to the model's grid file, "
        "and ocean.mask to this one if it holds the mask."
    )


def _check_same_place(masks: Any, lat: Floats, grid: Path) -> None:
    """A mask file that has latitudes must have the grid's, or it may be upside down."""
    variable = find_variable(masks, *(name for _, name in _CENTRES))
    if variable is not None and variable.shape[-lat.ndim :] in (lat.shape, lat.shape[:1]):
        theirs = degrees(surface(variable, min(variable.ndim, lat.ndim)), variable)
        if (np.abs(theirs.T - lat.T) < 0.01).mean() < 0.5:
            raise HdPluginError(f"{masks.filepath()}: its latitudes are not those of {grid}. Give that grid's mask.")


def _area(dataset: Any, measure: list[str], shape: tuple[int, ...], needed: bool) -> Floats | None:
    def fitting(*names: str) -> list[Any]:
        found = (find_variable(dataset, name) for name in names)
        return [variable for variable in found if variable is not None and variable.shape[-len(shape) :] == shape]

    if len(sides := fitting("e1t", "e2t")) == 2:
        return surface(sides[0], 2) * surface(sides[1], 2)
    if len(inverse := fitting("pm", "pn")) == 2:
        with np.errstate(divide="ignore"):
            return 1 / (surface(inverse[0], 2) * surface(inverse[1], 2))
    standard = [name for name, each in dataset.variables.items() if attribute(each, "standard_name") == "cell_area"]
    found = fitting(*measure, *standard, *_AREAS)
    return read_area(found[0], len(shape), needed) if found else None


def _corners(dataset: Any, x: Any, y: Any, shape: tuple[int, ...]) -> tuple[Floats, Floats] | None:
    corners = []
    for centre in (x, y):
        names = attribute(centre, "bounds"), centre.name.replace("center", "corner"), f"{centre.name}_vertices"
        found = [dataset[name] for name in names if name in dataset.variables and dataset[name].shape[:-1] == shape]
        if not found or found[0].shape[-1] < 3:
            return None
        corners.append(degrees(read_values(found[0]), found[0] if attribute(found[0], "units") else centre))
    return corners[0], corners[1]


def _unflatten(dataset: Any, grid: OceanGrid) -> OceanGrid:
    """SCRIP stores every grid flat, with its shape in ``grid_dims``, x first."""
    sizes = find_variable(dataset, "grid_dims")
    if sizes is None or sizes.size != 2 or grid.lon.ndim != 1:
        return grid
    columns, rows = read_values(sizes).ravel()
    if min(rows, columns) < 1 or rows * columns != grid.lon.size:
        raise HdPluginError(f"{grid.path}: grid_dims does not give its {grid.lon.size} cells. Mend it.")
    fields = {name: value for name, value in vars(grid).items() if np.shape(value) == grid.shape and name != "files"}
    return dataclasses.replace(grid, **{name: value.reshape(int(rows), -1) for name, value in fields.items()})


def _nemo_seams(dataset: Any) -> tuple[bool, bool]:
    """Whether NEMO declares the grid periodic, and folded about a T point."""
    if (variable := find_variable(dataset, "jperio")) is not None and variable.size == 1:
        kind = read_values(variable).item()
        return kind in (1, 4, 6, 7), kind in (3, 4)
    return attribute(dataset, "Iperio") == "1", attribute(dataset, "NFtype") == "T"
