"""Writing synthetic data, in the layouts of HD's files and of CF."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import netCDF4
import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Floats, Ints
from ..files.output import add_axes, add_variable, new_dataset
from ..files.timeaxis import define_time_axis
from ..ocean.grid.ocean_grid import OceanGrid
from ..rivers.network.drainage import upstream_area
from ..rivers.network.river_network import RiverNetwork

type Dates = NDArray[np.datetime64]

TITLE = "Synthetic data made by hdplugin"
_AXIS_UNITS = {"lon": "degrees_east", "lat": "degrees_north", "lead": "days"}
_TIME_AXES = ("time", "issue")
_ORIGIN = "2000-01-01"


@contextmanager
def _on_river_grid(path: Path, network: RiverNetwork, format: str = "NETCDF4") -> Iterator[netCDF4.Dataset]:
    with new_dataset(path, format=format) as dataset:
        dataset.title = TITLE
        add_axes(dataset, network.lon, network.lat)
        yield dataset


def write_fields(path: Path, network: RiverNetwork, fields: Mapping[str, ArrayLike]) -> None:
    """Write fields (lat, lon) by name: ``FDIR`` makes a network, HD's six parameters a factor file."""
    with _on_river_grid(path, network) as dataset:
        for name, field in fields.items():
            add_variable(dataset, name, ("lat", "lon"), np.asarray(field))


def write_ocean(path: Path, ocean: OceanGrid) -> None:
    """Write a file like HD's ``ocean_mask.nc``, with the cell areas if the grid has them."""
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
    fields: Iterable[ArrayLike],
    start: str = "2000-01-01",
    step_days: float = 1.0,
    calendar: str = "proleptic_gregorian",
    format: str = "NETCDF4",
    **storage: object,
) -> None:
    """Write a file like ``hd_meanflow.nc`` from ``fields`` (lat, lon) in m3/s.

    ``storage`` holds arguments of netCDF4's ``createVariable`` that override HD's way of storing them.
    """
    like_hd = {"datatype": "f4", "zlib": True, "complevel": 2, "shuffle": False, "chunksizes": (1, *network.shape)}
    with _on_river_grid(path, network, format) as dataset:
        time = define_time_axis(dataset, f"{start} 00:00:00", calendar)
        flow = dataset.createVariable("friv", dimensions=("time", "lat", "lon"), **(like_hd | storage))
        flow.setncatts({"units": "m3 s-1", "long_name": "river discharge"})
        for record, field in enumerate(fields):
            time[record] = record * step_days
            flow[record] = field


def write_weather(
    path: Path, axes: Mapping[str, ArrayLike], calendar: str = "standard", **fields: tuple[ArrayLike, str]
) -> Path:
    """Write ``fields``, each as (values, units), over all ``axes``. Returns ``path``.

    The axes ``time`` and ``issue`` are ``datetime64``, or days since 2000-01-01.
    """
    with new_dataset(path) as dataset:
        dataset.title = TITLE
        for name, axis in axes.items():
            values = np.asarray(axis)
            if values.dtype.kind == "M":
                values = (values.astype("datetime64[h]") - np.datetime64(_ORIGIN)) / np.timedelta64(1, "D")
            variable = add_variable(dataset, name, (name,), values)
            if name in _TIME_AXES:
                variable.setncatts({"units": f"days since {_ORIGIN}", "calendar": calendar})
            elif name in _AXIS_UNITS:
                variable.units = _AXIS_UNITS[name]
        for name, (field, units) in fields.items():
            add_variable(dataset, name, tuple(axes), np.asarray(field), units=units)
    return path


def write_gauges(path: Path, network: RiverNetwork, cells: Ints, days: Dates, discharge: Floats) -> None:
    """Write a CF file of the stations G01, G02, ... in ``cells``, with ``discharge`` (day, gauge) in m3/s."""
    lon, lat = network.position(cells)
    with new_dataset(path) as dataset:
        dataset.setncatts({"title": TITLE, "featureType": "timeSeries"})
        add_variable(dataset, "time", ("time",), np.arange(len(days)), units=f"days since {days[0]}")
        add_variable(dataset, "lon", ("station",), lon, units=_AXIS_UNITS["lon"])
        add_variable(dataset, "lat", ("station",), lat, units=_AXIS_UNITS["lat"])
        add_variable(dataset, "area", ("station",), upstream_area(network)[cells], units="km2")
        names = dataset.createVariable("station_id", str, ("station",))
        names.cf_role = "timeseries_id"
        names[:] = np.array([f"G{number + 1:02d}" for number in range(len(cells))], dtype=object)
        add_variable(dataset, "discharge", ("time", "station"), discharge, units="m3 s-1")
