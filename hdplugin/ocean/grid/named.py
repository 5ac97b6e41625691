"""Grids in one NetCDF file, found by the names of their variables: a model's own, SCRIP's or plain CF's."""

import dataclasses
from collections.abc import Iterable, Iterator
from contextlib import nullcontext

import netCDF4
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
_SAME_LATITUDE = 0.01  # degrees; files of one grid may differ in their precision
_LEAST_AGREEING = 0.5  # of the cells; land may have a filler for its position


def read(request: Request) -> Parts:
    """The grid of ``request.path``, with the mask of that file or of ``ocean.mask``."""
    with open_dataset(request.path) as dataset:
        x, y = _find_centres(dataset, request)
        flat = _read_grid(dataset, x, y, request)
        grid = _unflatten(dataset, flat)
        has_rows = grid.lon.ndim == 2 and (_are_axes(x, y) or 1 not in grid.shape)
        parts = Parts(grid, structured=has_rows)
        for layout in request.layouts:
            if layout.adapt:
                layout.adapt(dataset, x.name, parts)
        lacks_areas = request.areas and grid.area is None
        if lacks_areas or not parts.structured:
            parts.corners = _corners(dataset, x, y, flat.shape)
        return parts


def _are_axes(x: netCDF4.Variable, y: netCDF4.Variable) -> bool:
    """Whether they give the columns and the rows of a rectilinear grid, and not each cell's position."""
    return x.ndim == 1 and x.dimensions != y.dimensions


def _read_grid(dataset: netCDF4.Dataset, x: netCDF4.Variable, y: netCDF4.Variable, request: Request) -> OceanGrid:
    """Positions, mask and areas, in the shape in which the file stores them."""
    lon, lat = _positions(x, y, request)
    mask_file = request.settings.mask
    with open_dataset(mask_file) if mask_file else nullcontext(dataset) as masks:
        mask = find_mask(masks, request, lon.shape)
        if mask is None:
            raise no_mask(mask_file or request.path)
        sea, unmarked = read_sea(mask, request, lon.ndim)
        has_longitude_first = _are_axes(x, y) and mask.dimensions[-2:] == (*x.dimensions, *y.dimensions)
        if has_longitude_first:
            lon, lat = lon.T.copy(), lat.T.copy()
        if sea.shape != lon.shape:
            raise HdPluginError(f"{mask_file or request.path}: {mask.name} is transposed. Store it as the grid is.")
        if mask_file:
            _check_same_place(masks, lat, request)
        named_by_mask = attribute(mask, "cell_measures").partition("area:")[2].split()[:1]
    area = _area(dataset, request, named_by_mask, lon.shape)
    return OceanGrid(request.path, lon, lat, sea, area, unmarked=unmarked)


def _positions(x: netCDF4.Variable, y: netCDF4.Variable, request: Request) -> tuple[Floats, Floats]:
    """The longitude and latitude of every cell, in degrees."""
    rank = min(x.ndim, 2)
    lon = in_degrees(surface(x, rank), x)
    lat = in_degrees(surface(y, rank), y)
    if _are_axes(x, y):
        check_readable(x, lon.size * lat.size)
        lon, lat = np.meshgrid(lon, lat)
    if lon.shape != lat.shape:
        raise HdPluginError(f"{request.path}: {x.name} and {y.name} differ in shape. Give both at the cell centres.")
    return lon, lat


def _find_centres(dataset: netCDF4.Dataset, request: Request) -> tuple[netCDF4.Variable, netCDF4.Variable]:
    for x, y in _candidates(dataset, request):
        if x is not None and y is not None and x.ndim == y.ndim > 0 and not is_rotated(y):
            return x, y
    raise HdPluginError(
        f"{dataset.filepath()}: no longitudes and latitudes were recognised. Set ocean.grid to the model's grid file, "
        "and ocean.mask to this one if it holds the mask."
    )


type _Candidate = tuple[netCDF4.Variable | None, netCDF4.Variable | None]  # for longitude and latitude


