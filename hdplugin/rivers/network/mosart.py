"""MOSART's parameter file: a grid or a list of cells, each with an ``ID`` and the ``dnID`` of the cell downstream."""

import dataclasses
from collections.abc import Callable
from pathlib import Path

import netCDF4
import numpy as np

from ...arrays import Floats, Ints, positions
from ...errors import HdPluginError
from ...files.coordinates import find_degrees
from ...files.netcdf import attribute, find_variable, read_values, require_variable
from ...files.units import AREA, parse_units
from .grid_file import read_grid
from .links import with_links
from .river_network import MOUTH, NO_CELL, SEA, RiverNetwork

_REMEDY = "Give MOSART's whole parameter file."


def has_links(dataset: netCDF4.Dataset) -> bool:
    """Whether a NetCDF file is a parameter file of MOSART."""
    return find_variable(dataset, "dnID") is not None


def read_parameter_file(path: Path, dataset: netCDF4.Dataset, crs: str | None) -> RiverNetwork:
    """As in MOSART, a cell without a ``dnID`` is a mouth if another drains into it, and else sea."""
    ids, below_ids, areas = (require_variable(dataset, name, remedy=_REMEDY) for name in ("ID", "dnID", "area"))
    for variable in (ids, areas):
        if variable.dimensions != below_ids.dimensions:
            raise HdPluginError(f"{path}: {variable.name} and {below_ids.name} differ in their dimensions. {_REMEDY}")
    cells, read = _layout(path, below_ids, crs)
    drains_to = _cells_of(cells, read(ids), read(below_ids))
    ends = np.full(len(drains_to), SEA)
    ends[drains_to[drains_to != NO_CELL]] = MOUTH
    catchment_area = _in_square_metres(cells, areas, read(areas))
    return with_links(dataclasses.replace(cells, runoff_at_sea=True), drains_to, ends, catchment_area)


def _layout(
    path: Path, like: netCDF4.Variable, crs: str | None
) -> tuple[RiverNetwork, Callable[[netCDF4.Variable], Floats]]:
    """The cells as sea alone, and a function that reads a variable flat in their order."""
    if sum(length > 1 for length in like.shape) > 1:
        grid, alignment = read_grid(path, like, crs)
        return grid, lambda variable: alignment.field(read_values(variable).reshape(like.shape[-2:])).ravel()
    dataset = like.group()
    centres = [find_variable(dataset, name) for name in ("longxy", "latixy")]
    if any(each is None for each in centres):
        centres = list(find_degrees(dataset, like.ndim, like.dimensions) or ())
    lon, lat = [read_values(each).ravel() for each in centres] or np.empty((2, 0))
    if not (len(lon) == len(lat) == like.size and np.isfinite(lon).all() and (np.abs(lat) <= 90).all()):
        raise HdPluginError(f"{path}: not every cell has a position. Give them in degrees, as longxy and latixy.")
    listed = RiverNetwork(path, lon, lat, np.full(like.size, SEA, dtype=np.int8), drains_to=np.full(like.size, NO_CELL))
    return listed, lambda variable: read_values(variable).ravel()


def _cells_of(cells: RiverNetwork, ids: Floats, wanted: Floats) -> Ints:
    """The cell, from 0, that has each of the ``wanted`` ids; `NO_CELL` for one that is missing or not positive."""
    numbered = np.flatnonzero(ids > 0)
    order = numbered[np.argsort(ids[numbered], kind="stable")]
    ascending = ids[order].astype(np.int64)
    repeated = ascending[1:][np.diff(ascending) == 0]
    if len(repeated):
        raise HdPluginError(f"{cells.path}: several cells have the ID {repeated[0]}. Give each its own.")
    linked = np.flatnonzero(wanted > 0)
    found = positions(ascending, wanted[linked].astype(np.int64))
    strays = linked[found < 0]
    if len(strays):
        raise HdPluginError(
            f"{cells.path}: {cells.describe(strays[0])} drains outside the network, as no cell has its dnID of "
            f"{wanted[strays[0]]:.0f}. Add the cells downstream, or set dnID to -9999 where a river is to end."
        )
    drains_to = np.full(len(ids), NO_CELL)
    drains_to[linked] = order[found]
    return drains_to


def _in_square_metres(cells: RiverNetwork, variable: netCDF4.Variable, stated: Floats) -> Floats:
    """As in MOSART, a cell of a grid that is given no area has its own."""
    text = attribute(variable, "units")
    units = parse_units(text or "m2")
    if units.kind != AREA:
        raise HdPluginError(f"{cells.path}: {variable.name} has the units {text!r}. Give it in m2.")
    areas = stated * units.scale
    lacking = np.flatnonzero(~(areas > 0))
    areas[lacking] = cells.cell_area(lacking) if cells.gridded else 0.0
    if not areas.any():
        raise HdPluginError(f"{cells.path}: {variable.name} is 0 or missing everywhere. Give each cell's in m2.")
    return areas
