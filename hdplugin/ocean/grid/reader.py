"""Ocean grids as models store them, recognised from their content."""

import dataclasses

import numpy as np

from ...arrays import Bools, Floats
from ...config.ocean import OceanSettings
from ...errors import HdPluginError, warn
from ..models.registry import format_of, grid_layouts
from . import named, oasis
from .areas import SQUARE_RADIAN, centre_areas, polygon_areas
from .meshes import mesh_of_cells
from .ocean_grid import Mesh, OceanGrid
from .parts import Parts, Request
from .seams import POLE, find_seams

_HIGHEST_LATITUDE = 90.001  # degrees; float32 may round beyond the pole
_FARTHEST_LONGITUDE = 720.0  # degrees; some grids run on past 360, but no fill value is so small
_LEAST_FILLERS = 3  # fewer land cells at (0, 0) or (-1, -1) may truly lie there
_PATCH = 20  # cells on either side of the grid's middle, in which areas are held against the spacing
_FITTING_AREA = 2.0  # the factor within which an area fits the spacing
_SAME_UNIT = 1.25  # the factor within which another unit explains areas that do not
_SQUARE_METRES = {"km2": 1e6, "cm2": 1e-4, "radians2": SQUARE_RADIAN}


def read_ocean(settings: OceanSettings, areas: bool, model: str = "cf") -> OceanGrid:
    """Read ``settings.grid``. If it has no cell areas, they are derived only where ``areas`` asks for them.

    ``model`` is the one that a replay writes for.
    """
    parts = _read_parts(settings, areas)
    grid = complete(parts, areas)
    if settings.exclude_border and grid.mesh is not None:
        warn(f"{grid.path}: is unstructured and has no outermost rows, so ocean.exclude_border has no effect.")
    grid = dataclasses.replace(grid, idle=_idle_cells(grid, [parts.model, model]))
    grid = dataclasses.replace(grid, former=_former(grid, parts))
    if parts.beyond_boundaries is None:
        return grid
    return dataclasses.replace(grid, idle=_either([grid.idle, parts.beyond_boundaries]), former=grid)


def _idle_cells(grid: OceanGrid, models: list[str]) -> Bools | None:
    """The cells that are not computed, by the file or by a rule of the ``models``. None if no sea is among them."""
    masks = [grid.idle, *(format_of(model).idle(grid) for model in models)]
    return _either([mask for mask in masks if mask is not None and mask[grid.require_sea("a mapping")].any()])


def _either(masks: list[Bools | None]) -> Bools | None:
    given = [mask for mask in masks if mask is not None]
    return np.logical_or.reduce(given) if given else None


def read_corners(settings: OceanSettings) -> tuple[Floats, Floats] | None:
    """Longitudes and latitudes (..., corner) of an unstructured grid's cells, for a map. A run does not keep them."""
    return _read_parts(settings, areas=False).corners


def _read_parts(settings: OceanSettings, areas: bool) -> Parts:
    assert settings.grid
    request = Request(settings.grid, settings, areas, [*grid_layouts(), named.PLAIN])
    for read in [oasis.read, *(layout.read for layout in request.layouts if layout.read)]:
        parts = read(request)
        if parts is not None:
            return parts
    if settings.grid.is_dir():
        raise HdPluginError(f"{settings.grid}: a folder without a model's grid files. Set ocean.grid to the grid file.")
    return named.read(request)


def _former(grid: OceanGrid, parts: Parts) -> OceanGrid | None:
    """The grid as the release before read it, which knew no idle cells but ROMS's, and no copies at a pole."""
    idle = format_of(parts.model).idle(grid) if parts.model == "roms" else None
    latitude_of_copies = grid.lat.ravel()[grid.mirrors[:, 0]]
    mirrors = grid.mirrors[np.abs(latitude_of_copies) < POLE]
    same_idle = grid.idle is None or (idle is not None and np.array_equal(idle, grid.idle))
    same_mirrors = len(mirrors) == len(grid.mirrors)
    if same_idle and same_mirrors and parts.former_sea is None and parts.former_mesh is None:
        return None
    sea = grid.sea if parts.former_sea is None else parts.former_sea
    return dataclasses.replace(grid, idle=idle, mirrors=mirrors, sea=sea, mesh=parts.former_mesh or grid.mesh)


def complete(parts: Parts, areas: bool) -> OceanGrid:
    """Check the coordinates, and work out neighbours and, if wanted, missing areas."""
    grid = _with_valid_positions(parts.grid)
    if parts.structured:
        grid = find_seams(grid, parts.periodic, parts.t_pivot)
    elif grid.mesh is None:
        grid = dataclasses.replace(grid, mesh=_mesh(parts.corners, grid.lon.size))
    return _with_areas(grid, parts) if areas else grid


def _mesh(corners: tuple[Floats, Floats] | None, count: int) -> Mesh:
    """Without corners no cell has a known neighbour, so each may lie on the coast."""
    if corners is None:
        return Mesh(edges=np.empty((0, 2), int), rim=np.ones(count, bool))
    lon, lat = corners
    return mesh_of_cells(lon.reshape(count, -1), lat.reshape(count, -1))


def _with_areas(grid: OceanGrid, parts: Parts) -> OceanGrid:
    """Check the file's own areas, or derive some where that is possible."""
    has_rows = parts.structured and min(grid.shape) > 1
    if grid.area is not None:
        if has_rows:
            _check_areas(grid, grid.area)
        return grid
    if parts.corners:
        basis, area = "corners", polygon_areas(*parts.corners)
    elif has_rows:
        basis, area = "centres", centre_areas(grid.lon, grid.lat)
    else:
        return grid
    warn(
        f"{grid.path}: has no cell areas, so they are derived from the cell {basis}. "
        "Where the model's own differ, it receives that much more or less water from a flux."
    )
    return dataclasses.replace(grid, area=area.reshape(grid.shape))


def _with_valid_positions(grid: OceanGrid) -> OceanGrid:
    """With NaN on land that has no position. Sea without one is refused."""
    valid = (np.abs(grid.lat) <= _HIGHEST_LATITUDE) & (np.abs(grid.lon) <= _FARTHEST_LONGITUDE)
    if grid.sea is not None:
        # NEMO writes 0 or -1 as the position of land that no process computed.
        filler = ~grid.sea & (grid.lon == grid.lat) & ((grid.lat == 0) | (grid.lat == -1))
        if filler.sum() >= _LEAST_FILLERS:
            valid &= ~filler
        bad = np.flatnonzero(grid.sea & ~valid)
        if len(bad):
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


def _check_areas(grid: OceanGrid, area: Floats) -> None:
    """Refuse areas that are plainly in other units than they say, and warn of any that do not fit the spacing."""
    patch = tuple(slice(max(0, size // 2 - _PATCH), size // 2 + _PATCH) for size in grid.shape)
    with np.errstate(all="ignore"):
        ratios = area[patch] / centre_areas(grid.lon[patch], grid.lat[patch])
    ratios = ratios[np.isfinite(ratios) & (ratios > 0)]
    if len(ratios) == 0:
        return
    ratio = np.median(ratios)
    if 1 / _FITTING_AREA < ratio < _FITTING_AREA:
        return
    message = f"{grid.path}: its cell areas are {ratio:.3g} times what the spacing implies."
    for unit, square_metres in _SQUARE_METRES.items():
        if 1 / _SAME_UNIT < ratio * square_metres < _SAME_UNIT:
            raise HdPluginError(f"{message} They seem to be in {unit}; say so in their attribute units.")
    warn(f"{message} Check their units.")
