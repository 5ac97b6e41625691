"""A small synthetic set-up for the replay tests."""

import numpy as np
from support import tiny_network, tiny_ocean, write_config

from hdplugin.cli import main
from hdplugin.demo.files import write_discharge, write_fields

AREA = 1e8
TARGET = (1, 1)  # of the first mouth; the second goes to (2, 1)
FACTORS = {"Factor_Mean": 2, "Factor_Low": 0.5, "Factor_Mid": 2, "Factor_High": 3, "Perc_Low": 10, "Perc_High": 100}


class Case:
    """Two mouths and a sink on a 2 x 3 grid, beside a 4 x 4 ocean whose first column is land."""

    def __init__(self, folder):
        self.folder = folder
        self.network = tiny_network(folder, [[5, 6, 0], [6, 6, 0]], [-0.1, 0.0, 0.1], [0.2, 0.1])
        tiny_ocean(folder, [[0, 1, 1, 1]] * 4, np.arange(4) * 0.1, np.arange(4) * 0.1, AREA)
        write_fields(folder / "factors.nc", self.network, {k: np.full((2, 3), float(v)) for k, v in FACTORS.items()})

    def discharge(self, series, name="flow.nc", **options):
        """Every cell carries `series`."""
        fields = (np.full((2, 3), value) for value in series)
        write_discharge(self.folder / name, self.network, fields, **options)
        return self.folder / name

    def config(self, correction=None, ocean=None, **replay):
        return write_config(
            self.folder,
            river={"network": "network.nc"},
            correction={"factors": "factors.nc"} | (correction or {"method": "none"}),
            ocean={"grid": "ocean.nc"} | (ocean or {}),
            replay={"input": "flow*.nc", "output": "inflow.nc"} | replay,
        )

    def replay(self, **settings):
        """Replay in this process, and return the exit status."""
        return main(["replay", str(self.config(**settings))])

    def names(self):
        return sorted(path.name for path in self.folder.iterdir())
