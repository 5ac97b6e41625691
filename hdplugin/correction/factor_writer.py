"""Writing factor files that both HD and `read_factor_file` read."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import netCDF4
import numpy as np
from numpy.typing import ArrayLike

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
    values: ArrayLike
    labels: Mapping[str, object] = field(default_factory=dict)  # its attributes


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
        dimensions: tuple[str, ...] = ("mouth",)
        grid_labels: dict[str, str] = {}
        if not network.only_mouths:
            dimensions, grid_labels = add_grid(dataset, network)

        def add_field(name: str, values: Floats, **labels: str) -> None:
            whole = np.full(network.shape, np.nan)
            whole.flat[network.mouths] = values
            _add(dataset, name, dimensions, whole, **labels, **grid_labels)

        for name, values in parameters.items():
            labels = {"long_name": STORED[name].long_name, "units": "m3 s-1" if is_flow(name) else "1"}
            axes = STORED[name].axes
            if axes is None:
                add_field(name, values, **labels)
            else:
                _add(dataset, name, (*axes, "mouth"), values, **labels)
        numbers = np.where(np.isnan(parameters["Perc_Low"]), np.nan, np.arange(len(network.mouths)))
        add_field("mouth_number", numbers, long_name="position along mouth, from 0")
        for name, note in (places("mouth", network, network.mouths) | notes).items():
            _add_note(dataset, name, note)


def places(axis: str, network: RiverNetwork, cells: Ints) -> dict[str, Note]:
    """The longitudes and latitudes of ``cells`` along ``axis``."""
    lon, lat = network.position(cells)
    return {
        f"{axis}_lon": Note((axis,), lon, {"long_name": "longitude of the cell", "units": "degrees"}),
        f"{axis}_lat": Note((axis,), lat, {"long_name": "latitude of the cell", "units": "degrees"}),
    }


def _add_note(dataset: netCDF4.Dataset, name: str, note: Note) -> None:
    values = np.asarray(note.values)
    if values.dtype.kind == "U":  # as characters, which CDO and NCO pass over more quietly than strings
        encoded = np.char.encode(values, errors="replace").view("S1").reshape(len(values), -1)
        add_variable(dataset, name, (*note.axes, f"{name}_length"), encoded)._Encoding = "utf-8"
    elif values.dtype.kind == "i":
        add_variable(dataset, name, note.axes, values.astype(np.int32), **note.labels)
    else:
        _add(dataset, name, note.axes, values, **note.labels)


def _add(dataset: netCDF4.Dataset, name: str, axes: tuple[str, ...], values: Floats, **labels: object) -> None:
    stored = np.where(np.isnan(values), HD_MISSING, values)
    add_variable(dataset, name, axes, stored, _FillValue=HD_MISSING, missing_value=HD_MISSING, **labels)
