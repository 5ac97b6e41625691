"""A runoff file on MOM6's own grid, for the FMS ``data_table``."""

from pathlib import Path
from typing import Any

import numpy as np

from ..errors import HdPluginError
from ..files.output import add_variable
from ..files.timeaxis import write_time_axis
from .writer import FLUX, STANDARD_NAMES, OceanFormat, Records

_CALENDARS = {
    "standard": "gregorian",
    "proleptic_gregorian": "gregorian",  # FMS's Gregorian calendar is the proleptic one
    "noleap": "noleap",
    "360_day": "360_day",
    "julian": "julian",
}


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
