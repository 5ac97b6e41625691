"""CF grid mappings: from the axes of a projected or rotated grid to longitudes and latitudes.

pyproj's own reader passes over attributes that it does not expect, and takes 0 for those that it misses. Here each
attribute that shapes a projection is used, or else the mapping is refused. PROJ does the arithmetic.
"""

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import netCDF4
import numpy as np

from ..arrays import Floats
from .netcdf import attribute

if TYPE_CHECKING:
    import pyproj

Mapping = dict[str, Any]  # the attributes of a grid mapping, which are texts, numbers and arrays

ROTATED_POLE = "rotated_latitude_longitude"
_WKT = ("crs_wkt", "spatial_ref")
_OTHER_TEXTS = ("esri_pe_string", "proj4_params", "proj4", "epsg_code", "EPSG_code", "crs")
_FARTHEST_ORIGIN_M = 20e6  # half the way round the globe
_EARTH_RADII_M = (6.3e6, 6.4e6)

# For each parameter of PROJ, the attributes that may give it. Files use them interchangeably.
_ATTRIBUTES = {
    "lon_0": (
        "longitude_of_central_meridian",
        "longitude_of_projection_origin",
        "straight_vertical_longitude_from_pole",
    ),
    "lat_0": ("latitude_of_projection_origin",),
    "k_0": ("scale_factor_at_central_meridian", "scale_factor_at_projection_origin"),
    "x_0": ("false_easting",),
    "y_0": ("false_northing",),
}
_NEUTRAL = {"lat_0": 0.0, "k_0": 1.0, "x_0": 0.0, "y_0": 0.0}  # values that change nothing
_SHAPES_A_PROJECTION = re.compile(r"(?i)scale|false|parallel|(?<!prime_)meridian|origin|azimuth|angle|zone")


@dataclass(frozen=True)
class _Projection:
    name: str  # in PROJ
    needs: tuple[str, ...]  # of the keys of `_ATTRIBUTES`
    may_have: tuple[str, ...] = ()  # besides the false origin
    parallels: int = 0  # the most standard parallels. A cone has one or two; for others one replaces the scale


_PROJECTIONS = {
    "albers_conical_equal_area": _Projection("aea", ("lon_0", "lat_0"), parallels=2),
    "azimuthal_equidistant": _Projection("aeqd", ("lon_0", "lat_0")),
    "lambert_azimuthal_equal_area": _Projection("laea", ("lon_0", "lat_0")),
    "lambert_conformal_conic": _Projection("lcc", ("lon_0",), ("lat_0", "k_0"), parallels=2),
    "lambert_cylindrical_equal_area": _Projection("cea", ("lon_0",), ("k_0",), parallels=1),
    "mercator": _Projection("merc", ("lon_0",), ("k_0",), parallels=1),
    "orthographic": _Projection("ortho", ("lon_0", "lat_0")),
    "polar_stereographic": _Projection("stere", ("lon_0",), ("lat_0", "k_0"), parallels=1),
    "sinusoidal": _Projection("sinu", ("lon_0",)),
    "stereographic": _Projection("stere", ("lon_0", "lat_0"), ("k_0",)),
    "transverse_mercator": _Projection("tmerc", ("lon_0", "lat_0", "k_0")),
}


class UnclearMapping(Exception):
    """A grid mapping cannot be understood whole. The text gives the cause, as in ``it lacks 'false_easting'``."""


def stated_mapping(variable: netCDF4.Variable) -> Mapping:
    """The variable's grid mapping, or the file's only one, or else a text that names the projection; may be empty."""
    holder = _mapping_variable(variable)
    holders = [variable, variable.group()]
    if holder is not None:
        stated = {key: holder.getncattr(key) for key in holder.ncattrs() if not key.startswith("_")}
        if stated.keys() & {"grid_mapping_name", "crs_wkt"}:
            return stated
        holders.insert(0, holder)
    texts = (attribute(each, key) for each in holders for key in _WKT + _OTHER_TEXTS)
    return next(({"crs_wkt": text} for text in texts if text), {})


