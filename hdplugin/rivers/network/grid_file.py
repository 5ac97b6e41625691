"""Reading the grid of a river network: plain degrees, a projection, a rotated pole, or only the cells' centres."""

import math
from pathlib import Path
from typing import TYPE_CHECKING

import netCDF4
import numpy as np

from ...arrays import Floats, Ints
from ...errors import HdPluginError, warn
from ...files.coordinates import (
    Pair,
    axis_values,
    find_axes,
    find_degrees,
    is_filled,
    is_rotated,
    length_unit,
    marked_axis,
    no_coordinates,
    read_centres,
)
from ...files.grid_mapping import (
    ROTATED_POLE,
    Mapping,
    UnclearMapping,
    has_rotated_pole,
    reference_system,
    stated_mapping,
    to_degrees,
)
from ...files.netcdf import attribute, check_readable
from ...sphere import wrap_longitude
from ..discharge.alignment import Alignment
from .plane import Plane
from .river_network import SEA, RiverNetwork

if TYPE_CHECKING:
    import pyproj

_REMEDY = "Set river.crs to the grid's EPSG code, such as EPSG:3035, or to its PROJ string or WKT."
_DEGREES = "Give the centres in degrees, or name their projection with river.crs."
_STRAIGHT = 1e-3  # of a cell: how far the centres of a plain grid's row or column may stray, as in float32


def read_grid(path: Path, variable: netCDF4.Variable, crs: str | None) -> tuple[RiverNetwork, Alignment]:
    """The grid of ``variable`` as a network of sea alone, and where the variable has its cells.

    ``crs`` replaces what the file says of its projection.
    """
    dataset = variable.group()
    check_readable(variable, math.prod(variable.shape[-2:]))
    axes = find_axes(dataset)
    if axes and all(map(is_filled, axes)):
        return _from_axes(path, variable, axes, crs)
    centres = read_centres(variable)
    if centres:
        if crs:
            warn(f"{path}: river.crs has no effect, as the file has positions but no axes. Leave it out.")
        return _from_centres(path, *centres)
    if axes:
        return _from_axes(path, variable, axes, crs)  # which says what is wrong with them
    raise no_coordinates(dataset)


def _from_axes(path: Path, variable: netCDF4.Variable, axes: Pair, crs: str | None) -> tuple[RiverNetwork, Alignment]:
    x, y = map(axis_values, axes)
    transposed = variable.dimensions[-2:] == (*axes[0].dimensions, *axes[1].dimensions)
    expected = (len(x), len(y)) if transposed else (len(y), len(x))
    if variable.shape[-2:] != expected or 0 in expected:
        raise HdPluginError(f"{path}: {variable.name} has shape {variable.shape}. Give it as (lat, lon).")
    grid = _mapped_grid(path, variable, axes, crs)
    columns: Ints = np.arange(len(x))
    if grid is None:
        columns = _columns_in_order(x)
        grid = _all_sea(path, x[columns], y)
    _check(grid, axes[0].name, axes[1].name)
    return grid, Alignment(np.arange(len(y)), columns, transposed, grid.shape)


def _from_centres(path: Path, lon: Floats, lat: Floats) -> tuple[RiverNetwork, Alignment]:
    """The grid of a file without axes. Its north is the side towards which the latitudes rise."""
    if not (np.isfinite(lon + lat).all() and min(lon.shape) > 1):
        raise HdPluginError(f"{path}: lon and lat do not place a grid of rows and columns. Give them for every cell.")
    rise = [np.median(np.diff(lat, axis=axis)) for axis in (0, 1)]
    transposed = bool(abs(rise[1]) > abs(rise[0]))
    if transposed:
        lon, lat = lon.T.copy(), lat.T.copy()
    height, width = lon.shape
    northward = np.median(np.diff(lat, axis=0))
    eastward = np.median(wrap_longitude(np.diff(lon, axis=1)))
    straight_columns = np.abs(wrap_longitude(lon - lon[0])).max() <= _STRAIGHT * abs(eastward)
    straight_rows = np.abs(lat - lat[:, :1]).max() <= _STRAIGHT * abs(northward)
    repeats_columns = abs(eastward) * (width - 0.5) > 360
    columns: Ints = np.arange(width)
    if straight_columns and straight_rows and not repeats_columns:
        columns = _columns_in_order(lon[0])
        grid = _all_sea(path, lon[0, columns], lat[:, 0].copy())
    else:
        x = np.arange(width) * np.sign(eastward)
        y = np.arange(height) * np.sign(northward)
        grid = _all_sea(path, lon, lat, Plane(x, y, rotated=False, mapping={}, numbered=True))
    _check(grid, "lon", "lat")
    return grid, Alignment(np.arange(height), columns, transposed, grid.shape)


def _all_sea(path: Path, lon: Floats, lat: Floats, plane: Plane | None = None) -> RiverNetwork:
    shape = lon.shape if plane else (len(lat), len(lon))
    return RiverNetwork(path, lon, lat, np.full(shape, SEA, dtype=np.int8), plane=plane)


