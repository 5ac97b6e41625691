"""Reading a river network: flow directions, a map of downstream cells, a runoff flux, or a list of mouths."""

from collections.abc import Iterable
from pathlib import Path

import netCDF4
import numpy as np

from ...config import Config
from ...config.river import RiverSettings
from ...errors import HdPluginError, warn
from ...files.coordinates import degree_variables, find_axes, find_degrees, no_coordinates
from ...files.kinds import refuse_unless_table
from ...files.netcdf import attribute, find_variable, is_netcdf, open_dataset, read_stored, require_variable
from ...files.units import discharge_factor
from ...files.values import Decoder
from ..discharge.mosart import refuse_history
from ..discharge.reaches import refuse_reaches
from . import cama_flood, mosart
from .d8 import MISSING, Codes, guess_codes, translate
from .grid_file import read_grid
from .outlets import with_mouths
from .river_network import RiverNetwork
from .runoff import is_flux, runoff_network

_NAMES = (
    *("FDIR", "drainage_direction", "flow_direction", "flowdirection", "flowdir", "flwdir", "ldd", "d8", "dir"),
    *("local_drain_direction", "wflow_ldd"),
)
_LINK_NAMES = ("dnid", "nextx", "nexty")
_BLOCK = 2**15  # values decoded at once, which then stay in the cache
_NETCDF_SUFFIXES = (".nc", ".nc4", ".cdf")


def read_config_network(config: Config) -> RiverNetwork:
    """`read_network` with all that the rest of a configuration adds to the mouths."""
    replayed = config.replay.input if config.replay else None
    inputs = (path for pattern in replayed.patterns for path in replayed.matches(pattern)) if replayed else ()
    network = _read(config.require("river"), inputs)
    overrides = config.ocean.overrides if config.ocean else ()
    network = _require_mouths(with_mouths(network, [each.mouth for each in overrides if each.mouth]))
    table = config.require("river").names
    if table:
        from .names import name_from_table  # loads the table readers

        name_from_table(network, table)
    return network


def read_network(settings: RiverSettings) -> RiverNetwork:
    """The network in ``settings.network``, of whatever kind that is. Cells without a direction are sea."""
    return _require_mouths(_read(settings, ()))


def _read(settings: RiverSettings, fluxes: Iterable[Path]) -> RiverNetwork:
    """If the file is a runoff flux, the cells that are wet in ``fluxes`` are mouths too."""
    path = settings.network
    if is_netcdf(path) or path.suffix.lower() in _NETCDF_SUFFIXES:
        with open_dataset(path) as dataset:
            if _names_downstream_cells(dataset, settings):
                return _read_links(dataset, settings)
            refuse_reaches(dataset)
            refuse_history(dataset)
            dimensions = _grid_dimensions(dataset)
            if len(dimensions) > 1:
                return _read_gridded(_directions(dataset, dimensions, settings), settings, fluxes)
    elif cama_flood.is_binary_map(path):
        _warn_of_idle(settings, "a binary map of CaMa-Flood", "estuary_km", "crs", "codes", "variable")
        return cama_flood.read_binary_map(path)
    else:
        refuse_unless_table(path)
    from .mouth_list import read_mouth_list  # loads the table readers

    _warn_of_idle(settings, "a list of mouths", "estuary_km", "crs", "codes")
    return read_mouth_list(path)


def _names_downstream_cells(dataset: netCDF4.Dataset, settings: RiverSettings) -> bool:
    """MOSART's grids have D8 directions too. Those are read instead if a setting asks for them."""
    if not (mosart.has_links(dataset) or cama_flood.has_links(dataset)):
        return False
    directions = find_variable(dataset, *([settings.variable] if settings.variable else _NAMES))
    if directions is None:
        return not settings.variable
    asked_for = bool(settings.variable) or settings.codes != "auto"
    return not asked_for or directions.ndim < 2 or directions.name.lower() in _LINK_NAMES


def _read_links(dataset: netCDF4.Dataset, settings: RiverSettings) -> RiverNetwork:
    read = mosart.read_parameter_file if mosart.has_links(dataset) else cama_flood.read_netcdf_map
    network = read(settings.network, dataset, settings.crs)
    idle = ["estuary_km", "codes"]
    if not network.gridded:
        idle.append("crs")
    if (settings.variable or "").lower() not in _LINK_NAMES:
        idle.append("variable")
    _warn_of_idle(settings, "a map of downstream cells", *idle)
    return network


