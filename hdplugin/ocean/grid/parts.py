"""What the grid readers share: how a model describes its grid, the result, and reading fields and areas."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import netCDF4

from ...arrays import Bools, Floats
from ...config.ocean import OceanSettings
from ...errors import HdPluginError
from ...files.netcdf import attribute, find_variable, read_values
from ...files.units import AREA, SOLID_ANGLE, parse_units
from .areas import SQUARE_RADIAN
from .ocean_grid import Mesh, OceanGrid


@dataclass
class Parts:
    """A grid as read, before its seams and missing areas are worked out."""

    grid: OceanGrid
    structured: bool = True
    corners: tuple[Floats, Floats] | None = None  # longitude and latitude, (..., corner), degrees
    periodic: bool = False  # as the file declares
    t_pivot: bool = False  # whether the file declares a north fold about a T point
    model: str = "cf"  # whose file it is, where that tells which cells are not computed
    beyond_boundaries: Bools | None = None  # the cells that open boundaries within the grid cut off
    # Those of `OceanGrid.former`, where they differ.
    former_sea: Bools | None = None
    former_mesh: Mesh | None = None


# Where a variable marks sea: above 0, below 0, at exactly 1, or as a depth of either sign.
type Rule = Literal["positive", "negative", "one", "depth"]


@dataclass(frozen=True)
class GridLayout:
    """How a model stores its grid. Names are in order of preference, and masks' in lower case."""

    centres: tuple[tuple[str, str], ...] = ()  # longitude and latitude, certain to be at the cell centres
    other_centres: tuple[tuple[str, str], ...] = ()  # used unless the mask names its own coordinates
    masks: dict[str, Rule] = field(default_factory=dict)
    fallbacks: dict[str, Rule] = field(default_factory=dict)  # used where a file has no mask
    # The cell areas in m2, from the dataset and the grid's shape.
    area: Callable[[netCDF4.Dataset, tuple[int, ...]], Floats | None] | None = None
    # Adds to the parts what else the dataset says, given the name of its longitude.
    adapt: Callable[[netCDF4.Dataset, str, Parts], None] | None = None
    # Reads a grid for which names do not suffice. It gives None for another model's file.
    read: Callable[[Request], Parts | None] | None = None


@dataclass(frozen=True)
class Request:
    """The grid to read."""

    path: Path
    settings: OceanSettings
    areas: bool  # whether cell areas are needed
    layouts: list[GridLayout]  # of all models, as files mix their names


def fitting(dataset: netCDF4.Dataset, shape: tuple[int, ...], *names: str) -> list[netCDF4.Variable]:
    """Those of the variables ``names`` that lie on a grid of ``shape``."""
    found = (find_variable(dataset, name) for name in names)
    return [variable for variable in found if variable is not None and variable.shape[-len(shape) :] == shape]


def surface(variable: netCDF4.Variable, rank: int) -> Floats:
    """The last ``rank`` dimensions, at the first time and the top level."""
    if 0 in variable.shape:
        raise HdPluginError(f"{variable.group().filepath()}: {variable.name} is empty. Check that the file is whole.")
    return read_values(variable, (0,) * (variable.ndim - rank) + (Ellipsis,))


def read_area(variable: netCDF4.Variable, rank: int, needed: bool) -> Floats | None:
    """Areas in m2. Unknown units are an error if the areas are ``needed``, and else give None."""
    usual_units = "sr" if variable.name == "grid_area" else "m2"  # SCRIP's are on the unit sphere
    units = attribute(variable, "units") or usual_units
    size = parse_units(units)
    if size and size.kind == AREA:
        return surface(variable, rank) * size.scale
    if size and size.kind == SOLID_ANGLE:
        return surface(variable, rank) * SQUARE_RADIAN
    if needed:
        raise HdPluginError(
            f"{variable.group().filepath()}: the cell areas {variable.name} have unknown units {units!r}. Give m2."
        )
    return None
