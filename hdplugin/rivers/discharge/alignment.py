"""Finding the network's cells in another file on the same grid, whatever its row order and longitude convention."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Floats, Ints
from ...errors import HdPluginError
from ...files.chunks import RecordVariable
from ...files.coordinates import axis_values, find_axes, find_degrees, find_plane
from ...files.netcdf import check_readable, read_values
from ...files.values import Decoder
from ...sphere import distance_km, wrap_longitude
from ..network.river_network import RiverNetwork

_TOLERANCE = 0.02  # of a cell: float32 and rounded coordinates pass, a shift by half a cell does not
_REMEDY = "Use files made for the same river grid."
_WINDOW_REMEDY = "Use the river grid or a box cut from it without interpolation, and the network of that model version."


@dataclass(frozen=True, eq=False)
class Alignment:
    """For each row and column of the network, its index in a file's variable; -1 if the file lacks it."""

    rows: Ints
    columns: Ints
    transposed: bool  # the variable is (lon, lat)
    shape: tuple[int, int]  # the file's rows and columns

    def cells(self, network_cells: Ints) -> Ints:
        """Flat indices into one record of the variable; -1 for cells outside it."""
        same = (
            np.array_equal(order, np.arange(n)) for order, n in zip((self.rows, self.columns), self.shape, strict=True)
        )
        if not self.transposed and all(same):
            return network_cells
        row, column = np.divmod(network_cells, len(self.columns))
        row, column = self.rows[row], self.columns[column]
        found = column * self.shape[0] + row if self.transposed else row * self.shape[1] + column
        return np.where((row < 0) | (column < 0), -1, found)

    def field(self, values: Any) -> Any:
        """One record of a variable on the whole grid, in the network's layout."""
        values = values.T if self.transposed else values
        for axis, order in enumerate((self.rows, self.columns)):
            if (order != np.arange(len(order))).any():
                values = values.take(order, axis)
        return values


def align(variable: Any, network: RiverNetwork, window: bool = False) -> Alignment:
    """Match the last two dimensions of ``variable`` to the network by their coordinates, or refuse.

    With ``window``, the variable may cover a part of the network, and reach beyond it.
    """
    dataset = variable.group()
    where = f"{dataset.filepath()}: {variable.name}"
    centres = find_degrees(dataset, ndim=2)
    own_axes = find_plane(dataset) if network.projected else find_degrees(dataset)
    if centres and not own_axes and all(each.dimensions == variable.dimensions[-2:] for each in centres):
        return align_centres(where, read_values(centres[0]), read_values(centres[1]), network, window)
    x, y = find_axes(dataset, network.projected)
    transposed = variable.dimensions[-2:] == (*x.dimensions, *y.dimensions)
    if variable.shape[-2:][:: -1 if transposed else 1] != (y.size, x.size):
        raise HdPluginError(
            f"{where} has grid shape {variable.shape[-2:]}, but {y.name} and {x.name} have {(y.size, x.size)}, and "
            f"the river network {network.path} has {network.shape}. {_REMEDY}"
        )
    return align_axes(where, axis_values(x), axis_values(y), network, transposed, window)


def align_axes(
    where: str, x: Floats, y: Floats, network: RiverNetwork, transposed: bool = False, window: bool = False
) -> Alignment:
    """`align` for the centres of a file's columns and rows. ``where`` starts a message."""
    shape = len(y), len(x)
    if 0 in shape or (shape != network.shape and not window):
        raise HdPluginError(
            f"{where} has grid shape {shape}, but the river network {network.path} has {network.shape}. {_REMEDY}"
        )
    tolerance = _TOLERANCE * (min((abs(step) for step in network.spacing if step), default=0.01))
    names = ("y", "x") if network.projected else ("latitudes", "longitudes")
    orders = []
    for name, ours, theirs in zip(names, network.axes[::-1], (y, x), strict=True):
        order = _match(ours, theirs, tolerance, network.angular)
        if order is None or not (order >= 0).any() or not (window or (order >= 0).all()):
            cause = "lies outside the network" if window and order is not None else "is on a shifted or different grid"
            raise HdPluginError(
                f"{where} {cause}: its {len(theirs)} {name} run from {theirs[0]:.5f} to {theirs[-1]:.5f}, the "
                f"{len(ours)} of the river network {network.path} from {ours[0]:.5f} to {ours[-1]:.5f}. "
                f"{_WINDOW_REMEDY if window else _REMEDY}"
            )
        orders.append(order)
    return Alignment(orders[0], orders[1], transposed, shape)


