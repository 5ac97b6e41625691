"""Finding the network's cells in another file on the same grid, whatever its row order and longitude convention."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..errors import HdPluginError
from ..files.netcdf import attribute, find_variable, read_values
from ..sphere import wrap_longitude
from .network import RiverNetwork

_TOLERANCE = 0.02  # of a cell: float32 and rounded coordinates pass, a shift by half a cell does not
_AXES = {"lon": (("lon", "longitude"), "degrees_e"), "lat": (("lat", "latitude"), "degrees_n")}


def find_axis(dataset: Any, axis: str) -> Any:
    """The 1-D coordinate variable for ``lon`` or ``lat``, by name or else by units."""
    names, units = _AXES[axis]
    by_units = (v for v in dataset.variables.values() if attribute(v, "units").lower().startswith(units))
    for variable in (find_variable(dataset, *names), *by_units):
        if variable is not None and variable.ndim == 1:
            return variable
    raise HdPluginError(
        f"{dataset.filepath()}: no 1-D coordinate {axis}, so its grid cannot be checked. "
        "Add the cell centres as variables lon and lat."
    )


@dataclass(frozen=True, eq=False)
class Alignment:
    """For each row and column of the network, its index in a file's variable."""

    rows: Ints
    columns: Ints
    transposed: bool  # the variable is (lon, lat)

    def cells(self, network_cells: Ints) -> Ints:
        """Flat indices into one record of the variable."""
        row, column = np.divmod(network_cells, len(self.columns))
        if self.transposed:
            return self.columns[column] * len(self.rows) + self.rows[row]
        return self.rows[row] * len(self.columns) + self.columns[column]

    def field(self, values: Any) -> Any:
        """One record of the variable in the network's layout."""
        values = values.T if self.transposed else values
        for axis, order in enumerate((self.rows, self.columns)):
            if (order != np.arange(len(order))).any():
                values = values.take(order, axis)
        return values


def align(variable: Any, network: RiverNetwork) -> Alignment:
    """Match the last two dimensions of ``variable`` to the network by their coordinates, or refuse."""
    dataset = variable.group()
    where = f"{dataset.filepath()}: {variable.name}"
    remedy = "Use files made for the same river grid."
    lon, lat = find_axis(dataset, "lon"), find_axis(dataset, "lat")
    transposed = variable.dimensions[-2:] == (*lon.dimensions, *lat.dimensions)
    shape = variable.shape[-2:][::-1] if transposed else variable.shape[-2:]
    if shape != network.shape or (lat.size, lon.size) != network.shape:
        raise HdPluginError(
            f"{where} has grid shape {shape}, but the river network {network.path} has {network.shape}. {remedy}"
        )
    tolerance = _TOLERANCE * (min((abs(step) for step in network.spacing if step), default=0.01))
    orders = []
    for name, ours, theirs in (("latitudes", network.lat, lat), ("longitudes", network.lon, lon)):
        found = read_values(theirs)
        if (order := _match(ours, found, tolerance)) is None:
            raise HdPluginError(
                f"{where} is on a shifted or different grid: its {name} run from {found[0]:.5f} to {found[-1]:.5f}, "
                f"those of the river network {network.path} from {ours[0]:.5f} to {ours[-1]:.5f}. {remedy}"
            )
        orders.append(order)
    return Alignment(orders[0], orders[1], transposed)


def read_field(variable: Any, network: RiverNetwork) -> Floats:
    """A variable without time, or with a single record, in the network's layout; NaN where missing."""
    alignment = align(variable, network)
    if variable.size != network.fdir.size:
        raise HdPluginError(
            f"{variable.group().filepath()}: {variable.name} has shape {variable.shape}, "
            f"but one field of shape {network.shape} is needed. Select one record."
        )
    return alignment.field(read_values(variable).reshape(variable.shape[-2:]))


def _match(ours: Floats, theirs: Floats, tolerance: float) -> Ints | None:
    if not np.isfinite(theirs).all():
        return None
    cut = ours[0] - 2 * tolerance  # no centre lies near it, so rounding cannot move one across
    order = np.empty(len(ours), dtype=np.int64)
    order[np.argsort((ours - cut) % 360)] = np.argsort((theirs - cut) % 360)
    return order if np.abs(wrap_longitude(theirs[order] - ours)).max() <= tolerance else None
