"""Reading a river network: HD's parameter file, other D8 flow directions, or a list of mouths."""

from typing import Any

import numpy as np

from ..arrays import Floats
from ..config.river import RiverSettings
from ..errors import HdPluginError
from ..files.netcdf import find_variable, is_netcdf, open_dataset, read_values, require_variable
from ..sphere import wrap_longitude
from .axes import find_axis
from .d8 import guess_codes, translate
from .network import SEA, RiverNetwork

_NAMES = ("FDIR", "drainage_direction", "flow_direction", "flowdirection", "flowdir", "flwdir", "ldd", "d8", "dir")
_NOT_TABLES = (".nc", ".nc4", ".cdf")


def read_network(settings: RiverSettings) -> RiverNetwork:
    """The network in HD's codes, whichever the file uses. Missing directions are sea."""
    path = settings.network
    if is_netcdf(path) or path.suffix.lower() in _NOT_TABLES:
        with open_dataset(path) as dataset:
            axes = find_axis(dataset, "lat"), find_axis(dataset, "lon")
            if axes[0].dimensions != axes[1].dimensions:
                return _read_grid(dataset, axes, settings)
    from .mouth_list import read_mouth_list  # needs the table reader, which a gridded network does without

    return read_mouth_list(path)


def _read_grid(dataset: Any, axes: tuple[Any, Any], settings: RiverSettings) -> RiverNetwork:
    path, variable = settings.network, _directions(dataset, settings.variable)
    lat, lon = (read_values(axis) for axis in axes)
    values = np.rint(read_values(variable))
    if variable.dimensions[-2:] == (*axes[1].dimensions, *axes[0].dimensions):
        values = values.swapaxes(-1, -2)
    if values.shape[-2:] != (len(lat), len(lon)) or values.size != len(lat) * len(lon) or values.size == 0:
        raise HdPluginError(f"{path}: {variable.name} has shape {values.shape}. Give flow directions as (lat, lon).")
    if not (np.isfinite(lon).all() and (np.abs(lat) <= 90).all()):
        raise HdPluginError(f"{path}: lon or lat is missing or out of range. Give the cell centres in degrees.")
    for name, steps in (("lon", wrap_longitude(np.diff(lon))), ("lat", np.diff(lat))):
        if not ((steps > 0).all() or (steps < 0).all()):
            raise HdPluginError(f"{path}: {name} is not in order. Give the cell centres of a regular grid.")
    values = values.reshape(len(lat), len(lon))
    network = RiverNetwork(path, lon, lat, np.full(values.shape, SEA, dtype=np.int8))
    codes = _codes(settings, network, variable.name, values)
    if codes != "hd":
        network = translate(network, values, codes)
    elif (wrong := (values < SEA) | (values > 9)).any():
        raise HdPluginError(
            f"{path}: {variable.name} holds {values[wrong][0]:g}, not one of HD's codes -1 to 9. Mend it."
        )
    else:
        network.fdir[:] = np.nan_to_num(values, copy=False, nan=SEA)
    if len(network.mouths) == 0:
        raise HdPluginError(f"{path}: {variable.name} has no river mouth in {codes} codes. Check river.codes.")
    return network


def _directions(dataset: Any, name: str | None) -> Any:
    remedy = "Set river.network to HD's hdpara.nc, or name the flow directions with river.variable."
    if name:
        return require_variable(dataset, name, remedy=remedy)
    fields = [variable for variable in dataset.variables.values() if variable.ndim >= 2]
    if (variable := find_variable(dataset, *_NAMES)) is not None:
        return variable
    return fields[0] if len(fields) == 1 else require_variable(dataset, "FDIR", remedy=remedy)


def _codes(settings: RiverSettings, grid: RiverNetwork, name: str, values: Floats) -> str:
    if settings.codes != "auto":
        return settings.codes
    if (codes := guess_codes(grid, values, name.upper() == "FDIR")) is None:
        raise HdPluginError(
            f"{settings.network}: the values of {name} do not show how it codes directions, or that it has mouths. "
            "Set river.codes to hd, keypad or esri; other codes must be converted first."
        )
    return codes
