"""HD's ``discharge_on_ocean.nc``, written record by record while HD runs."""

import datetime
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ..arrays import Floats
from ..files.output import add_variable, new_dataset, write_errors
from ..ocean.grid import OceanGrid


@contextmanager
def open_ocean_file(
    path: Path, inputs: Iterable[Path], ocean: OceanGrid, start: datetime.datetime
) -> Iterator[Callable[[datetime.datetime, Floats], None]]:
    """Yield a function that appends a time and a field (y, x) in m3/s. The file appears when the block ends."""
    lon, lat = np.atleast_2d(ocean.lon, ocean.lat)
    with new_dataset(path, inputs) as dataset:
        dataset.setncatts({"Conventions": "CF-1.6", "title": "HD's mean river discharge on the ocean grid"})
        dataset.createDimension("time", None)
        times = dataset.createVariable("time", "f8", ("time",))
        times.setncatts({"units": f"days since {start.isoformat(' ')}", "calendar": "proleptic_gregorian", "axis": "T"})
        add_variable(dataset, "lon", ("y", "x"), lon, units="degrees_east", standard_name="longitude")
        add_variable(dataset, "lat", ("y", "x"), lat, units="degrees_north", standard_name="latitude")
        flow = dataset.createVariable(
            "discharge_on_ocean", "f4", ("time", "y", "x"), zlib=True, complevel=2, shuffle=False,
            chunksizes=(1, *lon.shape),
        )  # fmt: skip
        flow.units, flow.coordinates, flow.long_name = "m3 s-1", "lon lat", "discharge on ocean"
        flow.standard_name = "water_volume_transport_into_ocean_from_rivers"
        flow.comment = "Not bias-corrected: HD averages its raw discharge for this file."

        def append(time: datetime.datetime, field: Floats) -> None:
            with write_errors(path):
                record = len(times)
                times[record], flow[record] = (time - start) / datetime.timedelta(1), field

        yield append
