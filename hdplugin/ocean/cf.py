"""CF NetCDF on the ocean's grid, and the variant that HD itself writes."""

from typing import Any

from .writer import FLUX, STANDARD_NAMES, VOLUME, OceanFormat, Records, write_cf_time


class CfFormat(OceanFormat):
    def define(self, dataset: Any, records: Records) -> None:
        grid = ("y", "x") if len(self.shape) == 2 else ("cell",)
        about = write_cf_time(dataset, records)
        self._add_centres(dataset, ("lon", "lat"), grid)
        if self.units == FLUX:
            self._add_area(dataset, grid, "lon lat")
            about["cell_measures"] = "area: area"
        about |= {"standard_name": STANDARD_NAMES[self.units], "long_name": "discharge on ocean"}
        self._add_records(dataset, self.name, ("time", *grid), units=self.units, coordinates="lon lat", **about)


class HdFormat(CfFormat):
    """Like HD's ``discharge_on_ocean.nc``: always m3/s, and a mesh as a single row."""

    fixed_units = VOLUME

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.shape = (1, *self.shape)[-2:]

    def define(self, dataset: Any, records: Records) -> None:
        dataset.createDimension("x", self.shape[1])
        dataset.createDimension("y", self.shape[0])
        super().define(dataset, records)
        dataset[self.name].standard_name = "water_volume_transport_into_ocean_from_rivers"  # HD's own, not CF's
