"""A runoff flux that has been routed to the coast already, such as CORE2's or JRA55-do's, in place of a network."""

import dataclasses
import math
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Bools, Floats
from ...errors import HdPluginError
from ...files.netcdf import attribute, check_readable, find_variable, open_dataset, read_values, require_variable
from ...files.units import AREA, SOLID_ANGLE, WATER, parse_units
from ...files.values import Decoder
from ...ocean.grid.areas import SQUARE_RADIAN
from ..discharge.alignment import align, read_field
from .river_network import MOUTH, SEA, RiverNetwork

_AREA_NAMES = ("area", "areacello", "areacella", "cell_area")
_BLOCK = 2**23  # values read at once


def is_flux(variable: Any, units: str | None) -> bool:
    """Whether a field is water per area and time. ``units`` serves a series that states none."""
    found = parse_units(attribute(variable, "units") or (units or "") * (variable.ndim > 2))
    return found.kind == WATER and found.per != "record"


def runoff_network(grid: RiverNetwork, variable: Any, others: Iterable[Path]) -> RiverNetwork:
    """``grid`` with a mouth in each cell that is ever wet, in ``variable`` or in its namesake in ``others``."""
    wet = _ever_wet(variable, grid)
    for path in others:
        if not (path.exists() and path.samefile(grid.path)):
            with open_dataset(path) as dataset:
                remedy = f"Replay files like {grid.path}, or set river.network to one of them."
                wet |= _ever_wet(require_variable(dataset, variable.name, remedy=remedy), grid)
    if not wet.any():
        raise HdPluginError(f"{grid.path}: {variable.name} is 0 or missing everywhere. Check river.variable.")
    network = dataclasses.replace(grid, fdir=np.where(wet, MOUTH, SEA).astype(np.int8), runoff=True)
    return dataclasses.replace(network, mouth_area=_stated_areas(variable, network))


def _ever_wet(variable: Any, grid: RiverNetwork) -> Bools:
    alignment, size = align(variable, grid, window=True), math.prod(variable.shape[-2:])
    check_readable(variable, size)
    chunks = variable.chunking()
    depth = chunks[0] if isinstance(chunks, list) else 1
    count = min(max(_BLOCK // size // depth, 1) * depth, max(4 * _BLOCK // size, 1))
    blocks = [slice(n, n + count) for n in range(0, len(variable), count)] if variable.ndim > 2 else [slice(None)]
    wet = np.zeros(size + 1, dtype=bool)  # the last entry serves cells outside the file
    decode = Decoder(variable, WATER)
    for block in blocks:
        wet[:-1] |= (np.abs(read_values(variable, block, decode)) > 0).reshape(-1, size).any(axis=0)
    cells = alignment.cells(np.arange(grid.fdir.size))
    if beyond := np.count_nonzero(wet) - np.count_nonzero(wet[cells]):
        raise HdPluginError(
            f"{variable.group().filepath()}: {variable.name} has water in {beyond:,} cells outside {grid.path}. "
            "Set river.network to this file."
        )
    return wet[cells].reshape(grid.shape)


def _stated_areas(variable: Any, network: RiverNetwork) -> Floats | None:
    """The mouths' areas in m2 by the file; None if it has none."""
    measure = re.findall(r"area:\s*(\S+)", attribute(variable, "cell_measures"))
    if (area := find_variable(variable.group(), *measure, *_AREA_NAMES)) is None or area.ndim < 2:
        return None
    stated, geometric = read_field(area, network).ravel()[network.mouths], network.cell_area(network.mouths)
    units = parse_units(attribute(area, "units") or "m2")
    stated *= units.scale * {AREA: 1.0, SOLID_ANGLE: SQUARE_RADIAN}.get(units.kind, np.nan)
    if not ((stated > 0).all() and 0.1 < np.median(stated / geometric) < 2):
        raise HdPluginError(
            f"{network.path}: {area.name}, in {attribute(area, 'units') or 'no units'!r}, is missing at wet cells or "
            f"does not fit cells of about {np.median(geometric):.3g} m2. Give it in m2, or remove it from the file."
        )
    return stated