def align_centres(where: str, lon: Floats, lat: Floats, network: RiverNetwork, window: bool = False) -> Alignment:
    """`align` for a file that has no axes, but the longitude and latitude of each cell, (row, column)."""
    edge_lon, edge_lat = (np.concatenate([each[0], each[:, 0]]) for each in (lon, lat))
    cells = network.cell_at(edge_lon, edge_lat)
    km = distance_km(edge_lon, edge_lat, *network.position(cells))
    if not ((cells >= 0) & (km <= 5 * _TOLERANCE * network.cell_km)).all():
        raise HdPluginError(
            f"{where} is on a shifted or different grid than the river network {network.path}, or reaches beyond "
            f"it: its first cell lies at lon {lon[0, 0]:.5f}, lat {lat[0, 0]:.5f}. {_REMEDY}"
        )
    (x, y), (rows, columns), width = network.axes, np.divmod(cells, network.shape[1]), lon.shape[1]
    if np.ptp(rows[:width]) == 0 and np.ptp(columns[width:]) == 0:
        return align_axes(where, x[columns[:width]], y[rows[width:]], network, False, window)
    return align_axes(where, x[columns[width:]], y[rows[:width]], network, True, window)


def read_field(variable: Any, network: RiverNetwork, cells: Ints | None = None) -> Floats:
    """A variable without time, or with a single record, in the network's layout or at its ``cells``; NaN if missing."""
    alignment = align(variable, network)
    if variable.size != network.fdir.size:
        raise HdPluginError(
            f"{variable.group().filepath()}: {variable.name} has shape {variable.shape}, "
            f"but one field of shape {network.shape} is needed. Select one record."
        )
    if cells is None:
        return alignment.field(read_values(variable).reshape(variable.shape[-2:]))
    check_readable(variable, variable.size)
    stored = RecordVariable(Path(variable.group().filepath()), variable.name, variable.shape, None)
    [values] = stored.read(alignment.cells(cells), range(1))
    return Decoder(variable)(values)


def _match(ours: Floats, theirs: Floats, tolerance: float, angular: bool) -> Ints | None:
    """Where each of ``ours`` stands in ``theirs``, or -1. None unless the two have the same centres where they meet."""
    if not np.isfinite(theirs).all():
        return None
    if angular:
        ours = np.unwrap(ours, period=360)
        middle = (ours[0] + ours[-1]) / 2 - 2 * tolerance  # no centre lies near its opposite
        theirs = middle + wrap_longitude(theirs - middle)
    order = np.argsort(theirs, kind="stable")
    nearest = order[np.searchsorted((theirs[order[1:]] + theirs[order[:-1]]) / 2, ours)]
    found = np.where(np.abs(theirs[nearest] - ours) <= tolerance, nearest, -1)
    within = theirs[(theirs >= ours.min() - tolerance) & (theirs <= ours.max() + tolerance)]
    distinct = len(within) - np.count_nonzero(np.diff(np.sort(within)) <= tolerance)  # a globe may repeat a column
    # A window is one run of columns, or two if it crosses the network's seam. More are a coarser grid.
    runs = np.count_nonzero(np.diff((found >= 0).astype(np.int8), prepend=0) == 1)
    whole = runs <= 1 or (runs == 2 and angular and min(found[0], found[-1]) >= 0)
    return found if whole and distinct == np.count_nonzero(found >= 0) else None
