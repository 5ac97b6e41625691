"""Reading factor files: HD's six bias parameters on the river grid, and tables by mouth for the other methods."""

from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..config.correction import CorrectionSettings
from ..errors import HdPluginError, warn
from ..files.missing import FILL_ABOVE, HD_MISSING
from ..files.netcdf import attribute, check_format_version, find_variable, open_dataset, read_values, require_variable
from ..files.units import discharge_factor
from ..rivers.axes import read_field
from ..rivers.network import RiverNetwork
from ..sphere import distance_km
from .base import Correction
from .method import Parameters
from .methods import METHODS, STORED

FORMAT_VERSION = 1
_REFIT = "Run `hdplugin fit` again."


def read_factors(
    path: Path, network: RiverNetwork, method: str, smoothing: float, monotone: bool = False
) -> tuple[Ints, Correction]:
    """The network's cells that have factors, ascending, and their correction.

    As in HD, a cell has factors if its ``Factor_Mean`` (for `mean`) or ``Factor_Mid`` is there.
    """
    names = list(METHODS[method].stored)
    with open_dataset(path) as dataset:
        check_format_version(dataset, FORMAT_VERSION)
        if not network.gridded:
            _check_mouths(path, dataset, network)
        read = _read_tables if STORED[names[0]].axes else _read_fields
        cells, values = read(path, dataset, network, method)
        for name in names:
            _check(path, network, cells, name, values[name], names[0])
            if name.startswith("Perc") and (units := attribute(find_variable(dataset, name), "units")):
                if (factor := discharge_factor(units)) is None:
                    raise HdPluginError(f"{path}: {name} has unknown units {units!r}. Give thresholds in m3 s-1.")
                values[name] *= factor
    return cells, METHODS[method].rule(values, CorrectionSettings(smoothing=smoothing, monotone=monotone))


def _read_fields(path: Path, dataset: Any, network: RiverNetwork, method: str) -> tuple[Ints, Parameters]:
    values: Parameters = {}
    for name in METHODS[method].stored:
        variable = require_variable(dataset, name, remedy="Give HD's bias parameter file, or run `hdplugin fit`.")
        field = _field(path, variable, network)
        if not values:
            cells = np.flatnonzero(~np.isnan(field))
        values[name] = field[cells]
    return cells, values


def _read_tables(path: Path, dataset: Any, network: RiverNetwork, method: str) -> tuple[Ints, Parameters]:
    keys = {name: next(iter(each.stored)) for name, each in METHODS.items()}
    if find_variable(dataset, keys[method]) is None:
        served = [other for other, key in keys.items() if find_variable(dataset, key) is not None]
        other = f", or set correction.method to {' or '.join(served)}" if served else ""
        raise HdPluginError(
            f"{path}: has no factors for the method {method} (no variable {keys[method]}). "
            f"Run `hdplugin fit` with that method{other}."
        )
    numbers = _field(path, require_variable(dataset, "mouth_number", remedy=_REFIT), network)
    cells = np.flatnonzero(~np.isnan(numbers))
    values: Parameters = {}
    for name in METHODS[method].stored:
        variable = require_variable(dataset, name, remedy=_REFIT)
        lengths = dict(zip(variable.dimensions, variable.shape, strict=True))
        if (
            variable.dimensions != (*STORED[name].axes, "mouth")
            or any(lengths[axis] != (length or max(lengths[axis], 2)) for axis, length in STORED[name].axes.items())
            or not np.isin(numbers[cells], np.arange(lengths["mouth"])).all()
        ):
            raise HdPluginError(f"{path}: {name} was cut or reordered; it has the dimensions {lengths}. {_REFIT}")
        values[name] = _without_marker(read_values(variable))[..., numbers[cells].astype(np.int64)]
        if name.startswith("Perc") and "quantile" in lengths and (np.diff(values[name], axis=-2) < 0).any():
            raise HdPluginError(f"{path}: {name} is not in ascending order. {_REFIT}")
    return cells, values


def _field(path: Path, variable: Any, network: RiverNetwork) -> Floats:
    """A value for each cell of the network, flat; NaN where missing."""
    if network.gridded:
        return _without_marker(read_field(variable, network).ravel())
    if variable.shape != network.shape:
        raise HdPluginError(f"{path}: {variable.name} has shape {variable.shape}, not {network.shape}. {_REFIT}")
    return _without_marker(read_values(variable))


def _without_marker(values: Floats) -> Floats:
    values[(values >= HD_MISSING - 1e-10) & (values <= HD_MISSING + 1e-10)] = np.nan
    return values


def _check_mouths(path: Path, dataset: Any, network: RiverNetwork) -> None:
    """A file for a plain list of mouths must have the same mouths in the same order."""
    remedy = f"Run `hdplugin fit` for the list of mouths {network.path}."
    lon, lat = (read_values(require_variable(dataset, name, remedy=remedy)) for name in ("mouth_lon", "mouth_lat"))
    if not (lon.shape == lat.shape == network.shape and (distance_km(lon, lat, network.lon, network.lat) < 0.1).all()):
        raise HdPluginError(f"{path}: was made for other mouths, or for another order of them. {remedy}")


def _check(path: Path, network: RiverNetwork, cells: Ints, name: str, values: Floats, key: str) -> None:
    def affected(found: Any) -> Ints:
        return cells[found.any(axis=tuple(range(found.ndim - 1)))]

    if len(missing := affected(np.isnan(values))):
        if STORED[name].axes:
            raise HdPluginError(f"{path}: {name} has missing values at {network.describe(missing[0])}. {_REFIT}")
        raise HdPluginError(
            f"{path}: partly missing parameter set: {name} is missing where {key} is given, at {len(missing)} cells, "
            f"first at {network.describe(missing[0])}. Give all parameters there, or mark {key} as missing too."
        )
    if (marker := (np.abs(values) >= FILL_ABOVE) | ((values <= -99) & (values == np.rint(values)))).any():
        first = np.argwhere(marker)[0]
        raise HdPluginError(
            f"{path}: {name} is {values[tuple(first)]:g} at {network.describe(cells[first[-1]])}, which looks like an "
            "undeclared missing value. Use -9999 or NaN, or declare it as _FillValue."
        )
    if name.startswith("Factor") and len(negative := affected(values < 0)):
        warn(
            f"{path}: {name} is negative at {len(negative)} cells, first at {network.describe(negative[0])}. "
            "It is applied as it is, so these rivers take water out of the sea."
        )
