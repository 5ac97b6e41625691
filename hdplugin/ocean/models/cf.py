"""CF NetCDF on the ocean's grid."""

from typing import Any

import numpy as np

from ...files.dates import DAY
from ..output.records import Records, Written
from ..output.writer import FLUX, STANDARD_NAMES, OceanFormat, write_cf_time


class CfFormat(OceanFormat):
    title = "CF software"
    for_model = False
    bounded = True  # time has bounds even where the input's has none

    def define(self, dataset: Any, records: Records) -> None:
        self.add_field(dataset, **write_cf_time(dataset, records, self.bounded))

    def volume(self, files: list[Written]) -> float:
        """A record holds between its bounds; without any, for as long as in the input. A climatology has months."""
        total = 0.0
        for file in files:
            lengths = file.planned.lengths if file.bounds is None else np.rint(np.diff(file.bounds).ravel() * DAY)
            total += float(file.flow @ lengths)
        return total

    def add_field(self, dataset: Any, **about: str) -> Any:
        """Write the grid, and create the variable for the records along the dimension ``time``."""
        grid = ("y", "x") if len(self.shape) == 2 else ("cell",)
        self._add_centres(dataset, ("lon", "lat"), grid)
        if self.units == FLUX:
            self._add_area(dataset, grid, "lon lat")
            about["cell_measures"] = "area: area"
        about |= {"standard_name": STANDARD_NAMES[self.units], "long_name": "discharge on ocean"}
        return self._add_records(dataset, self.name, ("time", *grid), units=self.units, coordinates="lon lat", **about)


FORMAT = CfFormat
