"""Finding and reading the variable that tells sea from land."""

import re
from pathlib import Path

import netCDF4
import numpy as np

from ...arrays import Bools, Floats
from ...errors import HdPluginError
from ...files.missing import FILL_ABOVE
from ...files.netcdf import find_variable, require_variable
from .parts import Request, Rule, surface

_ELEVATIONS: dict[str, Rule] = dict.fromkeys(("topo", "topography", "elevation", "z"), "negative")  # only if named
_NAME_OF_A_MASK = re.compile("mask|lsm|land|wet")
_PACKING_ERROR = 1e-3  # by how much a packed mask may miss 0 and 1
_LEAST_LAND = 0.02  # of the cells; fewer zeros in a field of both signs are chance, and no land
_MOST_NAMES = 8  # in a message


def _rules(request: Request) -> dict[str, Rule]:
    """The names that models give their masks, and then those of fields that can stand in for one."""
    tables = [each.masks for each in request.layouts] + [each.fallbacks for each in request.layouts]
    return {name: rule for table in tables for name, rule in table.items()}


def _fits(variable: netCDF4.Variable, shape: tuple[int, ...]) -> bool:
    """Whether it lies on a grid of ``shape``, perhaps transposed."""
    return variable.shape[-len(shape) :] in (shape, shape[::-1])


def find_mask(dataset: netCDF4.Dataset, request: Request, shape: tuple[int, ...]) -> netCDF4.Variable | None:
    """The variable that tells sea from land on a grid of ``shape``; None if the file has none."""
    if request.settings.mask_variable:
        return _named_mask(dataset, request.settings.mask_variable, shape)
    for name in _rules(request):
        variable = find_variable(dataset, name)
        if variable is not None and _fits(variable, shape):
            return variable
    return _field_missing_on_land(dataset, shape)


def _named_mask(dataset: netCDF4.Dataset, name: str, shape: tuple[int, ...]) -> netCDF4.Variable:
    variable = require_variable(dataset, name, remedy="Correct ocean.mask_variable.")
    if not _fits(variable, shape):
        raise HdPluginError(
            f"{dataset.filepath()}: {variable.name} has shape {variable.shape}, but the ocean grid has {shape}. "
            "Name a mask on the grid's cell centres."
        )
    return variable


def _field_missing_on_land(dataset: netCDF4.Dataset, shape: tuple[int, ...]) -> netCDF4.Variable | None:
    """The first field that is missing in some cells, provided that all such fields agree on those cells."""
    holes: dict[str, Bools] = {}
    for name, variable in dataset.variables.items():
        is_numeric = getattr(variable.dtype, "kind", "") in ("f", "i")
        if is_numeric and variable.size and _fits(variable, shape):
            missing = np.isnan(surface(variable, len(shape)))
            if missing.any() and not missing.all():
                holes[name] = missing
    if not holes:
        return None
    first = next(iter(holes))
    if not all(np.array_equal(missing, holes[first]) for missing in holes.values()):
        raise HdPluginError(
            f"{dataset.filepath()}: has no mask, and {', '.join(list(holes)[:_MOST_NAMES])} are "
            "missing in different cells. Name the one that is missing on land alone with ocean.mask_variable."
        )
    return dataset.variables[first]


def read_sea(variable: netCDF4.Variable, request: Request, rank: int) -> tuple[Bools, Bools | None]:
    """Where a variable marks sea, and, in a mask of 0 and 1, which cells are neither. Heeds ``invert_mask``.

    The grid has the variable's last ``rank`` dimensions.
    """
    sea, unmarked = _marked(variable, request, rank)
    return sea ^ request.settings.invert_mask, unmarked


def _marked(variable: netCDF4.Variable, request: Request, rank: int) -> tuple[Bools, Bools | None]:
    name = variable.name.lower()
    values = surface(variable, rank)
    given = np.abs(values) < FILL_ABOVE
    is_one = np.abs(values - 1) < _PACKING_ERROR
    is_zero = np.abs(values) < _PACKING_ERROR
    neither = ~(is_one | is_zero)

    rule = (_ELEVATIONS | _rules(request)).get(name)
    # With missing cells, 0 and 1 may as well be data, such as the cover of ice. Then the name decides.
    is_zeros_and_ones = not neither[given].any()
    if rule is None and is_zeros_and_ones and (given.all() or _NAME_OF_A_MASK.search(name)):
        rule = "positive"

    match rule:
        case "depth" if (values[given] > 0).any():
            return given & (values > 0), None
        case "depth" | "negative":
            return given & (values < 0), None
        case "one":
            return is_one, None
        case "positive":
            is_hds_mask_with_others = name == "mask" and neither.any()
            return given & ~is_zero & (values > 0), neither if is_hds_mask_with_others else None
        case _:
            return _sea_of_data(variable, values, given), None


def _sea_of_data(variable: netCDF4.Variable, values: Floats, given: Bools) -> Bools:
    """A model's field is missing on land, or else 0 there."""
    if not given.all():
        return given
    has_both_signs = (values < 0).any() and (values > 0).any()
    if has_both_signs and (values == 0).mean() < _LEAST_LAND:
        raise HdPluginError(
            f"{variable.group().filepath()}: {variable.name} has values of both signs everywhere, so it does not show "
            "where the land is. Make a mask from it, with 1 for sea and 0 for land."
        )
    return values != 0


def no_mask(path: Path) -> HdPluginError:
    """The error for a file in which `find_mask` finds none."""
    return HdPluginError(
        f"{path}: no land-sea mask was recognised. Name the variable with ocean.mask_variable, or its file with "
        "ocean.mask; add ocean.invert_mask if it marks land."
    )
