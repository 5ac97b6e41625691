"""Writing factor files that both HD and `read_factor_file` read."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..files.missing import HD_MISSING
from ..files.output import add_variable, new_dataset
from ..rivers.network.grid_output import add_grid
from ..rivers.network.river_network import RiverNetwork
from .factor_file import FORMAT_VERSION
from .methods.interface import Parameters, is_flow
from .methods.registry import STORED


@dataclass(frozen=True, eq=False)
class Note:
    """A variable that says where the factors come from: floats with NaN where missing, integers, or texts."""

    axes: tuple[str, ...]
    values: Any
    labels: dict[str, Any] = field(default_factory=dict)


def write_factors(
    path: Path,
    network: RiverNetwork,
    parameters: Parameters,
    notes: dict[str, Note],
    attributes: dict[str, str],
    inputs: Iterable[Path],
) -> None:
    """HD's six variables as fields in the network's layout, all else by mouth. NaN marks a mouth without factors."""
    with new_dataset(path, inputs) as dataset:
        dataset.setncatts({"title": "Bias correction parameters", "hdplugin_format_version": str(FORMAT_VERSION)})
        dataset.setncatts(attributes)
        dimensions, about = (("mouth",), {}) if network.only_mouths else add_grid(dataset, network)

        def add_field(name: str, values: Floats, **labels: Any) -> None:
            whole = np.full(network.shape, np.nan)
            whole.flat[network.mouths] = values
            _add(dataset, name, dimensions, whole, **labels, **about)

        for name, values in parameters.items():
            labels = {"long_name": STORED[name].long_name, "units": "m3 s-1" if is_flow(name) else "1"}
            if (axes := STORED[name].axes) is not None:
                _add(dataset, name, (*axes, "mouth"), values, **labels)
            else:
                add_field(name, values, **labels)
        numbers = np.where(np.isnan(parameters["Perc_Low"]), np.nan, np.arange(len(network.mouths)))
        add_field("mouth_number", numbers, long_name="position along mouth, from 0")
        for name, note in (places("mouth", network, network.mouths) | notes).items():
            _add_note(dataset, name, note)


def places(axis: str, network: RiverNetwork, cells: Ints) -> dict[str, Note]:
    """The longitudes and latitudes of ``cells`` along ``axis``."""
    names = {"lon": "longitude", "lat": "latitude"}
    return {
        f"{axis}_{short}": Note((axis,), values, {"long_name": f"{name} of the cell", "units": "degrees"})
        for (short, name), values in zip(names.items(), network.position(cells), strict=True)
    }


def _add_note(dataset: Any, name: str, note: Note) -> None:
    values = np.asarray(note.values)
    if values.dtype.kind == "U":  # as characters, which CDO and NCO pass over more quietly than strings
        encoded = np.char.encode(values, errors="replace").view("S1").reshape(len(values), -1)
        add_variable(dataset, name, (*note.axes, f"{name}_length"), encoded)._Encoding = "utf-8"
    elif values.dtype.kind == "i":
        add_variable(dataset, name, note.axes, values.astype(np.int32), **note.labels)
    else:
        _add(dataset, name, note.axes, values, **note.labels)


def _add(dataset: Any, name: str, axes: tuple[str, ...], values: Floats, **labels: Any) -> None:
    stored = np.where(np.isnan(values), HD_MISSING, values)
    add_variable(dataset, name, axes, stored, _FillValue=HD_MISSING, missing_value=HD_MISSING, **labels)
