"""Reading factor files: HD's six bias parameters on the river grid, and tables by mouth for the other methods."""

from dataclasses import dataclass
from pathlib import Path

import netCDF4
import numpy as np

from ..arrays import Bools, Floats, Ints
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
_GIVE_HD_FILE = "Give HD's bias parameter file, or run `hdplugin fit`."
_HIGHEST_CODE = -99  # a whole number from here down is a code for a missing value
_ROUNDING = 1e-6  # of a file that was converted to single precision
_SAME_MOUTH_KM = 0.1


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
            _check_given(path, network, cells, name, values[name], key=names[0])
            _check_range(path, network, cells, name, values[name])
            if is_flow(name):
                values[name] = _in_cubic_metres(path, dataset, name, values[name])
        if len(network.new_mouths):
            warn_of_lacking(path, network, _known(dataset, network, cells), f"They are not corrected. {_REFIT}")
    return FactorFile(cells, values, method.rule(values, settings), MemoryRule.of(values, settings))


def _known(dataset: netCDF4.Dataset, network: RiverNetwork, cells: Ints) -> Ints:
    """The cells that the file has factors for, or that it lists as mouths at which the run had no value."""
    lon, lat = (find_variable(dataset, name) for name in ("mouth_lon", "mouth_lat"))
    if lon is None or lat is None or lon.shape != lat.shape:
        return cells
    return np.union1d(cells, network.outlet_at(read_values(lon), read_values(lat)))


def _check_serves(path: Path, dataset: netCDF4.Dataset, settings: CorrectionSettings) -> None:
    """Refuse a file that was not fitted for ``settings``."""
    keys = {name: next(iter(each.stored)) for name, each in METHODS.items()}
    served = [name for name, key in keys.items() if find_variable(dataset, key) is not None]
    method = settings.method
    if method not in served and STORED[keys[method]].axes is not None:
        other = f", or set correction.method to {' or '.join(served)}" if served else ""
        raise HdPluginError(
            f"{path}: has no factors for the method {method} (no variable {keys[method]}). "
            f"Run `hdplugin fit` with that method{other}."
        )
    option = "timing" if settings.timing else "keep_change"
    lacking = [name for name in needed(settings) if find_variable(dataset, name) is None]
    own_weather = attribute(dataset, "own_weather")
    if lacking and settings.timing and own_weather:
        raise HdPluginError(f"{path}: has no timing, as {own_weather.rstrip('.')}. Leave out correction.timing.")
    if lacking:
        raise HdPluginError(
            f"{path}: was not fitted for correction.{option} (no variable {lacking[-1]}). "
            f"Run `hdplugin fit` with that setting, or leave it out."
        )
    fitted = attribute(dataset, "method")
    if needed(settings) and fitted != method:
        raise HdPluginError(
            f"{path}: serves correction.{option} only with the method that it was fitted for, {fitted or 'unknown'}. "
            f"Set correction.method to that, or run `hdplugin fit` with the method {method}."
        )


def _read(path: Path, dataset: netCDF4.Dataset, network: RiverNetwork, names: list[str]) -> tuple[Ints, Parameters]:
    """The cells that have factors, and the parameters ``names`` there. The first of them says which cells those are."""

    def on_cells(name: str, remedy: str, cells: Ints | None = None) -> Floats:
        return _field(path, require_variable(dataset, name, remedy=remedy), network, cells)

    values: Parameters = {}
    fields = [name for name in names if STORED[name].axes is None]
    first_field = on_cells(fields[0], _GIVE_HD_FILE) if fields else on_cells("mouth_number", _REFIT)
    cells = np.flatnonzero(~np.isnan(first_field))
    given = first_field[cells]
    del first_field  # as large as the grid
    for name in fields:
        values[name] = given if name == fields[0] else on_cells(name, _GIVE_HD_FILE, cells)
    if len(fields) < len(names):
        numbers = on_cells("mouth_number", _REFIT, cells) if fields else given
        for name in names:
            if name not in fields:
                values[name] = _table(path, require_variable(dataset, name, remedy=_REFIT), name, numbers)
    return cells, values


def _table(path: Path, variable: netCDF4.Variable, name: str, numbers: Floats) -> Floats:
    """The parameter ``name``, which is stored by mouth, at the mouths ``numbers``."""
    axes = STORED[name].axes or {}
    lengths = dict(zip(variable.dimensions, variable.shape, strict=True))

    def has_its_length(axis: str) -> bool:
        return bool(lengths[axis] >= 2 if axes[axis] is None else lengths[axis] == axes[axis])

    is_whole = (
        variable.dimensions == (*axes, "mouth")
        and all(map(has_its_length, axes))
        and np.isin(numbers, np.arange(lengths["mouth"])).all()
    )
    if not is_whole:
        raise HdPluginError(f"{path}: {variable.name} was cut or reordered; it has the dimensions {lengths}. {_REFIT}")
    values = _without_marker(read_values(variable))[..., numbers.astype(np.int64)]
    if is_flow(name) and "quantile" in axes and (np.diff(values, axis=-2) < 0).any():
        raise HdPluginError(f"{path}: {name} is not in ascending order. {_REFIT}")
    return values