def _candidates(dataset: netCDF4.Dataset, request: Request) -> Iterator[_Candidate]:
    """Those that are most certain to lie at the cell centres come first."""
    for layout in request.layouts:
        for lon, lat in layout.centres:
            yield find_variable(dataset, lon), find_variable(dataset, lat)
    mask_name = request.settings.mask_variable
    mask = find_variable(dataset, mask_name) if mask_name else None
    if mask is not None:
        yield _marked_among(dataset, [*attribute(mask, "coordinates").split(), *mask.dimensions])
    for layout in request.layouts:
        for lon, lat in layout.other_centres:
            yield find_variable(dataset, lon), find_variable(dataset, lat)
    yield _marked_among(dataset, dataset.variables)


def _marked_among(dataset: netCDF4.Dataset, names: Iterable[str]) -> _Candidate:
    """By their units or standard names."""
    found = marked_degrees(dataset[name] for name in names if name in dataset.variables)
    return found.get("lon"), found.get("lat")


def _check_same_place(masks: netCDF4.Dataset, lat: Floats, request: Request) -> None:
    """A mask file that has latitudes must have the grid's, or it may be upside down."""
    names = [name for layout in request.layouts for _, name in layout.centres]
    names += [name for layout in request.layouts for _, name in layout.other_centres]
    variable = find_variable(masks, *names)
    of_cells_or_rows = (lat.shape, lat.shape[:1])
    if variable is None or variable.shape[-lat.ndim :] not in of_cells_or_rows:
        return
    theirs = in_degrees(surface(variable, min(variable.ndim, lat.ndim)), variable)
    agrees = np.abs(theirs.T - lat.T) < _SAME_LATITUDE  # transposed, a latitude for each row meets all its cells
    if agrees.mean() < _LEAST_AGREEING:
        raise HdPluginError(
            f"{masks.filepath()}: its latitudes are not those of {request.path}. Give that grid's mask."
        )


def _area(
    dataset: netCDF4.Dataset, request: Request, named_by_mask: list[str], shape: tuple[int, ...]
) -> Floats | None:
    """In m2: as a model gives them, or else from a variable of CF's."""
    for layout in request.layouts:
        area = layout.area(dataset, shape) if layout.area else None
        if area is not None:
            return area
    standard = [name for name, each in dataset.variables.items() if attribute(each, "standard_name") == "cell_area"]
    found = fitting(dataset, shape, *named_by_mask, *standard, *_AREAS)
    return read_area(found[0], len(shape), request.areas) if found else None


def _corners(
    dataset: netCDF4.Dataset, x: netCDF4.Variable, y: netCDF4.Variable, shape: tuple[int, ...]
) -> tuple[Floats, Floats] | None:
    """Longitudes and latitudes (..., corner) in degrees, if the file has both."""
    lon, lat = _corners_of(dataset, x, shape), _corners_of(dataset, y, shape)
    if lon is None or lat is None:
        return None
    return lon, lat


def _corners_of(dataset: netCDF4.Dataset, centre: netCDF4.Variable, shape: tuple[int, ...]) -> Floats | None:
    as_in_cf = attribute(centre, "bounds")
    as_in_scrip = centre.name.replace("center", "corner")
    as_in_icon = f"{centre.name}_vertices"
    for name in (as_in_cf, as_in_scrip, as_in_icon):
        variable = dataset.variables.get(name)
        if variable is None or variable.shape[:-1] != shape:
            continue
        if variable.shape[-1] < 3:  # no polygons
            return None
        with_units = variable if attribute(variable, "units") else centre
        return in_degrees(read_values(variable), with_units)
    return None


def _unflatten(dataset: netCDF4.Dataset, grid: OceanGrid) -> OceanGrid:
    """SCRIP stores every grid flat, with its shape in ``grid_dims``, x first."""
    sizes = find_variable(dataset, "grid_dims")
    if sizes is None or sizes.size != 2 or grid.lon.ndim != 1:
        return grid
    columns, rows = read_values(sizes).ravel()
    if min(rows, columns) < 1 or rows * columns != grid.lon.size:
        raise HdPluginError(f"{grid.path}: grid_dims does not give its {grid.lon.size} cells. Correct it.")
    shaped = {}
    for name in ("lon", "lat", "sea", "area", "unmarked"):
        values = getattr(grid, name)
        if values is not None:
            shaped[name] = values.reshape(int(rows), -1)
    return dataclasses.replace(grid, **shaped)
