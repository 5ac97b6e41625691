"""Factor files: HD's six bias parameters on the river grid."""

from pathlib import Path

import numpy as np

from ..arrays import Floats, Ints
from ..correction.base import Correction
from ..correction.mean import MeanCorrection
from ..correction.three_quantile import ThreeQuantileCorrection
from ..errors import HdPluginError, warn
from ..remap.network import RiverNetwork
from .discharge import FILL_ABOVE, HD_MISSING
from .netcdf import attribute, check_format_version, open_dataset, require_variable
from .rivergrid import read_field
from .units import discharge_factor

FORMAT_VERSION = 1
_NEEDED = {
    "mean": ("Factor_Mean",),
    "three_quantile": ("Factor_Mid", "Factor_Low", "Factor_High", "Perc_Low", "Perc_High"),
}


def read_factors(path: Path, network: RiverNetwork, method: str, smoothing: float) -> tuple[Ints, Correction]:
    """The network's cells that have factors, ascending, and their correction.

    As in HD, a cell has factors if its ``Factor_Mean`` (for `mean`) or ``Factor_Mid`` is there.
    """
    names = _NEEDED[method]
    values: dict[str, Floats] = {}
    with open_dataset(path) as dataset:
        check_format_version(dataset, FORMAT_VERSION)
        for name in names:
            variable = require_variable(dataset, name, remedy="Give HD's bias parameter file, or run `hdplugin fit`.")
            field = read_field(variable, network).ravel()
            field[(field >= HD_MISSING - 1e-10) & (field <= HD_MISSING + 1e-10)] = np.nan
            if not values:
                cells = np.flatnonzero(~np.isnan(field))
            values[name] = field[cells]
            _check(path, network, cells, name, values[name], names[0])
            if name.startswith("Perc") and (units := attribute(variable, "units")):
                if (factor := discharge_factor(units)) is None:
                    raise HdPluginError(f"{path}: {name} has unknown units {units!r}. Give thresholds in m3 s-1.")
                values[name] *= factor
    if method == "mean":
        return cells, MeanCorrection(values["Factor_Mean"])
    mid, low, high, lower, upper = values.values()
    return cells, ThreeQuantileCorrection(low, mid, high, np.full(len(cells), np.nan), lower, upper, smoothing)


def _check(path: Path, network: RiverNetwork, cells: Ints, name: str, values: Floats, key: str) -> None:
    if (missing := np.isnan(values)).any():
        raise HdPluginError(
            f"{path}: partly missing parameter set: {name} is missing where {key} is given, at {missing.sum()} cells, "
            f"first at {network.describe(cells[missing][0])}. Give all parameters there, or mark {key} as missing too."
        )
    if (marker := (np.abs(values) >= FILL_ABOVE) | ((values <= -99) & (values == np.rint(values)))).any():
        raise HdPluginError(
            f"{path}: {name} is {values[marker][0]:g} at {network.describe(cells[marker][0])}, which looks like an "
            "undeclared missing value. Use -9999 or NaN, or declare it as _FillValue."
        )
    if name.startswith("Factor") and (negative := values < 0).any():
        warn(
            f"{path}: {name} is negative at {negative.sum()} cells, first at {network.describe(cells[negative][0])}. "
            "It is applied as it is, so these rivers take water out of the sea."
        )
