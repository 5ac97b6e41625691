"""Describing the river grid in a file that is being written."""

from typing import Any

import numpy as np

from ...files.output import add_axes, add_variable
from .river_network import RiverNetwork


def add_grid(dataset: Any, network: RiverNetwork) -> tuple[tuple[str, str], dict[str, Any]]:
    """Write the coordinates of a gridded network. Return the dimensions and the attributes of a field on it."""
    if (plane := network.plane) is None:
        add_axes(dataset, network.lon, network.lat)
        return ("lat", "lon"), {}
    if plane.rotated:
        dimensions, names, units = ("rlat", "rlon"), ("grid_latitude", "grid_longitude"), "degrees"
    else:
        dimensions, names, units = ("y", "x"), ("projection_y_coordinate", "projection_x_coordinate"), "m"
    for dimension, name, axis, values in zip(dimensions, names, "YX", (plane.y, plane.x), strict=True):
        add_variable(dataset, dimension, (dimension,), values, standard_name=name, units=units, axis=axis)
    add_variable(dataset, "lon", dimensions, network.lon, standard_name="longitude", units="degrees_east")
    add_variable(dataset, "lat", dimensions, network.lat, standard_name="latitude", units="degrees_north")
    if "grid_mapping_name" not in plane.mapping:
        return dimensions, {"coordinates": "lon lat"}
    add_variable(dataset, "crs", (), np.zeros((), np.int32)).setncatts(plane.mapping)
    return dimensions, {"coordinates": "lon lat", "grid_mapping": "crs"}
