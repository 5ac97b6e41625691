"""Reading factor files: HD's six bias parameters on the river grid, and tables by mouth for the other methods."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..config.correction import CorrectionSettings
from ..errors import HdPluginError, warn
from ..files.missing import FILL_ABOVE, HD_MISSING
from ..files.netcdf import attribute, check_format_version, find_variable, open_dataset, read_values, require_variable
from ..files.units import discharge_factor
from ..rivers.discharge.alignment import read_field
from ..rivers.network.outlets import warn_of_lacking
from ..rivers.network.river_network import RiverNetwork
from ..sphere import distance_km
from .correction import Correction
from .methods.interface import Parameters, is_flow
from .methods.registry import METHODS, STORED
from .recorded_names import recorded_names
from .state import MemoryRule, needed
from .timing import load

FORMAT_VERSION = 2
_REFIT = "Run `hdplugin fit` again."


@dataclass(frozen=True, eq=False)
class FactorFile:
    cells: Ints  # those of the network that have factors, ascending; they are the sites of the rest
    parameters: Parameters  # those that the settings need
    correction: Correction  # the factors alone
    memory: MemoryRule | None  # None if the settings need no state


def read_factor_file(path: Path, network: RiverNetwork, settings: CorrectionSettings) -> FactorFile:
    """As in HD, a cell has factors if its ``Factor_Mean`` (for `mean`) or ``Factor_Mid`` is there."""
    method = METHODS[settings.method]
    names = [*method.stored, *needed(settings)]
    with open_dataset(path) as dataset:
        check_format_version(dataset, FORMAT_VERSION)
        if not network.gridded:
            _check_mouths(path, dataset, network)
        _check_serves(path, dataset, settings)
        network.add_names(recorded_names(dataset, network))
        cells, values = _read(path, dataset, network, names)
        for name in names:
            _check(path, network, cells, name, values[name], names[0])
            if is_flow(name) and (units := attribute(find_variable(dataset, name), "units")):
                if (factor := discharge_factor(units)) is None:
                    raise HdPluginError(f"{path}: {name} has unknown units {units!r}. Give it in m3 s-1.")
                values[name] *= factor
        if len(network.new_mouths):
            warn_of_lacking(path, network, _known(dataset, network, cells), f"They are not corrected. {_REFIT}")
    return FactorFile(cells, values, method.rule(values, settings), MemoryRule.of(values, settings))


def _known(dataset: Any, network: RiverNetwork, cells: Ints) -> Ints:
    """The cells that the file has factors for, or that it lists as mouths at which the run had no value."""
    lon, lat = (find_variable(dataset, name) for name in ("mouth_lon", "mouth_lat"))
    if lon is None or lat is None or lon.shape != lat.shape:
        return cells
    return np.union1d(cells, network.outlet_at(read_values(lon), read_values(lat)))


def _check_serves(path: Path, dataset: Any, settings: CorrectionSettings) -> None:
    """Refuse a file that was not fitted for ``settings``."""
    keys = {name: next(iter(each.stored)) for name, each in METHODS.items()}
    served = [name for name, key in keys.items() if find_variable(dataset, key) is not None]
    method, fitted = settings.method, attribute(dataset, "method")
    if method not in served and STORED[keys[method]].axes is not None:
        other = f", or set correction.method to {' or '.join(served)}" if served else ""
        raise HdPluginError(
            f"{path}: has no factors for the method {method} (no variable {keys[method]}). "
            f"Run `hdplugin fit` with that method{other}."
        )
    option = "timing" if settings.timing else "keep_change"
    if lacking := [name for name in needed(settings) if find_variable(dataset, name) is None]:
        if own_weather := settings.timing and attribute(dataset, "own_weather"):
            raise HdPluginError(f"{path}: has no timing, as {own_weather.rstrip('.')}. Leave out correction.timing.")
        raise HdPluginError(
            f"{path}: was not fitted for correction.{option} (no variable {lacking[-1]}). "
            f"Run `hdplugin fit` with that setting, or leave it out."
        )
    if needed(settings) and fitted != method:
        raise HdPluginError(
            f"{path}: serves correction.{option} only with the method that it was fitted for, {fitted or 'unknown'}. "
            f"Set correction.method to that, or run `hdplugin fit` with the method {method}."
        )


def _read(path: Path, dataset: Any, network: RiverNetwork, names: list[str]) -> tuple[Ints, Parameters]:
    """The cells at which the first of ``names`` is given, and all of them there."""
    values: Parameters = {}
    cells = numbers = None
    for name in names:
        if (axes := STORED[name].axes) is None:
            variable = require_variable(dataset, name, remedy="Give HD's bias parameter file, or run `hdplugin fit`.")
            values[name] = field = _field(path, variable, network, cells)
            if cells is None:
                cells = np.flatnonzero(~np.isnan(field))
                values[name] = field[cells]
            continue
        if numbers is None:
            numbers = _field(path, require_variable(dataset, "mouth_number", remedy=_REFIT), network)
        cells = np.flatnonzero(~np.isnan(numbers)) if cells is None else cells
        values[name] = _table(path, require_variable(dataset, name, remedy=_REFIT), axes, numbers[cells])
        if name.startswith("Perc") and "quantile" in axes and (np.diff(values[name], axis=-2) < 0).any():
            raise HdPluginError(f"{path}: {name} is not in ascending order. {_REFIT}")
    return np.asarray(cells), values


def _table(path: Path, variable: Any, axes: dict[str, int | None], numbers: Floats) -> Floats:
    """A variable by mouth, at the mouths ``numbers``."""
    lengths = dict(zip(variable.dimensions, variable.shape, strict=True))
    if (
        variable.dimensions != (*axes, "mouth")
        or any(lengths[axis] != (length or max(lengths[axis], 2)) for axis, length in axes.items())
        or not np.isin(numbers, np.arange(lengths["mouth"])).all()
    ):
        raise HdPluginError(f"{path}: {variable.name} was cut or reordered; it has the dimensions {lengths}. {_REFIT}")
    return _without_marker(read_values(variable))[..., numbers.astype(np.int64)]


def _field(path: Path, variable: Any, network: RiverNetwork, cells: Ints | None = None) -> Floats:
    """A value for each cell of the network, flat, or for each of ``cells``; NaN where missing."""
    if network.gridded:
        return _without_marker(read_field(variable, network, cells).ravel())
    if variable.shape != network.shape:
        raise HdPluginError(f"{path}: {variable.name} has shape {variable.shape}, not {network.shape}. {_REFIT}")
    return _without_marker(read_values(variable))[slice(None) if cells is None else cells]


def _without_marker(values: Floats) -> Floats:
    values[(values >= HD_MISSING - 1e-10) & (values <= HD_MISSING + 1e-10)] = np.nan
    return values


def _check_mouths(path: Path, dataset: Any, network: RiverNetwork) -> None:
    """A file for a network that is a list must have the same mouths in the same order."""
    remedy = f"Run `hdplugin fit` for the list {network.path}."
    lon, lat = (read_values(require_variable(dataset, name, remedy=remedy)) for name in ("mouth_lon", "mouth_lat"))
    ours = network.position(network.mouths)
    if not (lon.shape == lat.shape == network.mouths.shape and (distance_km(lon, lat, *ours) < 0.1).all()):
        raise HdPluginError(f"{path}: was made for other mouths, or for another order of them. {remedy}")


def _check(path: Path, network: RiverNetwork, cells: Ints, name: str, values: Floats, key: str) -> None:
    def affected(found: Any) -> Ints:
        return cells[found.any(axis=tuple(range(found.ndim - 1)))]

    if len(missing := affected(np.isnan(values))):
        if STORED[name].axes is not None:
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
    if name.startswith("Mean") and len(negative := affected(values < 0)):
        raise HdPluginError(f"{path}: {name} is negative at {network.describe(negative[0])}. {_REFIT}")
    if name.startswith("Timing") and len(wild := affected(load(values) > 1 + 1e-6)):
        raise HdPluginError(f"{path}: {name} is beyond what a fit gives at {network.describe(wild[0])}. {_REFIT}")
    if name.startswith("Factor") and len(negative := affected(values < 0)):
        warn(
            f"{path}: {name} is negative at {len(negative)} cells, first at {network.describe(negative[0])}. "
            "It is applied as it is, so these rivers take water out of the sea."
        )