def _grid_dimensions(dataset: netCDF4.Dataset) -> set[str]:
    """The two dimensions of the file's grid, or the one along which it lists places."""
    coordinates = find_axes(dataset) or find_degrees(dataset, ndim=2) or find_degrees(dataset, ndim=3)
    if coordinates is None:
        raise no_coordinates(dataset)
    return {dimension for each in coordinates for dimension in each.dimensions[-2:]}


def _directions(dataset: netCDF4.Dataset, dimensions: set[str], settings: RiverSettings) -> netCDF4.Variable:
    """The variable with the flow directions or the runoff flux."""
    remedy = "Set river.network to HD's hdpara.nc, or name the flow directions or the runoff with river.variable."
    if settings.variable:
        return require_variable(dataset, settings.variable, remedy=remedy)
    named = find_variable(dataset, *_NAMES)
    if named is not None:
        return named
    variables = list(dataset.variables.values())
    for variable in variables:
        if attribute(variable, "standard_name") in _NAMES:
            return variable
    centres = [each.name for each in degree_variables(dataset, ndim=2).values()]
    fields = [each for each in variables if each.ndim >= 2 and each.name not in centres]
    on_grid = [
        each
        for each in fields
        if dimensions <= set(each.dimensions) and not attribute(each, "units").lower().startswith("degree")
    ]
    fields = on_grid or fields
    fields = [each for each in fields if is_flux(each, settings.units)] or fields
    return fields[0] if len(fields) == 1 else require_variable(dataset, "FDIR", remedy=remedy)


def _read_gridded(variable: netCDF4.Variable, settings: RiverSettings, fluxes: Iterable[Path]) -> RiverNetwork:
    path = settings.network
    if discharge_factor(attribute(variable, "units")):
        raise HdPluginError(
            f"{path}: {variable.name} is discharge along the rivers, which does not show where they end. "
            "Set river.network to the model's flow directions, or to CaMa-Flood's nextxy.bin."
        )
    grid, alignment = read_grid(path, variable, settings.crs)
    if is_flux(variable, settings.units):
        _warn_of_idle(settings, "a runoff flux", "estuary_km", "codes")
        return runoff_network(grid, variable, fluxes)
    if variable.size != grid.fdir.size:
        raise HdPluginError(f"{path}: {variable.name} has shape {variable.shape}. Give flow directions as (lat, lon).")
    values = _read_codes(path, variable).reshape(variable.shape[-2:])
    values = np.ascontiguousarray(alignment.field(values))
    codes = settings.codes if settings.codes != "auto" else guess_codes(grid, values, variable.name.upper() == "FDIR")
    if codes is None:
        raise HdPluginError(
            f"{path}: the values of {variable.name} do not show how it codes directions, or that it has mouths. "
            "Set river.codes to hd, keypad, esri or trip; other codes must be converted first."
        )
    return translate(grid, values, codes, settings.estuary_km)


def _read_codes(path: Path, variable: netCDF4.Variable) -> Codes:
    """Flat. A large network never exists in 64 bits as a whole, which would take most of the time."""
    stored = read_stored(variable).ravel()
    decode = Decoder(variable)
    codes = np.empty(len(stored), dtype=np.int16)
    largest = np.iinfo(codes.dtype).max
    for start in range(0, len(stored), _BLOCK):
        values = np.rint(decode(stored[start : start + _BLOCK]))
        too_large = np.abs(values) > largest
        if too_large.any() and (values[too_large] != MISSING).any():
            raise HdPluginError(
                f"{path}: {variable.name} holds {values[too_large & (values != MISSING)][0]:g}, which is no flow "
                "direction. Check river.variable, or declare it as _FillValue if it marks the sea."
            )
        codes[start : start + _BLOCK] = np.fmax(values, MISSING, out=values)  # which turns NaN into MISSING
    return codes


def _require_mouths(network: RiverNetwork) -> RiverNetwork:
    if len(network.mouths) == 0:
        check = "river.codes" if network.drains_to is None else "that the map reaches the coast"
        raise HdPluginError(
            f"{network.path}: has no river mouth, and {len(network.sinks):,} sinks. "
            f"Check {check}, or make a mouth of a sink with ocean.overrides."
        )
    return network


def _warn_of_idle(settings: RiverSettings, kind: str, *keys: str) -> None:
    defaults = RiverSettings(network=settings.network)
    for key in keys:
        if getattr(settings, key) != getattr(defaults, key):
            warn(f"{settings.network}: river.{key} has no effect, as the file is {kind}. Leave it out.")
