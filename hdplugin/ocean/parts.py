"""What the grid readers share: their result, and reading angles, areas and masks."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Bools, Floats
from ..errors import HdPluginError
from ..files.netcdf import attribute, find_variable, read_values, require_variable
from .areas import SQUARE_RADIAN
from .grid import OceanGrid

# In order of preference.
MASKS = (
    "tmask",
    "top_level",
    "tmaskutil",
    "bottom_level",
    "mbathy",
    "mask_rho",
    "wet_c",
    "wet",
    "grid_imask",
    "mask",
    "sea_mask",
    "ocean_mask",
    "kmt",
    "sftof",
    "cell_sea_land_mask",
)
DEPTHS = ("bathymetry", "bathy_metry", "bathy_meter", "bathy", "deptho", "depth")
_NEGATIVE_AT_SEA = ("cell_sea_land_mask", "topo", "topography", "elevation", "z")
_AREA_UNITS = {"": 1.0, "m2": 1.0, "km2": 1e6, "cm2": 1e-4, "rad2": SQUARE_RADIAN, "sr": SQUARE_RADIAN}
_SPELLINGS = {
    r"[\s^*_]": "",
    r"\u00b2|squared": "2",
    r"^square(.*)": r"\g<1>2",
    r"met(er|re)s?": "m",
    "kilo": "k",
    "centi": "c",
    r"steradians?": "sr",
    r"radians?": "rad",
}


@dataclass
class Parts:
    """A grid as read, before its seams and missing areas are worked out."""

    grid: OceanGrid
    structured: bool = True
    corners: tuple[Floats, Floats] | None = None  # longitude and latitude, (..., corner), degrees
    periodic: bool = False  # as the file declares
    t_pivot: bool = False


def surface(variable: Any, rank: int) -> Floats:
    """The last ``rank`` dimensions, at the first time and the top level."""
    if 0 in variable.shape:
        raise HdPluginError(f"{variable.group().filepath()}: {variable.name} is empty. Check that the file is whole.")
    return read_values(variable, (0,) * (variable.ndim - rank) + (Ellipsis,))


def degrees(values: Floats, variable: Any) -> Floats:
    """``values`` in degrees, by the units of ``variable``."""
    return np.degrees(values) if attribute(variable, "units").lower().startswith("rad") else values


def read_area(variable: Any, rank: int, needed: bool) -> Floats | None:
    """Areas in m2. Unknown units are an error if the areas are ``needed``, and else give None."""
    units = attribute(variable, "units") or ("sr" if variable.name == "grid_area" else "")
    short = units.lower()
    for pattern, replacement in _SPELLINGS.items():
        short = re.sub(pattern, replacement, short)
    if (factor := _AREA_UNITS.get(short)) is None:
        if not needed:
            return None
        raise HdPluginError(
            f"{variable.group().filepath()}: the cell areas {variable.name} have unknown units {units!r}. Give m2."
        )
    return surface(variable, rank) * factor


def find_mask(dataset: Any, name: str | None, shape: tuple[int, ...]) -> Any:
    """The variable that tells sea from land on a grid of ``shape``; None if the file has none."""

    def fits(variable: Any) -> bool:
        return variable is not None and variable.shape[-len(shape) :] in (shape, shape[::-1])

    if name:
        variable = require_variable(dataset, name, remedy="Correct ocean.mask_variable.")
        if not fits(variable):
            raise HdPluginError(
                f"{dataset.filepath()}: {variable.name} has shape {variable.shape}, but the ocean grid has {shape}. "
                "Name a mask on the grid's cell centres."
            )
        return variable
    if known := [variable for each in (*MASKS, *DEPTHS) if fits(variable := find_variable(dataset, each))]:
        return known[0]
    fields = (v for v in dataset.variables.values() if fits(v) and getattr(v.dtype, "kind", "") in ("f", "i"))
    holes = [(variable, np.isnan(surface(variable, len(shape)))) for variable in fields if variable.size]
    holes = [(variable, missing) for variable, missing in holes if missing.any() and not missing.all()]
    if any(not np.array_equal(missing, holes[0][1]) for _, missing in holes):
        raise HdPluginError(
            f"{dataset.filepath()}: has no mask, and {', '.join(variable.name for variable, _ in holes[:8])} are "
            "missing in different cells. Name the one that is missing on land alone with ocean.mask_variable."
        )
    return holes[0][0] if holes else None


def read_sea(variable: Any, rank: int) -> tuple[Bools, Bools | None]:
    """Where a variable marks sea, and, in a mask of 0 and 1, which cells are neither."""
    name, values = variable.name.lower(), surface(variable, rank)
    given = np.abs(values) < 1e19
    is_one, is_zero = np.abs(values - 1) < 1e-3, np.abs(values) < 1e-3  # packed masks are not exact
    if name in _NEGATIVE_AT_SEA or (name in DEPTHS and not (values[given] > 0).any()):
        return given & (values < 0), None
    if name in DEPTHS:
        return given & (values > 0), None
    if name == "top_level":  # below an ice shelf it is more, and NEMO takes no runoff there
        return is_one, None
    other = ~(is_one | is_zero)
    if name in MASKS or (not other[given].any() and (given.all() or re.search("mask|lsm|land|wet", name))):
        return given & ~is_zero & (values > 0), other if name == "mask" and other.any() else None
    if not given.all():  # a data field, missing on land
        return given, None
    if (values < 0).any() and (values > 0).any() and (values == 0).mean() < 0.02:
        raise HdPluginError(
            f"{variable.group().filepath()}: {variable.name} has values of both signs everywhere, so it does not show "
            "where the land is. Make a mask from it, with 1 for sea and 0 for land."
        )
    return values != 0, None


def no_mask(path: Any) -> HdPluginError:
    return HdPluginError(
        f"{path}: no land-sea mask was recognised. Name the variable with ocean.mask_variable, or its file with "
        "ocean.mask; add ocean.invert_mask if it marks land."
    )
