"""Reading a river network: HD's parameter file, other D8 flow directions, a runoff flux, or a list of mouths."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from ...config import Config
from ...config.river import ESTUARY_KM, RiverSettings
from ...errors import HdPluginError, warn
from ...files.coordinates import find_axes
from ...files.netcdf import attribute, find_variable, is_netcdf, open_dataset, read_stored, require_variable
from ...files.units import discharge_factor
from ...files.values import Decoder
from ..discharge.reaches import refuse_reaches
from .d8 import MISSING, Codes, guess_codes, translate
from .grid_file import read_grid
from .outlets import with_mouths
from .river_network import RiverNetwork
from .runoff import is_flux, runoff_network

_NAMES = (
    *("FDIR", "drainage_direction", "flow_direction", "flowdirection", "flowdir", "flwdir", "ldd", "d8", "dir"),
    *("local_drain_direction", "wflow_ldd"),
)
_BLOCK = 2**15  # values decoded at once, which then stay in the cache
_NOT_TABLES = (".nc", ".nc4", ".cdf")
_RASTERS = (".map", ".tif", ".tiff", ".bil")


def read_config_network(config: Config) -> RiverNetwork:
    """`read_network` with all that the rest of a configuration adds to the mouths."""
    replayed = config.replay.input if config.replay else None
    inputs = (path for pattern in replayed.patterns for path in replayed.matches(pattern)) if replayed else ()
    network = _read(config.require("river"), inputs)
    overrides = config.ocean.overrides if config.ocean else ()
    network = _require_mouths(with_mouths(network, [each.mouth for each in overrides if each.mouth]))
    if table := config.require("river").names:
        from .names import name_from_table  # loads the table readers

        name_from_table(network, table)
    return network


def read_network(settings: RiverSettings) -> RiverNetwork:
    """The network in HD's codes, whichever the file uses. Missing directions are sea."""
    return _require_mouths(_read(settings, ()))


def _read(settings: RiverSettings, fluxes: Iterable[Path]) -> RiverNetwork:
    """If the file is a runoff flux, the cells that are wet in ``fluxes`` are mouths too."""
    path = settings.network
    if is_netcdf(path) or path.suffix.lower() in _NOT_TABLES:
        with open_dataset(path) as dataset:
            refuse_reaches(dataset)
            x, y = find_axes(dataset)
            if x.dimensions != y.dimensions:
                return _read_gridded(_directions(dataset, settings), settings, fluxes)
    if path.suffix.lower() in _RASTERS:
        raise HdPluginError(
            f"{path}: is a raster for PCRaster or a GIS. Convert it with `gdal_translate -of netCDF`, and if it "
            "names no projection, set river.crs."
        )
    from .mouth_list import read_mouth_list

    _warn_of_idle(settings, "a list of mouths", "estuary_km", "crs", "codes")
    return read_mouth_list(path)


def _read_gridded(variable: Any, settings: RiverSettings, fluxes: Iterable[Path]) -> RiverNetwork:
    path = settings.network
    if discharge_factor(attribute(variable, "units")):
        raise HdPluginError(
            f"{path}: {variable.name} is discharge along the rivers, which does not show where they end. "
            "Set river.network to the model's flow directions."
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


def _read_codes(path: Path, variable: Any) -> Codes:
    """Flat. A large network never exists in 64 bits as a whole, which would take most of the time."""
    stored, decode = read_stored(variable).ravel(), Decoder(variable)
    codes = np.empty(len(stored), dtype=np.int16)
    for start in range(0, len(stored), _BLOCK):
        values = np.rint(decode(stored[start : start + _BLOCK]))
        if (wrong := np.abs(values) > -MISSING - 1).any() and (wrong := wrong & (values != MISSING)).any():
            raise HdPluginError(
                f"{path}: {variable.name} holds {values[wrong][0]:g}, which is no flow direction. "
                "Check river.variable, or declare it as _FillValue if it marks the sea."
            )
        codes[start : start + _BLOCK] = np.fmax(values, MISSING, out=values)
    return codes


def _directions(dataset: Any, settings: RiverSettings) -> Any:
    remedy = "Set river.network to HD's hdpara.nc, or name the flow directions or the runoff with river.variable."
    if settings.variable:
        return require_variable(dataset, settings.variable, remedy=remedy)
    if (variable := find_variable(dataset, *_NAMES)) is not None:
        return variable
    if named := [each for each in dataset.variables.values() if attribute(each, "standard_name") in _NAMES]:
        return named[0]
    grid = {axis.dimensions[0] for axis in find_axes(dataset)}
    fields = [
        variable
        for variable in dataset.variables.values()
        if grid <= set(variable.dimensions) and not attribute(variable, "units").lower().startswith("degree")
    ]
    fields = fields or [variable for variable in dataset.variables.values() if variable.ndim >= 2]
    fields = [variable for variable in fields if is_flux(variable, settings.units)] or fields
    return fields[0] if len(fields) == 1 else require_variable(dataset, "FDIR", remedy=remedy)


def _require_mouths(network: RiverNetwork) -> RiverNetwork:
    if len(network.mouths) == 0:
        raise HdPluginError(
            f"{network.path}: has no river mouth, and {len(network.sinks):,} sinks. "
            "Check river.codes, or make a mouth of a sink with ocean.overrides."
        )
    return network


def _warn_of_idle(settings: RiverSettings, kind: str, *keys: str) -> None:
    defaults = {"estuary_km": ESTUARY_KM, "crs": None, "codes": "auto"}
    for key in keys:
        if getattr(settings, key) != defaults[key]:
            warn(f"{settings.network}: river.{key} has no effect, as the file is {kind}. Leave it out.")
