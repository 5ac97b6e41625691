"""Describing the river network's cells in a file that is being written."""

import netCDF4
import numpy as np

from ...files.output import add_axes, add_variable
from .plane import Plane
from .river_network import RiverNetwork


def add_grid(dataset: netCDF4.Dataset, network: RiverNetwork) -> tuple[tuple[str, ...], dict[str, str]]:
    """Write the coordinates of a network's cells. Return the dimensions and the attributes of a field on them."""
    plane = network.plane
    if plane:
        dimensions = ("y", "x") if plane.numbered else _add_own_axes(dataset, plane)
    elif network.gridded:
        add_axes(dataset, network.lon, network.lat)
        return ("lat", "lon"), {}
    else:
        dimensions = ("mouth",) if network.only_mouths else ("gridcell",)
    add_variable(dataset, "lon", dimensions, network.lon, standard_name="longitude", units="degrees_east")
    add_variable(dataset, "lat", dimensions, network.lat, standard_name="latitude", units="degrees_north")
    if plane is None or "grid_mapping_name" not in plane.mapping:
        return dimensions, {"coordinates": "lon lat"}
    add_variable(dataset, "crs", (), np.zeros((), np.int32)).setncatts(plane.mapping)
    return dimensions, {"coordinates": "lon lat", "grid_mapping": "crs"}


def _add_own_axes(dataset: netCDF4.Dataset, plane: Plane) -> tuple[str, ...]:
    if plane.rotated:
        add_variable(dataset, "rlat", ("rlat",), plane.y, standard_name="grid_latitude", units="degrees", axis="Y")
        add_variable(dataset, "rlon", ("rlon",), plane.x, standard_name="grid_longitude", units="degrees", axis="X")
        return "rlat", "rlon"
    add_variable(dataset, "y", ("y",), plane.y, standard_name="projection_y_coordinate", units="m", axis="Y")
    add_variable(dataset, "x", ("x",), plane.x, standard_name="projection_x_coordinate", units="m", axis="X")
    return "y", "x"