def _field(path: Path, variable: netCDF4.Variable, network: RiverNetwork, cells: Ints | None) -> Floats:
    """A value for each cell of the network, flat, or for each of ``cells``; NaN where missing."""
    if network.gridded:
        return _without_marker(read_field(variable, network, cells).ravel())
    if variable.shape != network.shape:
        raise HdPluginError(f"{path}: {variable.name} has shape {variable.shape}, not {network.shape}. {_REFIT}")
    values = _without_marker(read_values(variable))
    return values if cells is None else values[cells]


def _without_marker(values: Floats) -> Floats:
    """NaN in place of HD's missing value, within HD's own tolerance."""
    values[(values >= HD_MISSING - 1e-10) & (values <= HD_MISSING + 1e-10)] = np.nan
    return values


def _check_mouths(path: Path, dataset: netCDF4.Dataset, network: RiverNetwork) -> None:
    """A file for a network that is a list must have the same mouths in the same order."""
    remedy = f"Run `hdplugin fit` for the list {network.path}."
    lon, lat = (read_values(require_variable(dataset, name, remedy=remedy)) for name in ("mouth_lon", "mouth_lat"))
    ours = network.position(network.mouths)
    as_many = lon.shape == lat.shape == network.mouths.shape
    if not (as_many and (distance_km(lon, lat, *ours) < _SAME_MOUTH_KM).all()):
        raise HdPluginError(f"{path}: was made for other mouths, or for another order of them. {remedy}")


def _in_cubic_metres(path: Path, dataset: netCDF4.Dataset, name: str, values: Floats) -> Floats:
    """A parameter that is a flow, in m3/s, which it is taken to be in if it states no units."""
    units = attribute(find_variable(dataset, name), "units")
    if not units:
        return values
    factor = discharge_factor(units)
    if factor is None:
        raise HdPluginError(f"{path}: {name} has unknown units {units!r}. Give it in m3 s-1.")
    return values * factor


def _cells_with(found: Bools, cells: Ints) -> Ints:
    """Those of ``cells`` at which any of ``found`` (..., cell) holds."""
    return cells[found.any(axis=tuple(range(found.ndim - 1)))]


def _check_given(path: Path, network: RiverNetwork, cells: Ints, name: str, values: Floats, key: str) -> None:
    """Refuse a parameter that lacks a value where the parameter ``key`` has one."""
    missing = _cells_with(np.isnan(values), cells)
    if len(missing) and STORED[name].axes is not None:
        raise HdPluginError(f"{path}: {name} has missing values at {network.describe(missing[0])}. {_REFIT}")
    if len(missing):
        raise HdPluginError(
            f"{path}: partly missing parameter set: {name} is missing where {key} is given, at {len(missing)} cells, "
            f"first at {network.describe(missing[0])}. Give all parameters there, or mark {key} as missing too."
        )
    is_code = (values <= _HIGHEST_CODE) & (values == np.rint(values))
    markers = np.argwhere(is_code | (np.abs(values) >= FILL_ABOVE))
    if len(markers):
        first = markers[0]
        raise HdPluginError(
            f"{path}: {name} is {values[tuple(first)]:g} at {network.describe(cells[first[-1]])}, which looks like an "
            "undeclared missing value. Use -9999 or NaN, or declare it as _FillValue."
        )


def _check_range(path: Path, network: RiverNetwork, cells: Ints, name: str, values: Floats) -> None:
    """Refuse values that no fit gives. HD applies negative factors, so those are only warned of."""
    negative = _cells_with(values < 0, cells)
    if name.startswith("Mean") and len(negative):
        raise HdPluginError(f"{path}: {name} is negative at {network.describe(negative[0])}. {_REFIT}")
    if name.startswith("Factor") and len(negative):
        warn(
            f"{path}: {name} is negative at {len(negative)} cells, first at {network.describe(negative[0])}. "
            "It is applied as it is, so these rivers take water out of the sea."
        )
    if name.startswith("Timing"):
        wild = _cells_with(load(values) > 1 + _ROUNDING, cells)
        if len(wild):
            raise HdPluginError(f"{path}: {name} is beyond what a fit gives at {network.describe(wild[0])}. {_REFIT}")
