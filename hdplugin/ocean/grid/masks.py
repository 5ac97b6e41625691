"""Finding and reading the variable that tells sea from land."""

import re
from typing import Any

import numpy as np

from ...arrays import Bools
from ...errors import HdPluginError
from ...files.missing import FILL_ABOVE
from ...files.netcdf import find_variable, require_variable
from .parts import Request, Rule, surface

_ELEVATIONS: dict[str, Rule] = dict.fromkeys(("topo", "topography", "elevation", "z"), "negative")  # only if named


def _known(request: Request) -> dict[str, Rule]:
    tables = [each.masks for each in request.layouts] + [each.fallbacks for each in request.layouts]
    return {name: rule for table in tables for name, rule in table.items()}


def find_mask(dataset: Any, request: Request, shape: tuple[int, ...]) -> Any:
    """The variable that tells sea from land on a grid of ``shape``; None if the file has none."""

    def fits(variable: Any) -> bool:
        return variable is not None and variable.shape[-len(shape) :] in (shape, shape[::-1])

    if name := request.settings.mask_variable:
        variable = require_variable(dataset, name, remedy="Correct ocean.mask_variable.")
        if not fits(variable):
            raise HdPluginError(
                f"{dataset.filepath()}: {variable.name} has shape {variable.shape}, but the ocean grid has {shape}. "
                "Name a mask on the grid's cell centres."
            )
        return variable
    if known := [variable for each in _known(request) if fits(variable := find_variable(dataset, each))]:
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


def read_sea(variable: Any, request: Request, rank: int) -> tuple[Bools, Bools | None]:
    """Where a variable marks sea, and, in a mask of 0 and 1, which cells are neither. Heeds ``invert_mask``."""
    sea, unmarked = _marked(variable, request, rank)
    return sea ^ request.settings.invert_mask, unmarked


def _marked(variable: Any, request: Request, rank: int) -> tuple[Bools, Bools | None]:
    name, values = variable.name.lower(), surface(variable, rank)
    rule = (_ELEVATIONS | _known(request)).get(name)
    given = np.abs(values) < FILL_ABOVE
    is_one, is_zero = np.abs(values - 1) < 1e-3, np.abs(values) < 1e-3  # packed masks are not exact
    if rule == "negative" or (rule == "depth" and not (values[given] > 0).any()):
        return given & (values < 0), None
    if rule == "depth":
        return given & (values > 0), None
    if rule == "one":
        return is_one, None
    other = ~(is_one | is_zero)
    if rule or (not other[given].any() and (given.all() or re.search("mask|lsm|land|wet", name))):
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
