"""MOM6: the supergrid ``ocean_hgrid.nc`` with a mask or topography beside it, and runoff for the FMS ``data_table``."""

from pathlib import Path
from typing import Any

import numpy as np

from ..errors import HdPluginError
from ..files.netcdf import find_variable, is_netcdf, open_dataset, read_values
from ..files.output import add_variable
from ..files.timeaxis import write_time_axis
from .grid import OceanGrid
from .masks import find_mask, no_mask, read_sea
from .parts import GridLayout, Parts, Request, degrees, read_area
from .writer import FLUX, STANDARD_NAMES, OceanFormat, Records

_CALENDARS = {
    "standard": "gregorian",
    "proleptic_gregorian": "gregorian",  # FMS's Gregorian calendar is the proleptic one
    "noleap": "noleap",
    "360_day": "360_day",
    "julian": "julian",
}
_MASK_FILES = ("ocean_mask.nc", "ocean_topog.nc", "topog.nc")


def _read(request: Request) -> Parts | None:
    path, settings, areas = request.path, request.settings, request.areas
    if not is_netcdf(path):
        return None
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
        mask = find_mask(dataset, request, lon.shape)
        if mask is None or mask.shape[-2:] != lon.shape:
            raise no_mask(source)
        sea, _ = read_sea(mask, request, 2)
    return Parts(OceanGrid(path, lon, lat, sea, area, files=(source,)))


GRID = GridLayout(centres=(("geolon", "geolat"),), masks={"wet": "positive"}, read=_read)


class Mom6Format(OceanFormat):
    fixed_units = FLUX
    usual_name = "runoff"

    def files(self, records: Records) -> list[tuple[Path, Records]]:
        self._require_rows("MOM6")
        if records.time.calendar not in _CALENDARS:
            raise HdPluginError(f"{self.path}: MOM6 has no calendar {records.time.calendar}. Convert the input's.")
        self._warn_of_gaps(records, "MOM6")
        return super().files(records)

    def define(self, dataset: Any, records: Records) -> None:
        grid = ("j", "i")
        time = write_time_axis(dataset, records.time if records.mean == "climatology" else records.spanning())
        time.setncatts({"calendar": _CALENDARS[records.time.calendar], "cartesian_axis": "T"})
        if records.mean == "climatology":
            time.modulo = " "
        for name, count, axis in zip(grid, self.shape, "YX", strict=True):
            index = np.arange(count) + 0.5
            add_variable(dataset, name, (name,), index, long_name="cell index", units="1", cartesian_axis=axis)
        self._add_centres(dataset, ("lon", "lat"), grid)
        self._add_area(dataset, grid, "lon lat")
        about = {"standard_name": STANDARD_NAMES[FLUX], "long_name": "liquid runoff", "coordinates": "lon lat"}
        self._add_records(dataset, self.name, ("time", *grid), units=FLUX, **about)

    def advice(self, files: list[tuple[Path, Records]]) -> str:
        yearly = ["# It names the first year only: change it for each year's job."] if len(files) > 1 else []
        path = str(files[0][0]).replace('"', '""')
        return "\n".join(
            [
                '# For data_table; in a run without SIS2 write "OCN" for "ICE":',
                *yearly,
                f'"ICE", "runoff", "{self.name}", "{path}", "none", 1.0',
            ]
        )


FORMAT = Mom6Format
