"""The names of the gauged rivers in a factor file, so that a run has them without reading a gauge."""

import netCDF4
import numpy as np

from ..files.netcdf import find_variable, read_values
from ..rivers.network.river_network import RiverNetwork


def recorded_names(dataset: netCDF4.Dataset, network: RiverNetwork) -> dict[int, str]:
    """Names by the cell of the mouth. Earlier files have only the gauges' ids, and HD's own have nothing.

    Names are only labels, so a file from which they were cut gives none, and is not refused.
    """
    texts = find_variable(dataset, "gauge_river", "gauge_id")
    needed = [find_variable(dataset, name) for name in ("gauge_mouth", "gauge_weight", "mouth_lon", "mouth_lat")]
    if network.only_mouths or texts is None or any(variable is None for variable in needed):
        return {}
    numbers, weights, lon, lat = (read_values(variable) for variable in needed)
    names = np.asarray(texts[:])
    is_whole = names.shape == numbers.shape == weights.shape and lon.shape == lat.shape
    if not is_whole or not np.isin(numbers, np.arange(lon.size)).all():
        return {}
    mouths = numbers.astype(np.int64)
    cells = network.outlet_at(lon[mouths], lat[mouths])
    weightiest_last = np.argsort(weights, kind="stable")
    return {int(cells[gauge]): str(names[gauge]) for gauge in weightiest_last if cells[gauge] >= 0}
