"""OASIS: ``grids.nc``, ``masks.nc`` and ``areas.nc`` in one folder, each holding several named grids."""

from pathlib import Path

import netCDF4
import numpy as np

from ...arrays import Floats
from ...errors import HdPluginError
from ...files.coordinates import in_degrees
from ...files.netcdf import find_variable, is_netcdf, open_dataset, read_values, require_variable
from .ocean_grid import OceanGrid
from .parts import Parts, Request, read_area

# A grid's variables are its name with a suffix. One suffix tells each of the three files.
_FILES = {".lon": "grids.nc", ".msk": "masks.nc", ".srf": "areas.nc"}
_ACTIVE = 0  # in a mask
_REMEDY = "Name one of its grids with ocean.mask_variable."


def read(request: Request) -> Parts | None:
    """The path is the folder or any of the three files. ``mask_variable``, such as ``torc.msk``, chooses the grid."""
    settings = request.settings
    path = request.path / "grids.nc" if request.path.is_dir() else request.path
    if not is_netcdf(path):
        return None
    with open_dataset(path) as dataset:
        variables = [name for name in dataset.variables if name.endswith(tuple(_FILES))]
    if not variables:
        return None
    name = _chosen_grid(path, variables, settings.mask_variable)
    grids, masks, areas = (_file_with(suffix, path, variables) for suffix in _FILES)

    with open_dataset(grids) as dataset:
        lon = _degrees(dataset, f"{name}.lon")
        lat = _degrees(dataset, f"{name}.lat")
        corners = _corners(dataset, name, lon.shape)
    with open_dataset(settings.mask or masks) as dataset:
        active = read_values(require_variable(dataset, f"{name}.msk", remedy=_REMEDY)) == _ACTIVE
    sea = active ^ settings.invert_mask
    area = _area(areas, name, lon.ndim, request.areas)

    shapes = {each.shape for each in (lon, lat, sea, area) if each is not None}
    if len(shapes) > 1 or lon.ndim not in (1, 2):
        raise HdPluginError(
            f"{grids}: the coordinates, mask and areas of {name} differ in shape. Use files of one run."
        )
    grid = OceanGrid(grids, lon, lat, sea, area, files=(grids, masks, areas))
    has_rows = lon.ndim == 2 and 1 not in lon.shape
    return Parts(grid, structured=has_rows, corners=corners)


def _chosen_grid(path: Path, variables: list[str], mask_variable: str | None) -> str:
    if mask_variable:
        return mask_variable.removesuffix(".msk")
    names = sorted({variable.rpartition(".")[0] for variable in variables})
    if len(names) > 1:
        choices = ", ".join(f"{name}.msk" for name in names)
        raise HdPluginError(f"{path}: holds several grids. Choose the ocean with ocean.mask_variable: {choices}.")
    return names[0]


def _file_with(suffix: str, given: Path, variables: list[str]) -> Path:
    """The ``given`` file if some of its ``variables`` have the suffix, or else the usual one beside it."""
    if any(variable.endswith(suffix) for variable in variables):
        return given
    return given.with_name(_FILES[suffix])


def _degrees(dataset: netCDF4.Dataset, name: str) -> Floats:
    variable = require_variable(dataset, name, remedy=_REMEDY)
    return in_degrees(read_values(variable), variable)


def _corners(dataset: netCDF4.Dataset, name: str, shape: tuple[int, ...]) -> tuple[Floats, Floats] | None:
    """Longitudes and latitudes (..., corner). The file has the corner first."""
    lon, lat = find_variable(dataset, f"{name}.clo"), find_variable(dataset, f"{name}.cla")
    if lon is None or lat is None or not lon.shape[1:] == lat.shape[1:] == shape:
        return None
    return np.moveaxis(read_values(lon), 0, -1), np.moveaxis(read_values(lat), 0, -1)


def _area(path: Path, name: str, rank: int, needed: bool) -> Floats | None:
    if not path.exists():
        return None
    with open_dataset(path) as dataset:
        variable = find_variable(dataset, f"{name}.srf")
        return None if variable is None else read_area(variable, rank, needed)
