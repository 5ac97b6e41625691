"""Finding the horizontal coordinates of a NetCDF file. Every reader of longitudes and latitudes asks here."""

import re
from collections.abc import Collection, Iterable

import netCDF4
import numpy as np

from ..arrays import Floats
from ..errors import HdPluginError
from .netcdf import attribute, find_variable, read_values

Pair = tuple[netCDF4.Variable, netCDF4.Variable]  # longitude and latitude, or x and y

_USUAL_NAMES = {
    "lon": ("lon", "longitude", "nav_lon", "lons", "longxy"),
    "lat": ("lat", "latitude", "nav_lat", "lats", "latixy"),
}
_STANDARD_NAMES = {"longitude": "lon", "latitude": "lat"}
# CF allows degrees_east, degree_east, degrees_E, degree_E, degreesE and degreeE, and the same for north.
_DEGREE_UNITS = re.compile(r"(?i)deg(?:rees?)?[_ ]?(?:(?P<lon>e(?:ast)?)|(?P<lat>n(?:orth)?))\b")
_ROTATED = {"rlon": "grid_longitude", "rlat": "grid_latitude"}  # usual name: standard name
_PLANE_AXES = (
    ("X", ("x", "rlon", "easting", "xc"), ("projection_x_coordinate", "grid_longitude")),
    ("Y", ("y", "rlat", "northing", "yc"), ("projection_y_coordinate", "grid_latitude")),
)
_METRES = {
    r"m|met(er|re)s?": 1.0,
    r"km|kilomet(er|re)s?": 1000.0,
    r"(international)?(ft|foot|feet)": 0.3048,
    r"us(survey)?(ft|foot|feet)|(ft|foot|feet)us": 1200 / 3937,
}


def is_rotated(variable: netCDF4.Variable) -> bool:
    """Whether a variable holds degrees about a rotated pole, whatever its units say."""
    return variable.name.lower() in _ROTATED or attribute(variable, "standard_name") in _ROTATED.values()


def marked_axis(variable: netCDF4.Variable) -> str | None:
    """``lon`` or ``lat`` if the variable's standard name or units say so in any of CF's spellings, else None."""
    if is_rotated(variable):
        return None
    by_standard_name = _STANDARD_NAMES.get(attribute(variable, "standard_name"))
    if by_standard_name:
        return by_standard_name
    units = _DEGREE_UNITS.match(attribute(variable, "units"))
    return units.lastgroup if units else None


def marked_degrees(variables: Iterable[netCDF4.Variable]) -> dict[str, netCDF4.Variable]:
    """By ``lon`` and ``lat``, the first of ``variables`` that `marked_axis` takes for each. Bounds are passed over."""
    found: dict[str, netCDF4.Variable] = {}
    for variable in variables:
        axis = marked_axis(variable)
        if axis and variable.ndim and not variable.name.endswith(("bnds", "bounds")):
            found.setdefault(axis, variable)
    return found


def degree_variables(
    dataset: netCDF4.Dataset, along: Collection[str] | None = None, ndim: int | None = None
) -> dict[str, netCDF4.Variable]:
    """The file's longitudes and latitudes by ``lon`` and ``lat``, as far as it has them.

    A usual name goes before attributes.

    Parameters
    ----------
    along
        Only variables count that have no other dimensions than these.
    ndim
        Only variables count that have this many dimensions.
    """

    def counts(variable: netCDF4.Variable | None) -> bool:
        if variable is None or variable.ndim == 0 or is_rotated(variable):
            return False
        if ndim is not None and variable.ndim != ndim:
            return False
        return along is None or set(variable.dimensions) <= set(along)

    found = marked_degrees(filter(counts, dataset.variables.values()))
    for axis, names in _USUAL_NAMES.items():
        named = [variable for variable in (find_variable(dataset, name) for name in names) if counts(variable)]
        if named:
            found[axis] = named[0]
    return found