def _mapping_variable(variable: netCDF4.Variable) -> netCDF4.Variable | None:
    variables = variable.group().variables
    text = attribute(variable, "grid_mapping")
    # The long form names a mapping for each pair of coordinates: "wgs84: lat lon british: x y".
    pairs = re.findall(r"(\S+):\s*([^:]*?)\s*(?=\S+:|$)", text)
    of_own_axes = [name for name, axes in pairs if set(axes.split()) & set(variable.dimensions)]
    name = of_own_axes[0] if of_own_axes else text.split(":")[0]
    if name in variables:
        return variables[name]
    holders = [each for each in variables.values() if {"grid_mapping_name", "crs_wkt"} & set(each.ncattrs())]
    return holders[0] if len(holders) == 1 else None


def reference_system(mapping: Mapping, unit_m: float | None = None) -> pyproj.CRS:
    """The coordinate system that a grid mapping states. Raises `UnclearMapping`.

    Its WKT goes first, then its parameters, and where those are unclear, an EPSG code or a PROJ string among them.
    ``unit_m`` is the length in metres of the unit of the grid's axes, in which CF gives the false origin.
    """
    import pyproj  # slow to import, and of no use to a plain grid

    def text_among(keys: tuple[str, ...]) -> str:
        return next((str(mapping[key]) for key in keys if mapping.get(key)), "")

    try:
        if text_among(_WKT):
            crs = pyproj.CRS(text_among(_WKT))
        else:
            try:
                crs = _from_parameters(mapping, unit_m or 1.0)
            except UnclearMapping:
                if not text_among(_OTHER_TEXTS):
                    raise
                crs = pyproj.CRS(text_among(_OTHER_TEXTS))
    except pyproj.exceptions.ProjError, ValueError, TypeError:
        raise UnclearMapping("PROJ does not know it") from None
    return crs.source_crs if crs.is_bound and crs.source_crs else crs


def has_rotated_pole(crs: pyproj.CRS) -> bool:
    """Whether the axes are degrees about another pole than the Earth's."""
    return crs.is_geographic and crs.is_derived


