"""CF NetCDF on the ocean's grid."""

import netCDF4
import numpy as np

from ...files.dates import DAY
from ..output.records import Records, Written
from ..output.tracer_variables import Per, Tracer, TracerVariable
from ..output.writer import FLUX, STANDARD_NAMES, OceanFormat, write_cf_time

_NO_WATER = 1e20  # the fill value of temperature


class CfFormat(OceanFormat):
    title = "CF software"
    for_model = False
    bounded = True  # time has bounds even where the input's has none

    def _variable_for(self, tracer: Tracer) -> TracerVariable:
        if tracer.is_temperature:
            return TracerVariable(tracer.name, "degC", Per.WATER, dry=_NO_WATER)
        return TracerVariable(tracer.name, f"{tracer.unit} s-1", Per.CELL)

    def define(self, dataset: netCDF4.Dataset, records: Records) -> None:
        in_time = write_cf_time(dataset, records, self.bounded)
        water = self.add_field(dataset, **in_time)
        for tracer, variable in self.tracers.items():
            about: dict[str, str | float] = {"units": variable.units, "coordinates": "lon lat"}
            if tracer.is_temperature:
                about |= {"long_name": "temperature of the discharge, weighted by flow", "_FillValue": variable.dry}
            else:
                about |= {"long_name": f"river load of {tracer.name} into the cell", **in_time}
            self._add_records(dataset, variable.name, water.dimensions, **about)

    def volume(self, files: list[Written]) -> float:
        """A record holds between its bounds; without any, for as long as in the input. A climatology has months."""
        total = 0.0
        for file in files:
            lengths = file.planned.lengths if file.bounds is None else np.rint(np.diff(file.bounds).ravel() * DAY)
            total += float(file.flow @ lengths)
        return total

    def add_field(self, dataset: netCDF4.Dataset, **about: str) -> netCDF4.Variable:
        """Write the grid, and create the variable for the records along the dimension ``time``."""
        grid = ("y", "x") if len(self.shape) == 2 else ("cell",)
        self._add_centres(dataset, ("lon", "lat"), grid)
        if self.units == FLUX:
            self._add_area(dataset, grid, "lon lat")
            about["cell_measures"] = "area: area"
        about |= {"standard_name": STANDARD_NAMES[self.units], "long_name": "discharge on ocean"}
        return self._add_records(dataset, self.name, ("time", *grid), units=self.units, coordinates="lon lat", **about)


FORMAT = CfFormat
