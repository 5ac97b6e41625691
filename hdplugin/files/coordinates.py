"""Finding the horizontal coordinates of a NetCDF file."""

from typing import Any

from ..arrays import Floats
from ..errors import HdPluginError
from .netcdf import attribute, find_variable, read_values

_DEGREES = ((("lon", "longitude"), "degrees_e"), (("lat", "latitude"), "degrees_n"))
_PLANE = (
    (("x", "rlon", "easting", "xc"), ("projection_x_coordinate", "grid_longitude"), "X"),
    (("y", "rlat", "northing", "yc"), ("projection_y_coordinate", "grid_latitude"), "Y"),
)


def find_degrees(dataset: Any, ndim: int = 1) -> tuple[Any, Any] | None:
    """The variables with longitudes and latitudes that have ``ndim`` dimensions, by name or else by units."""
    found = []
    for names, units in _DEGREES:
        by_units = (v for v in dataset.variables.values() if attribute(v, "units").lower().startswith(units))
        found.append(_first([*(find_variable(dataset, name) for name in names), *by_units], ndim))
    return None if any(each is None for each in found) else (found[0], found[1])


def find_plane(dataset: Any) -> tuple[Any, Any] | None:
    """The 1-D variables with the x and y of a projection, or with rotated longitudes and latitudes."""
    found = []
    for names, standard_names, axis in _PLANE:
        variables = dataset.variables.values()
        standard = (v for v in variables if attribute(v, "standard_name") in standard_names)
        by_axis = (v for v in variables if attribute(v, "axis").upper() == axis)
        found.append(_first([*standard, *(find_variable(dataset, name) for name in names), *by_axis], 1))
    return None if any(each is None for each in found) else (found[0], found[1])


def find_axes(dataset: Any, projected: bool = False) -> tuple[Any, Any]:
    """The 1-D coordinates of the columns and the rows; degrees go first unless ``projected``."""
    kinds = find_degrees(dataset), find_plane(dataset)
    if (axes := kinds[projected] or kinds[not projected]) is None:
        raise HdPluginError(
            f"{dataset.filepath()}: no 1-D coordinate lon and lat, nor x and y, so its grid cannot be checked. "
            "Add the cell centres as such variables."
        )
    return axes


def length_unit(axis: Any) -> float | None:
    """Metres per unit of a coordinate; None unless it states metres or kilometres."""
    units = attribute(axis, "units").lower()
    if units == "km" or units.startswith("kilomet"):
        return 1000.0
    return 1.0 if units == "m" or units.startswith("met") else None


def axis_values(axis: Any) -> Floats:
    """A coordinate's values, with kilometres turned into metres."""
    return read_values(axis) * (length_unit(axis) or 1.0)


def _first(variables: list[Any], ndim: int) -> Any:
    return next((variable for variable in variables if variable is not None and variable.ndim == ndim), None)
