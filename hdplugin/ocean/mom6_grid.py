"""MOM6: the supergrid ``ocean_hgrid.nc`` at twice the resolution, with a mask or topography beside it."""

from pathlib import Path

from ..config.ocean import OceanSettings
from ..files.netcdf import find_variable, open_dataset, read_values
from .grid import OceanGrid
from .parts import Parts, degrees, find_mask, no_mask, read_area, read_sea

_MASK_FILES = ("ocean_mask.nc", "ocean_topog.nc", "topog.nc")


def read(path: Path, settings: OceanSettings, areas: bool) -> Parts | None:
    with open_dataset(path) as dataset:
        x, y, quarters = (find_variable(dataset, name) for name in ("x", "y", "area"))
        if x is None or y is None or x.ndim != 2 or x.shape != y.shape or not all(n % 2 and n > 1 for n in x.shape):
            return None
        halves = (x.shape[0] - 1, x.shape[1] - 1)
        has_area = quarters is not None and quarters.shape == halves
        if not (has_area or x.dimensions == ("nyp", "nxp")):
            return None
        lon, lat = (degrees(read_values(each)[1::2, 1::2].copy(), each) for each in (x, y))
        area = read_area(quarters, 2, areas) if has_area else None
        area = None if area is None else area.reshape(len(lon), 2, -1, 2).sum(axis=(1, 3))
    beside = [file for name in _MASK_FILES if (file := path.with_name(name)).exists()]
    source = settings.mask or next(iter(beside), path)
    with open_dataset(source) as dataset:
        mask = find_mask(dataset, settings.mask_variable, lon.shape)
        if mask is None or mask.shape[-2:] != lon.shape:
            raise no_mask(source)
        sea, _ = read_sea(mask, 2)
    return Parts(OceanGrid(path, lon, lat, sea, area, files=(source,)))
