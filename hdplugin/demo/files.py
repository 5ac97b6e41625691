"""Writing synthetic data in the layouts of HD's files."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..files.output import add_axes, add_variable, new_dataset
from ..files.timeaxis import define_time_axis
from ..ocean.grid.ocean_grid import OceanGrid
from ..rivers.network.river_network import RiverNetwork

TITLE = "Synthetic data made by hdplugin"


@contextmanager
def _on_river_grid(path: Path, network: RiverNetwork, format: str = "NETCDF4") -> Iterator[Any]:
    with new_dataset(path, format=format) as dataset:
        dataset.title = TITLE
        add_axes(dataset, network.lon, network.lat)
        yield dataset


def write_fields(path: Path, network: RiverNetwork, fields: dict[str, Any]) -> None:
    """Fields (lat, lon) by name: ``FDIR`` makes a network, HD's six parameters a factor file."""
    with _on_river_grid(path, network) as dataset:
        for name, field in fields.items():
            add_variable(dataset, name, ("lat", "lon"), np.asarray(field))


def write_ocean(path: Path, ocean: OceanGrid) -> None:
    """Like HD's ``ocean_mask.nc``, with the cell areas if the grid has them."""
    with new_dataset(path) as dataset:
        dataset.title = TITLE
        add_variable(dataset, "lon", ("y", "x"), ocean.lon, units="degrees_east")
        add_variable(dataset, "lat", ("y", "x"), ocean.lat, units="degrees_north")
        add_variable(dataset, "mask", ("y", "x"), np.asarray(ocean.sea, dtype=np.int8), coordinates="lon lat")
        if ocean.area is not None:
            add_variable(dataset, "area", ("y", "x"), ocean.area, units="m2", standard_name="cell_area")


def write_discharge(
    path: Path,
    network: RiverNetwork,
    fields: Iterable[Any],
    start: str = "2000-01-01",
    step_days: float = 1.0,
    calendar: str = "proleptic_gregorian",
    format: str = "NETCDF4",
    **storage: Any,
) -> None:
    """Like ``hd_meanflow.nc``. ``fields`` are (lat, lon) in m3/s; ``storage`` overrides HD's way of storing them."""
    like_hd = {"datatype": "f4", "zlib": True, "complevel": 2, "shuffle": False, "chunksizes": (1, *network.shape)}
    with _on_river_grid(path, network, format) as dataset:
        time = define_time_axis(dataset, f"{start} 00:00:00", calendar)
        flow = dataset.createVariable("friv", dimensions=("time", "lat", "lon"), **(like_hd | storage))
        flow.setncatts({"units": "m3 s-1", "long_name": "river discharge"})
        for record, field in enumerate(fields):
            time[record], flow[record] = record * step_days, field