def to_degrees(crs: pyproj.CRS, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Longitudes and latitudes of points in the units of ``crs``, which broadcast. Raises `UnclearMapping`."""
    import pyproj

    try:
        target = crs.source_crs if has_rotated_pole(crs) else "EPSG:4326"
        transformer = pyproj.Transformer.from_crs(crs, target, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise UnclearMapping("PROJ does not know it") from None
    every_x, every_y = np.broadcast_arrays(x, y)
    return transformer.transform(every_x.copy(), every_y.copy())


def _from_parameters(mapping: Mapping, unit_m: float) -> pyproj.CRS:
    import pyproj

    if "grid_mapping_name" not in mapping:
        raise UnclearMapping("it lacks 'grid_mapping_name'")
    name = str(mapping["grid_mapping_name"]).strip().lower()
    without_empty_wkt = {key: value for key, value in mapping.items() if key not in _WKT}  # pyproj would try it first
    mapping = _with_whole_ellipsoid(without_empty_wkt)
    earth = pyproj.CRS.from_cf(mapping | {"grid_mapping_name": "latitude_longitude"})
    if name == "latitude_longitude":
        return earth
    if name == ROTATED_POLE:
        pole = {key: _number(mapping, key) for key in ("grid_north_pole_longitude", "grid_north_pole_latitude")}
        turn = _number({"north_pole_grid_longitude": 0} | mapping, "north_pole_grid_longitude")
        return pyproj.CRS.from_cf(mapping | pole | {"grid_mapping_name": name, "north_pole_grid_longitude": turn})
    if name not in _PROJECTIONS:
        raise UnclearMapping("it is none of CF's that its parameters define whole")
    projection = _PROJECTIONS[name]
    parameters = _parameters(mapping, projection)
    parameters |= _false_origin_in_metres(parameters, unit_m)
    if "standard_parallel" in mapping or projection.parallels == 2:
        parameters |= _parallels(mapping, projection, parameters)
    if name == "polar_stereographic":
        parameters["lat_0"] = _pole(parameters)
    conversion = pyproj.CRS({"proj": projection.name, **parameters}).coordinate_operation
    return pyproj.crs.ProjectedCRS(conversion, str(mapping.get("projected_crs_name", name)), geodetic_crs=earth)


def _with_whole_ellipsoid(mapping: Mapping) -> Mapping:
    """pyproj takes WGS 84 where a sphere is given by its major axis alone."""
    for key in ("earth_radius", "semi_major_axis", "semi_minor_axis"):
        if key in mapping and not _EARTH_RADII_M[0] < _number(mapping, key) < _EARTH_RADII_M[1]:
            raise UnclearMapping(f"its {key} of {mapping[key]} is not the Earth's in metres")
    sizes = ("earth_radius", "semi_major_axis", "semi_minor_axis", "inverse_flattening")
    mapping = mapping | {key: _number(mapping, key) for key in sizes if key in mapping}
    if "semi_major_axis" in mapping and not (mapping.get("semi_minor_axis") or mapping.get("inverse_flattening")):
        others = {key: value for key, value in mapping.items() if key not in sizes}
        return others | {"earth_radius": mapping["semi_major_axis"]}
    return mapping


def _parameters(mapping: Mapping, projection: _Projection) -> dict[str, float]:
    """All but the standard parallels, by PROJ's names."""
    parameters = {}
    for parameter, names in _ATTRIBUTES.items():
        given = [name for name in names if name in mapping]
        values = {_number(mapping, name) for name in given}
        if len(values) > 1:
            raise UnclearMapping(f"its {given[0]} and {given[1]} differ")
        if parameter in (*projection.needs, *projection.may_have, "x_0", "y_0") and values:
            parameters[parameter] = values.pop()
        elif parameter in projection.needs:
            raise UnclearMapping(f"it lacks {names[0]!r}")
        elif values - {_NEUTRAL[parameter]}:
            raise UnclearMapping(f"it has no use for its {given[0]}")
    known = {name for names in _ATTRIBUTES.values() for name in names} | {"standard_parallel"}
    for name in mapping:
        if name not in known and _SHAPES_A_PROJECTION.search(name):
            raise UnclearMapping(f"its {name} is no parameter of CF's")
    return parameters


def _false_origin_in_metres(parameters: dict[str, float], unit_m: float) -> dict[str, float]:
    """CF gives it in the unit of the axes. But when those are turned into kilometres, it is often left in metres."""
    origin = {key: parameters.get(key, 0.0) for key in ("x_0", "y_0")}
    left_in_metres = unit_m > 1 and max(map(abs, origin.values())) * unit_m >= _FARTHEST_ORIGIN_M
    return origin if left_in_metres else {key: value * unit_m for key, value in origin.items()}


def _parallels(mapping: Mapping, projection: _Projection, others: dict[str, float]) -> dict[str, float]:
    parallels = _numbers(mapping, "standard_parallel")
    if not 0 < len(parallels) <= projection.parallels:
        raise UnclearMapping("it has no use for its standard_parallel")
    if projection.parallels == 1:
        if others.get("k_0", 1) == 1:
            return {"lat_ts": parallels[0]}
        if parallels[0] in (0, 90, -90):  # where the scale factor applies anyway
            return {}
        raise UnclearMapping("it has both a standard_parallel and a scale factor")
    if "lat_0" not in others and len(parallels) == 2:
        raise UnclearMapping("it lacks 'latitude_of_projection_origin'")
    return {"lat_1": parallels[0], "lat_2": parallels[-1], "lat_0": others.get("lat_0", parallels[0])}


def _pole(parameters: dict[str, float]) -> float:
    """The latitude of the pole of a polar projection. Some files repeat the standard parallel in its place."""
    hemispheres = {np.sign(parameters[key]) for key in ("lat_0", "lat_ts") if key in parameters}
    at_a_pole = "lat_ts" in parameters or abs(parameters.get("lat_0", 0)) == 90
    if hemispheres not in ({1}, {-1}) or not at_a_pole:
        raise UnclearMapping("its latitude_of_projection_origin and standard_parallel do not name one pole")
    return 90.0 * float(hemispheres.pop())


def _numbers(mapping: Mapping, name: str) -> list[float]:
    """The numbers of an attribute, which may be written as text."""
    if name not in mapping:
        raise UnclearMapping(f"it lacks {name!r}")
    value = mapping[name]
    parts = value.replace(",", " ").split() if isinstance(value, str) else np.ravel(value)
    try:
        return [float(part) for part in parts]
    except ValueError:
        raise UnclearMapping(f"its {name} is no number") from None


def _number(mapping: Mapping, name: str) -> float:
    numbers = _numbers(mapping, name)
    if len(numbers) != 1 or not np.isfinite(numbers[0]):
        raise UnclearMapping(f"its {name} is no number")
    return numbers[0]
