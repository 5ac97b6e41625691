"""Reading a river network."""

from pathlib import Path

import numpy as np

from ..config.river import RiverSettings
from ..errors import HdPluginError
from ..remap.network import SEA, RiverNetwork
from ..sphere import wrap_longitude
from .netcdf import open_dataset, read_values, require_variable
from .rivergrid import find_axis


def read_network(settings: RiverSettings) -> RiverNetwork:
    """Read ``lon``, ``lat`` and ``FDIR`` of HD's parameter file. Missing directions are sea."""
    path: Path = settings.network
    with open_dataset(path) as dataset:
        variable = require_variable(dataset, "FDIR", remedy="Set river.network to HD's hdpara.nc.")
        axes = find_axis(dataset, "lat"), find_axis(dataset, "lon")
        lat, lon = (read_values(axis) for axis in axes)
        codes = read_values(variable)
        if variable.dimensions[-2:] == (*axes[1].dimensions, *axes[0].dimensions):
            codes = codes.swapaxes(-1, -2)
    if codes.shape[-2:] != (len(lat), len(lon)) or codes.size != len(lat) * len(lon) or codes.size == 0:
        raise HdPluginError(f"{path}: FDIR has shape {codes.shape}, not (lat, lon). Use HD's hdpara.nc.")
    for name, steps in (("lon", wrap_longitude(np.diff(lon))), ("lat", np.diff(lat))):
        if not ((steps > 0).all() or (steps < 0).all()):
            raise HdPluginError(f"{path}: {name} is not in order. Give the cell centres of a regular grid.")
    if not (np.isfinite(lon).all() and (np.abs(lat) <= 90).all()):
        raise HdPluginError(f"{path}: lon or lat is missing or out of range. Give the cell centres in degrees.")
    codes = np.rint(np.nan_to_num(codes, copy=False, nan=SEA), out=codes).reshape(len(lat), len(lon))
    if codes.min() < SEA or codes.max() > 9:
        raise HdPluginError(f"{path}: FDIR runs from {codes.min():g} to {codes.max():g}. Use HD's codes, -1 to 9.")
    network = RiverNetwork(path, lon, lat, codes.astype(np.int8, order="C"))
    if len(network.mouths) == 0:
        raise HdPluginError(f"{path}: FDIR has no river mouth (code 0). Use HD's codes, -1 to 9.")
    return network