def find_degrees(dataset: netCDF4.Dataset, ndim: int = 1, along: Collection[str] | None = None) -> Pair | None:
    """`degree_variables` as longitudes and latitudes; None unless the file has both."""
    found = degree_variables(dataset, along, ndim)
    return (found["lon"], found["lat"]) if len(found) == 2 else None


def find_plane(dataset: netCDF4.Dataset) -> Pair | None:
    """The 1-D variables with the x and y of a projection, or with rotated longitudes and latitudes."""
    vectors = [variable for variable in dataset.variables.values() if variable.ndim == 1]
    found = []
    for letter, names, standard_names in _PLANE_AXES:
        by_standard_name = [each for each in vectors if attribute(each, "standard_name") in standard_names]
        by_name = [each for name in names for each in vectors if each.name.lower() == name]
        by_letter = [each for each in vectors if attribute(each, "axis").upper() == letter]
        candidates = by_standard_name + by_name + by_letter
        if not candidates:
            return None
        found.append(candidates[0])
    return found[0], found[1]


def find_axes(dataset: netCDF4.Dataset, projected: bool = False) -> Pair | None:
    """The 1-D coordinates of the columns and the rows. Degrees go first, unless ``projected``."""
    if projected:
        return find_plane(dataset) or find_degrees(dataset)
    return find_degrees(dataset) or find_plane(dataset)


def no_coordinates(dataset: netCDF4.Dataset) -> HdPluginError:
    """The error for a file whose cells cannot be placed."""
    return HdPluginError(
        f"{dataset.filepath()}: no coordinate lon and lat, nor x and y, so its grid cannot be checked. "
        "Add the cell centres as such variables."
    )


def length_unit(axis: netCDF4.Variable) -> float | None:
    """Metres per unit of a coordinate, from units such as ``km``, ``US_survey_foot`` or ``1000 m``; else None."""
    units = re.sub(r"[\s_*]|(?<=[a-z])-", "", attribute(axis, "units").lower())
    for name, metres in _METRES.items():
        match = re.fullmatch(rf"(?P<count>\d+\.?\d*(e\+?\d)?)?({name})", units)
        if match:
            return metres * float(match["count"] or 1)
    return None


def in_degrees(values: Floats, variable: netCDF4.Variable) -> Floats:
    """``values`` in degrees, if the units of ``variable`` are radians; otherwise as they are."""
    in_radians = attribute(variable, "units").lower().startswith("rad")
    return np.degrees(values) if in_radians else values


def axis_values(axis: netCDF4.Variable) -> Floats:
    """A coordinate's values, lengths in metres and angles in degrees."""
    return in_degrees(read_values(axis), axis) * (length_unit(axis) or 1.0)


def is_filled(axis: netCDF4.Variable) -> bool:
    """Whether a coordinate has values. Some files define theirs and leave them missing or all 0."""
    values = read_values(axis)
    return bool(np.isfinite(values).any() and (values.size == 1 or values.any()))


def read_centres(variable: netCDF4.Variable, dimensions: tuple[str, ...] = ()) -> tuple[Floats, Floats] | None:
    """The 2-D longitudes and latitudes of a field in degrees; None if the file has none.

    They are laid out along ``dimensions``, by default the variable's last two. Those that its attribute
    ``coordinates`` names go first. WRF repeats them for each time, of which the first is taken.
    """
    dataset = variable.group()
    dimensions = dimensions or variable.dimensions[-2:]
    named = [dataset[name] for name in attribute(variable, "coordinates").split() if name in dataset.variables]
    own = marked_degrees(each for each in named if set(each.dimensions[-2:]) == set(dimensions))
    pair = (own["lon"], own["lat"]) if len(own) == 2 else find_degrees(dataset, 2, dimensions)
    if pair is None or len(set(dimensions)) != 2:
        return None

    def laid_out(centres: netCDF4.Variable) -> Floats:
        first_time = (0,) * (centres.ndim - 2)
        values = in_degrees(read_values(centres, (*first_time, ...)), centres)
        return values if centres.dimensions[-2:] == dimensions else values.T.copy()

    return laid_out(pair[0]), laid_out(pair[1])
