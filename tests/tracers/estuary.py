"""A synthetic set-up with named rivers on the west coast of a small sea."""

import numpy as np
from support import read, tiny_ocean, write_config

from hdplugin import commands

AREA = 1e8
ROWS = {"Large": 1, "Middle": 3, "Creek": 4}  # of the cells that they enter, in column 1
FLOWS = {"Large": 900.0, "Middle": 99.0, "Creek": 1.0}


class Estuary:
    def __init__(self, folder, days=4, start="2001-01-01"):
        self.folder = folder
        self.dates = np.datetime64(start) + np.arange(days)
        tiny_ocean(folder, [[0, 1, 1, 1, 1, 1]] * 6, np.arange(6) * 0.1, np.arange(6) * 0.1, AREA)
        self.write("mouths.csv", "name,lon,lat\n" + "".join(f"{name},0.04,{row / 10}\n" for name, row in ROWS.items()))
        self.series("flow.csv", "m3/s", FLOWS)

    def write(self, name, text):
        (self.folder / name).write_text(text)
        return name

    def series(self, name, units, columns, dates=None):
        """`columns` has a number or a series for each river."""
        dates = self.dates if dates is None else dates
        values = np.column_stack([np.broadcast_to(each, len(dates)) for each in columns.values()])
        rows = "".join(f"{date},{','.join(map(str, row))}\n" for date, row in zip(dates, values.tolist(), strict=True))
        note = f"# units: {units}\n" if units else ""
        return self.write(name, f"{note}date,{','.join(columns)}\n{rows}".replace(",nan", ","))

    def config(self, tracers, ocean=None, **replay):
        return write_config(
            self.folder,
            enabled=False,
            river={"network": "mouths.csv"},
            ocean={"grid": "ocean.nc"} | (ocean or {}),
            replay={"input": "flow.csv", "output": "out.nc", "precision": "float64"} | replay,
            tracers=tracers,
        )

    def replay(self, tracers, ocean=None, **replay):
        return commands.replay(self.config(tracers, ocean, **replay))

    def written(self, name, river):
        """The series of a variable of the cf output, in the cell of a river."""
        return np.asarray(read(self.folder / "out.nc", name)[:, ROWS[river], 1])
