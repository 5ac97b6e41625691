"""Corrected discharge on the river grid, like HD's ``hd_bcflow.nc``, or at a list of mouths."""

import netCDF4
import numpy as np

from ..config.replay import ReplaySettings
from ..ocean.output.records import Records
from ..ocean.output.writer import VOLUME, Format, write_cf_time
from ..rivers.network.grid_output import add_grid
from ..rivers.network.river_network import MOUTH, SINK, RiverNetwork


class RiverFormat(Format):
    """As in HD, only the water that leaves the land is there: on mouths, sinks and open sea."""

    def __init__(self, settings: ReplaySettings, network: RiverNetwork, corrected: bool) -> None:
        assert settings.corrected_output
        self.path = settings.corrected_output
        self.name = "friv_bc" if corrected else "friv"
        self._long_name = "bias corrected river discharge" if corrected else "river discharge"
        self.network = network
        self.shape = network.shape
        self.dtype = np.dtype(settings.precision)
        self.places = np.flatnonzero((network.fdir <= MOUTH) | (network.fdir == SINK))

    def define(self, dataset: netCDF4.Dataset, records: Records) -> None:
        in_time = write_cf_time(dataset, records)
        grid, on_grid = add_grid(dataset, self.network)
        if self.network.names:
            name = dataset.createVariable("name", str, grid)
            name.setncatts({"long_name": "name of the mouth", "cf_role": "timeseries_id"})
            name[:] = np.array(self.network.names, dtype=object)
        meaning = {"standard_name": "water_volume_transport_in_river_channel", "long_name": self._long_name}
        self._add_records(dataset, self.name, ("time", *grid), units=VOLUME, **(in_time | on_grid | meaning))
