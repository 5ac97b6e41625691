"""A runoff flux that has been routed to the coast already, such as CORE2's or JRA55-do's, in place of a network."""

import dataclasses
import math
import re
from collections.abc import Iterable
from pathlib import Path

import netCDF4
import numpy as np

from ...arrays import Bools, Floats
from ...errors import HdPluginError, warn
from ...files.netcdf import attribute, check_readable, find_variable, open_dataset, read_values, require_variable
from ...files.units import AREA, SOLID_ANGLE, WATER, parse_units
from ...files.values import Decoder
from ...ocean.grid.areas import SQUARE_RADIAN
from ...phrases import counted
from ...sphere import unit_vectors
from ..discharge.alignment import align, read_field
from .river_network import MOUTH, SEA, RiverNetwork

_AREA_NAMES = ("area", "areacello", "areacella", "cell_area")
_FRACTION_NAMES = {"land": ("sftlf", "landfrac", "land_fraction", "land_frac"), "sea": ("sftof", "sea_fraction")}
_STATED_OVER_GRID = (0.1, 2)  # the usual stated area, over the grid's; it may leave out the land or sea of a cell
_BLOCK = 2**23  # values read at once
_SAME_PLACE = 6  # decimals of a unit vector, some 6 m


def is_flux(variable: netCDF4.Variable, units: str | None) -> bool:
    """Whether a field is water per area and time. ``units`` serves a series that states none."""
    text = attribute(variable, "units")
    if not text and variable.ndim > 2:
        text = units or ""
    found = parse_units(text)
    return found.kind == WATER and found.per != "record"


def runoff_network(grid: RiverNetwork, variable: netCDF4.Variable, others: Iterable[Path]) -> RiverNetwork:
    """``grid`` with a mouth in each cell that is ever wet, in ``variable`` or in its namesake in ``others``."""
    wet = _ever_wet(variable, grid)
    for path in others:
        if path.exists() and path.samefile(grid.path):
            continue
        with open_dataset(path) as dataset:
            remedy = f"Replay files like {grid.path}, or set river.network to one of them."
            namesake = require_variable(dataset, variable.name, remedy=remedy)
            if _surface(namesake) not in ("", _surface(variable)):
                raise HdPluginError(f"{path}: {namesake.name} is per area of {_surface(namesake)} alone. {remedy}")
            wet |= _ever_wet(namesake, grid)
    if not wet.any():
        raise HdPluginError(f"{grid.path}: {variable.name} is 0 or missing everywhere. Check river.variable.")
    if grid.projected:
        wet = _without_copies(wet, grid)
    network = dataclasses.replace(grid, fdir=np.where(wet, MOUTH, SEA).astype(np.int8), runoff=True)
    return dataclasses.replace(network, mouth_area=_areas_of_flux(variable, network))


def _ever_wet(variable: netCDF4.Variable, grid: RiverNetwork) -> Bools:
    alignment = align(variable, grid, window=True)
    size = math.prod(variable.shape[-2:])
    check_readable(variable, size)
    wet = np.zeros(size + 1, dtype=bool)  # the last entry serves cells outside the file
    decode = Decoder(variable, WATER)
    for block in _blocks(variable, size):
        wet[:-1] |= (np.abs(read_values(variable, block, decode)) > 0).reshape(-1, size).any(axis=0)
    cells = alignment.cells(np.arange(grid.fdir.size))
    beyond = np.count_nonzero(wet) - np.count_nonzero(wet[cells])
    if beyond:
        raise HdPluginError(
            f"{variable.group().filepath()}: {variable.name} has water in {beyond:,} cells outside {grid.path}. "
            "Set river.network to this file."
        )
    return wet[cells].reshape(grid.shape)


