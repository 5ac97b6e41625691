"""OASIS: ``grids.nc``, ``masks.nc`` and ``areas.nc`` in one folder, each holding several named grids."""

import numpy as np

from ...errors import HdPluginError
from ...files.coordinates import in_degrees
from ...files.netcdf import find_variable, is_netcdf, open_dataset, read_values, require_variable
from .ocean_grid import OceanGrid
from .parts import Parts, Request, read_area


def read(request: Request) -> Parts | None:
    """The path is the folder or any of the three files. ``mask_variable``, such as ``torc.msk``, chooses the grid."""
    path, settings, areas = request.path, request.settings, request.areas
    path = path / "grids.nc" if path.is_dir() else path
    if not is_netcdf(path):
        return None
    with open_dataset(path) as dataset:
        names = sorted({name[:-4] for name in dataset.variables if name.endswith((".lon", ".msk", ".srf"))})
        suffixes = {name[-4:] for name in dataset.variables}
    if not names:
        return None
    if len(names) > 1 and not settings.mask_variable:
        choices = ", ".join(f"{name}.msk" for name in names)
        raise HdPluginError(f"{path}: holds several grids. Choose the ocean with ocean.mask_variable: {choices}.")
    name = (settings.mask_variable or names[0]).removesuffix(".msk")
    grids, masks, surfaces = (
        path if suffix in suffixes else path.with_name(file)
        for suffix, file in ((".lon", "grids.nc"), (".msk", "masks.nc"), (".srf", "areas.nc"))
    )
    remedy = "Name one of its grids with ocean.mask_variable."
    with open_dataset(grids) as dataset:
        x, y = (require_variable(dataset, f"{name}.{part}", remedy=remedy) for part in ("lon", "lat"))
        lon, lat = in_degrees(read_values(x), x), in_degrees(read_values(y), y)
        edges = [find_variable(dataset, f"{name}.{part}") for part in ("clo", "cla")]
        corners = None
        if all(each is not None and each.shape[1:] == lon.shape for each in edges):
            corners = np.moveaxis(read_values(edges[0]), 0, -1), np.moveaxis(read_values(edges[1]), 0, -1)
    with open_dataset(settings.mask or masks) as dataset:
        sea = read_values(require_variable(dataset, f"{name}.msk", remedy=remedy)) == 0  # 0 is active in OASIS
    sea, area = sea ^ settings.invert_mask, None
    if surfaces.exists():
        with open_dataset(surfaces) as dataset:
            if (variable := find_variable(dataset, f"{name}.srf")) is not None:
                area = read_area(variable, lon.ndim, areas)
    if lon.ndim not in (1, 2) or any(each is not None and each.shape != lon.shape for each in (lat, sea, area)):
        raise HdPluginError(
            f"{grids}: the coordinates, mask and areas of {name} differ in shape. Use files of one run."
        )
    grid = OceanGrid(grids, lon, lat, sea, area, files=(grids, masks, surfaces))
    return Parts(grid, lon.ndim == 2 and 1 not in lon.shape, corners)
