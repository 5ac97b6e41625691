"""CF NetCDF on the ocean's grid."""

from typing import Any

from .writer import FLUX, STANDARD_NAMES, OceanFormat, Records, write_cf_time


class CfFormat(OceanFormat):
    def define(self, dataset: Any, records: Records) -> None:
        self.add_field(dataset, **write_cf_time(dataset, records))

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