def _check(grid: RiverNetwork, x_name: str, y_name: str) -> None:
    if not (np.isfinite(grid.lon).all() and (np.abs(grid.lat) <= 90).all()):
        remedy = f"Parts of the grid lie off the globe. {_REMEDY}" if grid.plane else _DEGREES
        raise HdPluginError(f"{grid.path}: lon or lat is missing or out of range. {remedy}")
    x, y = grid.axes
    x_steps = wrap_longitude(np.diff(x)) if grid.angular else np.diff(x)
    for name, steps in ((x_name, x_steps), (y_name, np.diff(y))):
        if not ((steps > 0).all() or (steps < 0).all()):
            raise HdPluginError(f"{grid.path}: {name} is not in order. Give the cell centres of a regular grid.")
    if grid.plane and min(grid.shape) < 2:
        raise HdPluginError(
            f"{grid.path}: a projected grid of one row or column has no cell size. Cut out a larger box."
        )


def _columns_in_order(lon: Floats) -> Ints:
    """A box that was cut from a globe across its seam has its eastern part first. This joins the two parts."""
    columns = np.arange(len(lon))
    if len(lon) <= 2:
        return columns
    steps = np.abs(np.diff(lon))
    over_one_step = 1.5 * np.median(steps)
    ends_meet = 360 - np.ptp(lon) < over_one_step
    has_gap = over_one_step < steps.max() < 360 - over_one_step
    return np.roll(columns, -1 - steps.argmax()) if ends_meet and has_gap else columns


def _mapped_grid(path: Path, variable: netCDF4.Variable, axes: Pair, crs: str | None) -> RiverNetwork | None:
    """None if the axes are plain degrees. The file's own longitudes and latitudes go before its mapping."""
    if crs:
        return _projected_grid(path, axes, {"crs_wkt": crs})
    mapping = stated_mapping(variable)
    if find_degrees(variable.group()) and _are_plain(axes, mapping):
        if np.any(mapping.get("longitude_of_prime_meridian", 0)):
            raise HdPluginError(
                f"{path}: its longitudes count from another meridian than Greenwich. Add its "
                "longitude_of_prime_meridian to them, and remove that attribute."
            )
        return None
    centres = read_centres(variable, (*axes[1].dimensions, *axes[0].dimensions))
    if centres and np.isfinite(centres).all():
        rotated = mapping.get("grid_mapping_name") == ROTATED_POLE or is_rotated(axes[1])
        return _all_sea(path, *centres, Plane(axis_values(axes[0]), axis_values(axes[1]), rotated, mapping))
    if not mapping:
        raise HdPluginError(
            f"{path}: has the coordinates {axes[0].name} and {axes[1].name}, but names no projection. {_REMEDY}"
        )
    return _projected_grid(path, axes, mapping)


def _are_plain(axes: Pair, mapping: Mapping) -> bool:
    """Whether axes called lon and lat are just that. Some tools give those names to any axes."""
    if mapping and (np.abs(axis_values(axes[1])) > 90).any():
        return False
    return marked_axis(axes[1]) == "lat" or mapping.get("grid_mapping_name") != ROTATED_POLE


def _projected_grid(path: Path, axes: Pair, mapping: Mapping) -> RiverNetwork | None:
    """None if ``mapping`` says that the axes are plain degrees."""
    x, y = map(axis_values, axes)
    try:
        crs = reference_system(mapping, length_unit(axes[0]))
        rotated = has_rotated_pole(crs)
        if crs.is_geographic and not rotated:
            return None
        scale = 1.0 if rotated else _projection_unit(path, axes, crs)
        lon, lat = to_degrees(crs, x[None, :] / scale, y[:, None] / scale)
    except UnclearMapping as cause:
        name = str(mapping.get("grid_mapping_name") or mapping["crs_wkt"])[:60]
        raise HdPluginError(f"{path}: unknown projection {name!r}: {cause}. {_REMEDY}") from None
    _warn_if_outside_its_region(path, crs, lon, lat)
    return _all_sea(path, lon, lat, Plane(x, y, rotated, crs.to_cf()))


def _projection_unit(path: Path, axes: Pair, crs: pyproj.CRS) -> float:
    """The projection's unit, in the units that `axis_values` gives. Axes that state none are in that unit."""
    x, y = map(axis_values, axes)
    if np.abs(x).max() <= 360 and np.abs(y).max() <= 90:
        raise HdPluginError(
            f"{path}: its coordinates look like degrees, which does not fit the projection {crs.name!r}. "
            "Set river.crs to EPSG:4326 if they are, or else state their units."
        )
    in_metres = any(map(length_unit, axes))
    for axis in axes:
        units = attribute(axis, "units")
        unstated = units in ("", "1") or units.lower().startswith("deg")  # tools label any axes as degrees
        if length_unit(axis) is None and (in_metres or not unstated):
            raise HdPluginError(
                f"{path}: {axis.name} has the units {units!r}, which are no known length. "
                "Set its attribute units to m, km, ft or US_survey_foot."
            )
    return crs.axis_info[0].unit_conversion_factor if in_metres else 1.0


def _warn_if_outside_its_region(path: Path, crs: pyproj.CRS, lon: Floats, lat: Floats) -> None:
    if not (crs.area_of_use and np.isfinite(lon + lat).all()):
        return
    west, south, east, north = crs.area_of_use.bounds
    width = (east - west) % 360 or 360
    inside = ((lon - west) % 360 <= width) & (lat >= south) & (lat <= north)
    if not inside.any():
        warn(f"{path}: the whole grid lies outside the region of the projection {crs.name!r}. Check river.crs.")
