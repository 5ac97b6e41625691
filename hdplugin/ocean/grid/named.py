"""Grids in one NetCDF file, found by the names of their variables: a model's own, SCRIP's or plain CF's."""

import dataclasses
from contextlib import nullcontext
from typing import Any

import numpy as np

from ...arrays import Floats
from ...errors import HdPluginError
from ...files.coordinates import in_degrees, is_rotated, marked_degrees
from ...files.netcdf import attribute, check_readable, find_variable, open_dataset, read_values
from .masks import find_mask, no_mask, read_sea
from .ocean_grid import OceanGrid
from .parts import GridLayout, Parts, Request, fitting, read_area, surface

PLAIN = GridLayout(
    centres=(("grid_center_lon", "grid_center_lat"),),
    other_centres=(("tlong", "tlat"), ("lon", "lat"), ("longitude", "latitude")),
    masks=dict.fromkeys(("grid_imask", "mask", "sea_mask", "ocean_mask", "kmt", "sftof"), "positive"),
    fallbacks=dict.fromkeys(("bathy", "deptho", "depth"), "depth"),
)
_AREAS = ("cell_area", "areacello", "area", "grid_area", "tarea", "area_t", "e1e2t")


def read(request: Request) -> Parts:
    path, settings = request.path, request.settings
    with open_dataset(path) as dataset:
        x, y = _centres(dataset, request)
        rectilinear = x.ndim == 1 and x.dimensions != y.dimensions
        rank = min(x.ndim, 2)
        lon, lat = in_degrees(surface(x, rank), x), in_degrees(surface(y, rank), y)
        if rectilinear:
            check_readable(x, lon.size * lat.size)
            lon, lat = np.meshgrid(lon, lat)
        elif lon.shape != lat.shape:
            raise HdPluginError(f"{path}: {x.name} and {y.name} differ in shape. Give both at the cell centres.")
        with open_dataset(settings.mask) if settings.mask else nullcontext(dataset) as masks:
            if (mask := find_mask(masks, request, lon.shape)) is None:
                raise no_mask(settings.mask or path)
            sea, unmarked = read_sea(mask, request, lon.ndim)
            if rectilinear and mask.dimensions[-2:] == (*x.dimensions, *y.dimensions):
                lon, lat = lon.T.copy(), lat.T.copy()
            if sea.shape != lon.shape:
                raise HdPluginError(f"{settings.mask or path}: {mask.name} is transposed. Store it as the grid is.")
            if settings.mask:
                _check_same_place(masks, lat, request)
            measure = attribute(mask, "cell_measures").partition("area:")[2].split()[:1]
        area = _area(dataset, request, measure, lon.shape)
        grid = _unflatten(dataset, OceanGrid(path, lon, lat, sea, area, unmarked=unmarked))
        parts = Parts(grid, grid.lon.ndim == 2 and (rectilinear or 1 not in grid.shape))
        for layout in request.layouts:
            if layout.adapt:
                layout.adapt(dataset, x.name, parts)
        if not parts.structured or (request.areas and area is None):
            parts.corners = _corners(dataset, x, y, lon.shape)
        return parts


def _names(request: Request) -> tuple[list[tuple[str, str]], list[tuple[str, str]]]:
    certain = [pair for layout in request.layouts for pair in layout.centres]
    return certain, [pair for layout in request.layouts for pair in layout.other_centres]


def _centres(dataset: Any, request: Request) -> tuple[Any, Any]:
    def marked(names: list[str]) -> tuple[Any, Any]:
        found = marked_degrees(dataset[name] for name in names if name in dataset.variables)
        return found.get("lon"), found.get("lat")

    mask = find_variable(dataset, name) if (name := request.settings.mask_variable) else None
    own = [*attribute(mask, "coordinates").split(), *mask.dimensions] if mask is not None else []
    by_attributes = [marked(own), marked(list(dataset.variables))]
    certain, others = (
        [(find_variable(dataset, lon), find_variable(dataset, lat)) for lon, lat in pairs] for pairs in _names(request)
    )
    for x, y in (*certain, by_attributes[0], *others, by_attributes[1]):
        if x is not None and y is not None and x.ndim == y.ndim > 0 and not is_rotated(y):
            return x, y
    raise HdPluginError(
        f"{dataset.filepath()}: no longitudes and latitudes were recognised. Set ocean.grid to the model's grid file, "
        "and ocean.mask to this one if it holds the mask."
    )


def _check_same_place(masks: Any, lat: Floats, request: Request) -> None:
    """A mask file that has latitudes must have the grid's, or it may be upside down."""
    variable = find_variable(masks, *(name for pairs in _names(request) for _, name in pairs))
    if variable is not None and variable.shape[-lat.ndim :] in (lat.shape, lat.shape[:1]):
        theirs = in_degrees(surface(variable, min(variable.ndim, lat.ndim)), variable)
        if (np.abs(theirs.T - lat.T) < 0.01).mean() < 0.5:
            raise HdPluginError(
                f"{masks.filepath()}: its latitudes are not those of {request.path}. Give that grid's mask."
            )


def _area(dataset: Any, request: Request, measure: list[str], shape: tuple[int, ...]) -> Floats | None:
    for layout in request.layouts:
        if layout.area and (area := layout.area(dataset, shape)) is not None:
            return area
    standard = [name for name, each in dataset.variables.items() if attribute(each, "standard_name") == "cell_area"]
    found = fitting(dataset, shape, *measure, *standard, *_AREAS)
    return read_area(found[0], len(shape), request.areas) if found else None


def _corners(dataset: Any, x: Any, y: Any, shape: tuple[int, ...]) -> tuple[Floats, Floats] | None:
    corners = []
    for centre in (x, y):
        names = attribute(centre, "bounds"), centre.name.replace("center", "corner"), f"{centre.name}_vertices"
        found = [dataset[name] for name in names if name in dataset.variables and dataset[name].shape[:-1] == shape]
        if not found or found[0].shape[-1] < 3:
            return None
        corners.append(in_degrees(read_values(found[0]), found[0] if attribute(found[0], "units") else centre))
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
