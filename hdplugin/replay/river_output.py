"""Corrected discharge on the river grid, like HD's ``hd_bcflow.nc``, or at a list of mouths."""

from typing import Any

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
        self.path, self.name = settings.corrected_output, "friv_bc" if corrected else "friv"
        self.network, self.shape, self.dtype = network, network.shape, np.dtype(settings.precision)
        self.places = np.flatnonzero((network.fdir <= MOUTH) | (network.fdir == SINK))

    def define(self, dataset: Any, records: Records) -> None:
        network = self.network
        about = write_cf_time(dataset, records)
        grid, on_grid = add_grid(dataset, network)
        about |= on_grid
        if network.names:
            name = dataset.createVariable("name", str, grid)
            name.setncatts({"long_name": "name of the mouth", "cf_role": "timeseries_id"})
            name[:] = np.array(network.names, dtype=object)
        about["standard_name"] = "water_volume_transport_in_river_channel"
        about["long_name"] = "bias corrected river discharge" if self.name == "friv_bc" else "river discharge"
        self._add_records(dataset, self.name, ("time", *grid), units=VOLUME, **about)
