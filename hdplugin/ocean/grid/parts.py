"""What the grid readers share: how a model describes its grid, the result, and reading angles and areas."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from ...arrays import Bools, Floats
from ...config.ocean import OceanSettings
from ...errors import HdPluginError
from ...files.netcdf import attribute, find_variable, read_values
from ...files.units import AREA, SOLID_ANGLE, parse_units
from .areas import SQUARE_RADIAN
from .ocean_grid import OceanGrid


@dataclass
class Parts:
    """A grid as read, before its seams and missing areas are worked out."""

    grid: OceanGrid
    structured: bool = True
    corners: tuple[Floats, Floats] | None = None  # longitude and latitude, (..., corner), degrees
    periodic: bool = False  # as the file declares
    t_pivot: bool = False
    model: str = "cf"  # whose file it is, where that tells which cells are not computed
    beyond_boundaries: Bools | None = None  # the cells that open boundaries within the grid cut off
    former: dict[str, Any] = field(default_factory=dict)  # the fields in which `OceanGrid.former` differs


# Where a variable marks sea: above 0, below 0, at exactly 1, or as a depth of either sign.
Rule = Literal["positive", "negative", "one", "depth"]


@dataclass(frozen=True)
class GridLayout:
    """How a model stores its grid. Names are in order of preference, and masks' in lower case."""

    centres: tuple[tuple[str, str], ...] = ()  # longitude and latitude, certain to be at the cell centres
    other_centres: tuple[tuple[str, str], ...] = ()  # used unless the mask names its own coordinates
    masks: dict[str, Rule] = field(default_factory=dict)
    fallbacks: dict[str, Rule] = field(default_factory=dict)  # used where a file has no mask
    area: Callable[[Any, tuple[int, ...]], Floats | None] | None = None  # m2, from the dataset and the grid's shape
    adapt: Callable[[Any, str, Parts], None] | None = None  # adds to the parts, from the dataset and longitude's name
    read: Callable[[Request], Parts | None] | None = None  # where names do not do; None for another model's file


@dataclass(frozen=True)
class Request:
    """The grid to read."""

    path: Path
    settings: OceanSettings
    areas: bool  # whether cell areas are needed
    layouts: list[GridLayout]  # of all models, as files mix their names


def fitting(dataset: Any, shape: tuple[int, ...], *names: str) -> list[Any]:
    """Those of the variables ``names`` that lie on a grid of ``shape``."""
    found = (find_variable(dataset, name) for name in names)
    return [variable for variable in found if variable is not None and variable.shape[-len(shape) :] == shape]


def surface(variable: Any, rank: int) -> Floats:
    """The last ``rank`` dimensions, at the first time and the top level."""
    if 0 in variable.shape:
        raise HdPluginError(f"{variable.group().filepath()}: {variable.name} is empty. Check that the file is whole.")
    return read_values(variable, (0,) * (variable.ndim - rank) + (Ellipsis,))


def read_area(variable: Any, rank: int, needed: bool) -> Floats | None:
    """Areas in m2. Unknown units are an error if the areas are ``needed``, and else give None."""
    units = attribute(variable, "units") or ("sr" if variable.name == "grid_area" else "")
    size = parse_units(units or "m2")
    if not size or (factor := {AREA: size.scale, SOLID_ANGLE: SQUARE_RADIAN}.get(size.kind)) is None:
        if not needed:
            return None
        raise HdPluginError(
            f"{variable.group().filepath()}: the cell areas {variable.name} have unknown units {units!r}. Give m2."
        )
    return surface(variable, rank) * factor
