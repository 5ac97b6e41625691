"""Reading the grid of a river network: plain longitudes and latitudes, a projection, or a rotated pole."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Floats, Ints
from ...errors import HdPluginError, warn
from ...files.coordinates import axis_values, find_axes, find_degrees, length_unit
from ...files.netcdf import attribute, check_readable, read_values
from ...sphere import wrap_longitude
from ..discharge.alignment import Alignment
from .plane import Plane
from .river_network import SEA, RiverNetwork

_TEXTS = ("crs_wkt", "spatial_ref", "esri_pe_string", "proj4_params", "proj4", "epsg_code", "crs")
_ROTATED = "rotated_latitude_longitude"
_REMEDY = "Set river.crs to the grid's EPSG code, such as EPSG:3035, or to its PROJ string or WKT."
_DEGREES = "Give the centres in degrees, or name their projection with river.crs."


def read_grid(path: Path, variable: Any, crs: str | None) -> tuple[RiverNetwork, Alignment]:
    """The grid of ``variable`` as a network of sea alone, and where the variable has its cells.

    ``crs`` replaces what the file says of its projection.
    """
    dataset = variable.group()
    check_readable(variable, math.prod(variable.shape[-2:]))
    axes = find_axes(dataset)
    x, y = (axis_values(axis) for axis in axes)
    transposed = variable.dimensions[-2:] == (*axes[0].dimensions, *axes[1].dimensions)
    if variable.shape[-2:][:: -1 if transposed else 1] != (len(y), len(x)) or not len(x) * len(y):
        raise HdPluginError(f"{path}: {variable.name} has shape {variable.shape}. Give it as (lat, lon).")
    mapping = {"crs_wkt": crs} if crs else _stated_mapping(variable)
    sea = np.full((len(y), len(x)), SEA, dtype=np.int8)
    grid = RiverNetwork(path, x, y, sea)
    plain = find_degrees(dataset) and not crs and _plain(axes, mapping, y)
    if not plain and (mapped := _centres(path, axes, mapping, None if crs else find_degrees(dataset, ndim=2))):
        grid = RiverNetwork(path, *mapped[:2], sea, plane=mapped[2])
    columns = np.arange(len(x)) if grid.plane else _columns_in_order(x)
    if not grid.plane:
        grid = RiverNetwork(path, x := x[columns], y, sea)
    if not (np.isfinite(grid.lon).all() and (np.abs(grid.lat) <= 90).all()):
        remedy = f"Parts of the grid lie off the globe. {_REMEDY}" if grid.plane else _DEGREES
        raise HdPluginError(f"{path}: lon or lat is missing or out of range. {remedy}")
    for axis, steps in zip(axes, (wrap_longitude(np.diff(x)) if grid.angular else np.diff(x), np.diff(y)), strict=True):
        if not ((steps > 0).all() or (steps < 0).all()):
            raise HdPluginError(f"{path}: {axis.name} is not in order. Give the cell centres of a regular grid.")
    if grid.plane and min(sea.shape) < 2:
        raise HdPluginError(f"{path}: a projected grid of one row or column has no cell size. Cut out a larger box.")
    return grid, Alignment(np.arange(len(y)), columns, transposed, (len(y), len(x)))


def _columns_in_order(lon: Floats) -> Ints:
    """A box that was cut from a globe across its seam has its eastern part first. This joins the two parts."""
    steps = np.abs(np.diff(lon))
    split = len(lon) > 2 and 360 - np.ptp(lon) < 1.5 * np.median(steps) < steps.max() < 360 - 1.5 * np.median(steps)
    return np.roll(np.arange(len(lon)), -1 - steps.argmax() if split else 0)


def _stated_mapping(variable: Any) -> dict[str, Any]:
    """The variable's grid mapping, or the file's only one, or else a text that names the projection."""
    dataset = variable.group()
    holders = [each for each in dataset.variables.values() if {"grid_mapping_name", "crs_wkt"} & set(each.ncattrs())]
    named = dataset.variables.get(attribute(variable, "grid_mapping").split(":")[0])
    holders = [named] if named is not None else holders if len(holders) == 1 else []
    stated = {key: each.getncattr(key) for each in holders for key in each.ncattrs() if not key.startswith("_")}
    if stated.keys() & {"grid_mapping_name", "crs_wkt"}:
        return stated
    texts = (attribute(holder, key) for holder in (*holders, variable, dataset) for key in _TEXTS)
    return next(({"crs_wkt": text} for text in texts if text), {})


def _plain(axes: tuple[Any, Any], mapping: dict[str, Any], y: Floats) -> bool:
    """Whether axes called lon and lat are just that. Some tools give those names to any axes."""
    if attribute(axes[1], "standard_name") == "grid_latitude" or (mapping and (np.abs(y) > 90).any()):
        return False
    true_degrees = attribute(axes[1], "units").lower().startswith("degrees_n")
    return true_degrees or mapping.get("grid_mapping_name") != _ROTATED


def _centres(
    path: Path, axes: tuple[Any, Any], mapping: dict[str, Any], given: tuple[Any, Any] | None
) -> tuple[Floats, Floats, Plane] | None:
    """Longitudes and latitudes, (y, x), and the axes; None if x and y are plain degrees.

    The file's own fields of longitude and latitude, ``given``, go first if they have no holes.
    """
    x, y = (axis_values(axis) for axis in axes)
    dimensions = (*axes[1].dimensions, *axes[0].dimensions)
    if given and all(set(each.dimensions) == set(dimensions) for each in given):
        lon, lat = (read_values(each) if each.dimensions == dimensions else read_values(each).T for each in given)
        if np.isfinite(lon + lat).all():
            rotated = mapping.get("grid_mapping_name") == _ROTATED or axes[1].name == "rlat"
            return np.ascontiguousarray(lon), np.ascontiguousarray(lat), Plane(x, y, rotated, mapping)
    if not mapping:
        raise HdPluginError(
            f"{path}: has the coordinates {axes[0].name} and {axes[1].name}, but names no projection. {_REMEDY}"
        )
    return _project(path, x, y, length_unit(axes[0]), mapping)


def _project(
    path: Path, x: Floats, y: Floats, unit: float | None, mapping: dict[str, Any]
) -> tuple[Floats, Floats, Plane] | None:
    import pyproj  # slow to import, and of no use to a plain grid

    try:
        # CF gives the false origin in the axes' unit, and pyproj takes metres. No origin lies 20,000 km away.
        origin = {key: float(mapping[key]) for key in ("false_easting", "false_northing") if key in mapping}
        in_km = unit == 1000 and max(map(abs, origin.values()), default=0) < 20_000
        crs = pyproj.CRS.from_cf(mapping | {key: value * (1000 if in_km else 1) for key, value in origin.items()})
        crs = crs.source_crs or crs if crs.is_bound else crs
        rotated = crs.is_geographic and crs.is_derived
        if crs.is_geographic and not rotated:
            return None
        to_degrees = pyproj.Transformer.from_crs(crs, crs.source_crs if rotated else "EPSG:4326", always_xy=True)
    except (pyproj.exceptions.ProjError, KeyError, ValueError, TypeError) as error:
        name = str(mapping.get("grid_mapping_name") or mapping["crs_wkt"])[:60]
        cause = f"it lacks {error}" if isinstance(error, KeyError) else "PROJ does not know it"
        raise HdPluginError(f"{path}: unknown projection {name!r}: {cause}. {_REMEDY}") from None
    if not rotated and np.abs(x).max() <= 360 and np.abs(y).max() <= 90:
        raise HdPluginError(
            f"{path}: its coordinates look like degrees, which does not fit the projection {crs.name!r}. "
            "Set river.crs to EPSG:4326 if they are, or else state their units."
        )
    scale = crs.axis_info[0].unit_conversion_factor if unit and not rotated else 1.0
    lon, lat = to_degrees.transform(*np.meshgrid(x / scale, y / scale))
    if crs.area_of_use and np.isfinite(lon + lat).all():
        west, south, east, north = crs.area_of_use.bounds
        if not (((lon - west) % 360 <= ((east - west) % 360 or 360)) & (lat >= south) & (lat <= north)).any():
            warn(f"{path}: the whole grid lies outside the region of the projection {crs.name!r}. Check river.crs.")
    return lon, lat, Plane(x, y, rotated, crs.to_cf())