def _blocks(variable: netCDF4.Variable, size: int) -> list[slice]:
    """Runs of records of ``size`` values each. They hold whole chunks, unless that takes too much memory."""
    if variable.ndim <= 2:
        return [slice(None)]
    chunks = variable.chunking()
    depth = chunks[0] if isinstance(chunks, list) else 1
    whole_chunks = max(_BLOCK // size // depth, 1) * depth
    count = min(whole_chunks, max(4 * _BLOCK // size, 1))
    return [slice(first, first + count) for first in range(0, len(variable), count)]


def _without_copies(wet: Bools, grid: RiverNetwork) -> Bools:
    """An ocean model's grid may repeat columns at its seam and a row at its fold. Their water counts once."""
    cells = np.flatnonzero(wet)
    _, first = np.unique(unit_vectors(*grid.centre(cells)).round(_SAME_PLACE), axis=0, return_index=True)
    copies = np.delete(cells, first)
    if len(copies):
        warn(
            f"{grid.path}: {counted(len(copies), 'wet cell')} at the very place of others, as in the halo of an ocean "
            f"grid, will be left out, such as {grid.describe(copies[0])}. If they are no copies, correct lon and lat."
        )
        wet.flat[copies] = False
    return wet


def _areas_of_flux(variable: netCDF4.Variable, network: RiverNetwork) -> Floats | None:
    """For each mouth, the area in m2 that the flux refers to; None if that is the cell's area by the grid."""
    measure = re.findall(r"area:\s*(\S+)", attribute(variable, "cell_measures"))
    area = find_variable(variable.group(), *measure, *_AREA_NAMES)
    if area is None or area.ndim < 2:
        stated = None
    else:
        stated = _stated_areas(area, network)
        if re.search(r"(?i)\bland[ _]?area|\barea[ _]?land", f"{area.name} {attribute(area, 'long_name')}"):
            return stated  # it has the land fraction in it
    fraction = _covered_fraction(variable, network)
    if fraction is None:
        return stated
    return fraction * (network.cell_area(network.mouths) if stated is None else stated)


def _stated_areas(area: netCDF4.Variable, network: RiverNetwork) -> Floats:
    units = parse_units(attribute(area, "units") or "m2")
    to_square_metres = units.scale * {AREA: 1.0, SOLID_ANGLE: SQUARE_RADIAN}.get(units.kind, np.nan)
    stated = read_field(area, network).ravel()[network.mouths] * to_square_metres
    by_grid = network.cell_area(network.mouths)
    least, most = _STATED_OVER_GRID
    if not ((stated > 0).all() and least < np.median(stated / by_grid) < most):
        raise HdPluginError(
            f"{network.path}: {area.name}, in {attribute(area, 'units') or 'no units'!r}, is missing at wet cells or "
            f"does not fit cells of about {np.median(by_grid):.3g} m2. Give it in m2, or remove it from the file."
        )
    return stated


def _surface(variable: netCDF4.Variable) -> str:
    """What part of a cell the flux is a mean over, such as ``land`` or ``sea``; empty for the whole cell."""
    methods = re.search(r"\bmean where (\w+)(?: over (?!days|years)(\w+))?", attribute(variable, "cell_methods"))
    surface = (methods[2] or methods[1]) if methods else ""
    return "" if surface == "all_area_types" else surface


def _covered_fraction(variable: netCDF4.Variable, network: RiverNetwork) -> Floats | None:
    """For each mouth, the part of its cell that the flux is a mean over; None for the whole."""
    dataset = variable.group()
    surface = _surface(variable)
    if not surface:
        _warn_if_partly_land(variable, network)
        return None
    fraction = _read_fraction(dataset, surface, network)
    if fraction is None and surface != "sea":  # the cells of most ocean models are all sea
        raise HdPluginError(
            f"{network.path}: {variable.name} is per area of {surface}, by its cell_methods, but the file has no "
            f"{surface} fraction. Add that with the standard_name {surface}_area_fraction, as sftlf has it in CMIP. "
            f"If the flux is per area of the whole cell, remove 'where {surface}'."
        )
    return fraction


def _read_fraction(dataset: netCDF4.Dataset, surface: str, network: RiverNetwork) -> Floats | None:
    """The share of ``surface`` in each mouth's cell, from 0 to 1; None if the file does not have it."""
    standard = dataset.get_variables_by_attributes(standard_name=f"{surface}_area_fraction")
    variable = standard[0] if standard else find_variable(dataset, *_FRACTION_NAMES.get(surface, ()))
    if variable is None:
        return None
    field = read_field(variable, network).ravel()
    units = attribute(variable, "units").lower()
    in_percent = units in ("%", "percent") or (not units and (field > 1.001).any())
    fraction = field[network.mouths] / (100 if in_percent else 1)
    odd = network.mouths[~((fraction >= 0) & (fraction <= 1.001))]  # which allows for rounding
    if len(odd):
        raise HdPluginError(
            f"{network.path}: {variable.name} is {field[odd[0]]:g} at {network.describe(odd[0])}, which has runoff. "
            f"Give the {surface} fraction there from 0 to 1, or with the units %."
        )
    return fraction


def _warn_if_partly_land(variable: netCDF4.Variable, network: RiverNetwork) -> None:
    """Land models such as CLM write fluxes per land area without saying so, beside their land fraction."""
    if "area:" in attribute(variable, "cell_methods"):
        return
    try:
        fraction = _read_fraction(variable.group(), "land", network)
    except HdPluginError:  # then it is not what this flux refers to
        return
    if fraction is not None and 0 < fraction.min() < 1:
        warn(
            f"{network.path}: {variable.name} is taken per area of the whole cell, though its cells are only "
            f"{100 * fraction.mean():.0f} % land on average. If it is per area of land, set its cell_methods to "
            "'area: mean where land', and else to 'area: mean'."
        )
