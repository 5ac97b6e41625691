"""Ocean grids as models store them, recognised from their content."""

import dataclasses

import numpy as np

from ...arrays import Floats
from ...config.ocean import OceanSettings
from ...errors import HdPluginError, warn
from ..models.registry import format_of, grid_layouts
from . import named, oasis
from .areas import SQUARE_RADIAN, centre_areas, polygon_areas
from .ocean_grid import Mesh, OceanGrid
from .parts import Parts, Request
from .seams import POLE, find_seams, mesh_of_cells


def read_ocean(settings: OceanSettings, areas: bool, model: str = "cf") -> OceanGrid:
    """Read ``settings.grid``. If it has no cell areas, they are derived only where ``areas`` asks for them.

    ``model`` is the one that a replay writes for.
    """
    parts = _read_parts(settings, areas)
    grid = complete(parts, areas)
    if settings.exclude_border and grid.mesh is not None:
        warn(f"{grid.path}: is unstructured and has no outermost rows, so ocean.exclude_border has no effect.")
    masks = [grid.idle, format_of(parts.model).idle(grid), format_of(model).idle(grid)]
    idle = [each for each in masks if each is not None and each[grid.require_sea("a mapping")].any()]
    grid = dataclasses.replace(grid, idle=np.any(idle, axis=0) if idle else None)
    grid = dataclasses.replace(grid, former=_former(grid, parts))
    if parts.beyond_boundaries is None:
        return grid
    return dataclasses.replace(grid, idle=np.any([*idle, parts.beyond_boundaries], axis=0), former=grid)


def read_corners(settings: OceanSettings) -> tuple[Floats, Floats] | None:
    """Longitudes and latitudes (..., corner) of an unstructured grid's cells, for a map. A run does not keep them."""
    return _read_parts(settings, areas=False).corners


def _read_parts(settings: OceanSettings, areas: bool) -> Parts:
    assert settings.grid
    request = Request(settings.grid, settings, areas, [*grid_layouts(), named.PLAIN])
    readers = [oasis.read, *(layout.read for layout in request.layouts if layout.read)]
    parts = next(filter(None, (read(request) for read in readers)), None)
    if parts is None and settings.grid.is_dir():
        raise HdPluginError(f"{settings.grid}: a folder without a model's grid files. Set ocean.grid to the grid file.")
    return parts or named.read(request)


def _former(grid: OceanGrid, parts: Parts) -> OceanGrid | None:
    idle = format_of(parts.model).idle(grid) if parts.model == "roms" else None
    mirrors = grid.mirrors[np.abs(grid.lat.ravel()[grid.mirrors[:, 0]]) < POLE]
    same = grid.idle is None or (idle is not None and np.array_equal(idle, grid.idle))
    if same and not parts.former and len(mirrors) == len(grid.mirrors):
        return None
    return dataclasses.replace(grid, idle=idle, mirrors=mirrors, **parts.former)


def complete(parts: Parts, areas: bool) -> OceanGrid:
    """Check the coordinates, and work out neighbours and, if wanted, missing areas."""
    grid = _checked(parts.grid)
    if parts.structured:
        grid = find_seams(grid, parts.periodic, parts.t_pivot)
    elif grid.mesh is None:
        corners = [each.reshape(grid.lon.size, -1) for each in parts.corners or ()]
        mesh = mesh_of_cells(*corners) if corners else Mesh(np.empty((0, 2), int), np.ones(grid.lon.size, bool))
        grid = dataclasses.replace(grid, mesh=mesh)
    if not areas:
        return grid
    has_rows = parts.structured and min(grid.shape) > 1
    if grid.area is not None:
        if has_rows:
            _check_areas(grid)
    elif parts.corners or has_rows:
        basis = "corners" if parts.corners else "centres"
        warn(
            f"{grid.path}: has no cell areas, so they are derived from the cell {basis}. "
            "Where the model's own differ, it receives that much more or less water from a flux."
        )
        area = polygon_areas(*parts.corners) if parts.corners else centre_areas(grid.lon, grid.lat)
        grid = dataclasses.replace(grid, area=area.reshape(grid.shape))
    return grid


def _checked(grid: OceanGrid) -> OceanGrid:
    valid = (np.abs(grid.lat) <= 90.001) & (np.abs(grid.lon) <= 720)
    if grid.sea is not None:
        # NEMO writes 0 or -1 as the position of land that no process computed.
        filler = ~grid.sea & (grid.lon == grid.lat) & ((grid.lat == 0) | (grid.lat == -1))
        valid &= ~filler | (filler.sum() < 3)
        if len(bad := np.flatnonzero(grid.sea & ~valid)):
            raise HdPluginError(
                f"{grid.path}: {grid.describe(bad[0])} is sea, but has no valid position. "
                "Give longitudes and latitudes in degrees or radians, and check the mask."
            )
    if not valid.any():
        raise HdPluginError(
            f"{grid.path}: has no valid positions. Give longitudes and latitudes in degrees or radians."
        )
    if valid.all():
        return grid
    return dataclasses.replace(grid, lon=np.where(valid, grid.lon, np.nan), lat=np.where(valid, grid.lat, np.nan))


def _check_areas(grid: OceanGrid) -> None:
    """Refuse areas that are plainly in other units than they say, and warn of any that do not fit the spacing."""
    patch = tuple(slice(max(0, n // 2 - 20), n // 2 + 20) for n in grid.shape)
    assert grid.area is not None
    with np.errstate(all="ignore"):
        ratio = grid.area[patch] / centre_areas(grid.lon[patch], grid.lat[patch])
    ratio = ratio[np.isfinite(ratio) & (ratio > 0)]
    if len(ratio) and not 0.5 < (usual := np.median(ratio)) < 2:
        message = f"{grid.path}: its cell areas are {usual:.3g} times what the spacing implies."
        for name, size in (("km2", 1e6), ("cm2", 1e-4), ("radians2", SQUARE_RADIAN)):
            if 0.8 < usual * size < 1.25:
                raise HdPluginError(f"{message} They seem to be in {name}; say so in their attribute units.")
        warn(f"{message} Check their units.")
