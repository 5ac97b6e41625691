"""Small synthetic files in the layouts of river models other than HD."""

from pathlib import Path

import netCDF4
import numpy as np

from hdplugin.config.river import RiverSettings
from hdplugin.rivers.discharge.reader import open_discharge
from hdplugin.rivers.network.river_network import RiverNetwork

LON, LAT = -0.25 + 0.1 * np.arange(6), 50.35 - 0.1 * np.arange(4)
# Each row is a river that flows west. The further south, the longer.
FDIR = np.array([[-1, 0, 4, -1, -1, -1], [-1, 0, 4, 4, -1, -1], [-1, 0, 4, 4, 4, -1], [-1, 0, 4, 4, 4, 4]], np.int8)
NETWORK = RiverNetwork(Path("network.nc"), LON, LAT, FDIR)
FLOW = 100.0 * np.arange(1, 4)[:, None, None] + np.arange(24).reshape(4, 6)
AT_MOUTHS = FLOW[:, :, 1]
DAYS = {"units": "days since 2024-01-01"}


def write_netcdf(path, variables, **attributes):
    """`variables` maps names to (dimensions, values, attributes). Values are stored as they are."""
    with netCDF4.Dataset(path, "w") as dataset:
        dataset.setncatts(attributes)
        for name, (dimensions, values, about) in variables.items():
            values, about, dimensions = np.asarray(values), dict(about), dimensions.split()
            for dimension, length in zip(dimensions, values.shape, strict=True):
                if dimension not in dataset.dimensions:
                    dataset.createDimension(dimension, length)
            fill = about.pop("_FillValue", None)
            variable = dataset.createVariable(name, values.dtype, dimensions, zlib=values.ndim > 1, fill_value=fill)
            variable[...] = values
            variable.setncatts(about)
    return path


def write_flow(path, name="flow", days=(1, 2, 3), about=None, flow=FLOW, lon=LON, lat=LAT, more=None, **attributes):
    """Discharge on the grid of `NETWORK`, stamped `days` after 1 January 2024. `more` adds or replaces variables."""
    variables = {
        "lon": ("lon", lon, {"units": "degrees_east"}),
        "lat": ("lat", lat, {"units": "degrees_north"}),
        "time": ("time", np.array(days, float), DAYS),
        name: ("time lat lon", flow[: len(days)], {"units": "m3 s-1"} | (about or {})),
    }
    return write_netcdf(path, {key: each for key, each in (variables | (more or {})).items() if each}, **attributes)


def opened(*paths, network=NETWORK, variable=None, **river):
    return open_discharge(paths, network, variable, RiverSettings(network=network.path, **river))


def at_mouths(source, network=NETWORK):
    return np.array(list(source.read(network.mouths)))


def hours(source):
    """The start and end of the first record, in hours after 1 January 2024."""
    return ((source.time.intervals()[0] - 1_704_067_200) / 3600).tolist()
