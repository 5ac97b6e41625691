"""How deep the ocean's cells are, as far as the grid's files tell. Only a few checks and formats need this."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import netCDF4
import numpy as np

from ...arrays import Floats
from ...files.netcdf import find_variable, is_netcdf, open_dataset, read_values
from .ocean_grid import OceanGrid
from .parts import fitting, surface

# Of ROMS, NEMO, CMIP, MOM6 and MITgcm, and FESOM, in this order.
_BOTTOM_NAMES = ("h", "bathy_metry", "bathy_meter", "bathymetry", "bathy", "deptho", "depth", "zbar_n_bottom")
_THICKNESS_FIELDS = ("e3t_0", "e3t", "thkcello")
_THICKNESS_PROFILES = ("e3t_1d", "e3t_0", "drF")  # old NEMO calls its profile e3t_0


@dataclass(frozen=True, eq=False)
class Depths:
    """Positive metres, flat over the grid. NaN where a cell has none, and None if no file tells."""

    bottom: Floats | None
    top_layer: Floats | None  # its thickness, in a model with fixed levels


def read_depths(ocean: OceanGrid) -> Depths:
    """Read them from the files that ``ocean`` came from."""
    return Depths(_first_found(ocean, _bottom), _first_found(ocean, _top_layer))


def _first_found(ocean: OceanGrid, read: Callable[[netCDF4.Dataset, tuple[int, ...]], Floats | None]) -> Floats | None:
    paths: dict[Path, None] = dict.fromkeys((ocean.path, *ocean.files))
    for path in paths:
        if not (path.is_file() and is_netcdf(path)):
            continue
        with open_dataset(path) as dataset:
            values = read(dataset, ocean.shape)
        if values is not None:
            metres = np.abs(np.broadcast_to(values, ocean.shape)).ravel()
            return np.where(metres > 0, metres, np.nan)
    return None


def _bottom(dataset: netCDF4.Dataset, shape: tuple[int, ...]) -> Floats | None:
    for variable in fitting(dataset, shape, *_BOTTOM_NAMES):
        if variable.size == np.prod(shape):  # MOM6's h, the thickness of each layer, has more
            return surface(variable, len(shape))
    return _bottom_from_levels(dataset, shape)


def _bottom_from_levels(dataset: netCDF4.Dataset, shape: tuple[int, ...]) -> Floats | None:
    """NEMO's number of wet levels in each cell, and their usual thickness."""
    counts = fitting(dataset, shape, "bottom_level", "mbathy")
    profile = _profile(dataset)
    if not counts or profile is None:
        return None
    interfaces = np.append(0.0, np.cumsum(profile))
    levels = np.nan_to_num(surface(counts[0], len(shape))).astype(int)
    return interfaces[levels.clip(0, len(profile))]


def _top_layer(dataset: netCDF4.Dataset, shape: tuple[int, ...]) -> Floats | None:
    fields = fitting(dataset, shape, *_THICKNESS_FIELDS)
    if fields:
        return surface(fields[0], len(shape))
    profile = _profile(dataset)
    return None if profile is None else profile[:1]


def _profile(dataset: netCDF4.Dataset) -> Floats | None:
    """The thickness of each level, where it is the same in all cells."""
    for name in _THICKNESS_PROFILES:
        variable = find_variable(dataset, name)
        if variable is not None and variable.ndim and 0 < variable.size == variable.shape[-1]:
            return read_values(variable).ravel()
    interfaces = find_variable(dataset, "nz", "zbar")  # FESOM's
    if interfaces is not None and interfaces.size > 1 and "nod_area" in dataset.variables:
        return np.abs(np.diff(read_values(interfaces).ravel()))
    return None
