"""Finding the network's cells in another file of the same cells, whatever their order and longitude convention."""

from dataclasses import dataclass
from pathlib import Path

import netCDF4
import numpy as np

from ...arrays import Floats, Ints
from ...errors import HdPluginError
from ...files.chunks import RecordVariable
from ...files.coordinates import (
    axis_values,
    degree_variables,
    find_axes,
    find_degrees,
    find_plane,
    is_filled,
    no_coordinates,
    read_centres,
)
from ...files.netcdf import check_readable, read_values
from ...files.values import Decoder
from ...sphere import distance_km, wrap_longitude
from ..network.river_network import NO_CELL, RiverNetwork

_TOLERANCE = 0.02  # of a cell: float32 and rounded coordinates pass, a shift by half a cell does not
_CENTRE_TOLERANCE = 0.1  # of a cell, for centres that have been through another program's projection
_SAME_DEGREES = 1e-4  # float32 resolves longitudes to a third of this
_REMEDY = "Use files made for the same river grid."
_WINDOW_REMEDY = "Use the river grid or a box cut from it without interpolation, and the network of that model version."


@dataclass(frozen=True, eq=False)
class Alignment:
    """For each row and column of the network, its index in a file's variable; -1 if the file lacks it."""

    rows: Ints
    columns: Ints
    transposed: bool  # the variable is (lon, lat)
    shape: tuple[int, ...]  # the file's rows and columns

    def cells(self, network_cells: Ints) -> Ints:
        """Flat indices into one record of the variable; -1 for cells outside it."""
        height, width = self.shape
        in_order = np.array_equal(self.rows, np.arange(height)) and np.array_equal(self.columns, np.arange(width))
        if in_order and not self.transposed:
            return network_cells
        network_row, network_column = np.divmod(network_cells, len(self.columns))
        row = self.rows[network_row]
        column = self.columns[network_column]
        found = column * height + row if self.transposed else row * width + column
        return np.where((row < 0) | (column < 0), -1, found)

    def field(self, values: np.ndarray) -> np.ndarray:
        """One record of a variable on the whole grid, in the network's layout."""
        values = values.T if self.transposed else values
        for axis, order in enumerate((self.rows, self.columns)):
            if (order != np.arange(len(order))).any():
                values = values.take(order, axis)
        return values


@dataclass(frozen=True, eq=False)
class ListOrder:
    """For each cell of a network that is a list, its index in a file's list; -1 if the file lacks it."""

    indices: Ints

    def cells(self, network_cells: Ints) -> Ints:
        return self.indices[network_cells]

    def field(self, values: np.ndarray) -> np.ndarray:
        return values.ravel()[self.indices]


def align(variable: netCDF4.Variable, network: RiverNetwork, window: bool = False) -> Alignment | ListOrder:
    """Match the last two dimensions of ``variable`` to the network by their coordinates, or the last for a list.

    With ``window``, the variable may cover a part of the network, and reach beyond it. Refuses what does not match.
    """
    dataset = variable.group()
    where = f"{dataset.filepath()}: {variable.name}"
    if not network.gridded:
        return _align_list(where, variable, network, window)
    numbered = network.plane is not None and network.plane.numbered
    own_axes = find_plane(dataset) if network.projected else find_degrees(dataset)
    if numbered or not (own_axes and all(map(is_filled, own_axes))):
        centres = read_centres(variable)
        if centres:
            return align_centres(where, *centres, network, window)
    axes = find_axes(dataset, network.projected)
    if axes is None:
        raise no_coordinates(dataset)
    if numbered:
        raise HdPluginError(f"{where} lacks the 2-D longitudes and latitudes of {network.path}. {_REMEDY}")
    x, y = axes
    transposed = variable.dimensions[-2:] == (*x.dimensions, *y.dimensions)
    if variable.shape[-2:] != ((x.size, y.size) if transposed else (y.size, x.size)):
        raise HdPluginError(
            f"{where} has grid shape {variable.shape[-2:]}, but {y.name} and {x.name} have {(y.size, x.size)}, and "
            f"the river network {network.path} has {network.shape}. {_REMEDY}"
        )
    return align_axes(where, axis_values(x), axis_values(y), network, transposed, window)


def _align_list(where: str, variable: netCDF4.Variable, network: RiverNetwork, window: bool) -> ListOrder:
    """By position. A file that does not place its cells must have as many as the network, which then are in order."""
    count = variable.shape[-1]
    coordinates = degree_variables(variable.group(), variable.dimensions[-1:])
    stated = {axis: axis_values(each) for axis, each in coordinates.items() if is_filled(each)}
    ours = {"lon": network.lon, "lat": network.lat}
    if count == network.fdir.size and all(_coincide(values, ours[axis]) for axis, values in stated.items()):
        return ListOrder(np.arange(count))
    if len(stated) == 2 and (window or count == network.fdir.size):
        cells = network.cell_at(stated["lon"], stated["lat"])
        lon, lat = network.centre(cells)
        if _coincide(lon, stated["lon"]) and _coincide(lat, stated["lat"]) and len(np.unique(cells)) == count:
            indices = np.full(network.fdir.size, NO_CELL)
            indices[cells] = np.arange(count)
            return ListOrder(indices)
    raise HdPluginError(
        f"{where} has {count:,} cells that are not those of the river network {network.path}, which lists "
        f"{network.fdir.size:,}. Give the parameter file of the run that wrote it."
    )


def _coincide(degrees: Floats, others: Floats) -> bool:
    return bool((np.abs(wrap_longitude(degrees - others)) <= _SAME_DEGREES).all())


def align_axes(
    where: str, x: Floats, y: Floats, network: RiverNetwork, transposed: bool = False, window: bool = False
) -> Alignment:
    """`align` for the centres of a file's columns and rows. ``where`` starts a message."""
    shape = len(y), len(x)
    if 0 in shape or (shape != network.shape and not window):
        raise HdPluginError(
            f"{where} has grid shape {shape}, but the river network {network.path} has {network.shape}. {_REMEDY}"
        )
    tolerance = _TOLERANCE * min((abs(step) for step in network.spacing if step), default=0.01)

    def order_of(name: str, ours: Floats, theirs: Floats) -> Ints:
        order = _match(ours, theirs, tolerance, network.angular)
        if order is not None and ((order >= 0).any() if window else (order >= 0).all()):
            return order
        cause = "lies outside the network" if window and order is not None else "is on a shifted or different grid"
        raise HdPluginError(
            f"{where} {cause}: its {len(theirs)} {name} run from {theirs[0]:.5f} to {theirs[-1]:.5f}, the "
            f"{len(ours)} of the river network {network.path} from {ours[0]:.5f} to {ours[-1]:.5f}. "
            f"{_WINDOW_REMEDY if window else _REMEDY}"
        )

    x_name, y_name = ("x", "y") if network.projected else ("longitudes", "latitudes")
    rows = order_of(y_name, network.axes[1], y)
    columns = order_of(x_name, network.axes[0], x)
    return Alignment(rows, columns, transposed, shape)


def align_centres(where: str, lon: Floats, lat: Floats, network: RiverNetwork, window: bool = False) -> Alignment:
    """`align` for a file that has no axes, but the longitude and latitude of each cell, (row, column)."""
    x, y = network.axes
    if lon.shape == network.lon.shape and _coincide(lon, network.lon) and _coincide(lat, network.lat):
        return align_axes(where, x, y, network)

    def rows_and_columns(edge: tuple[int | slice, ...]) -> tuple[Ints, Ints]:
        cells = network.cell_at(lon[edge], lat[edge])
        km = distance_km(lon[edge], lat[edge], *network.centre(cells))
        if not ((cells >= 0) & (km <= _CENTRE_TOLERANCE * network.cell_km)).all():
            raise HdPluginError(
                f"{where} is on a shifted or different grid than the river network {network.path}, or reaches beyond "
                f"it: its first cell lies at lon {lon[0, 0]:.5f}, lat {lat[0, 0]:.5f}. {_REMEDY}"
            )
        return np.divmod(cells, network.shape[1])

    top_rows, top_columns = rows_and_columns(np.s_[0, :])
    side_rows, side_columns = rows_and_columns(np.s_[:, 0])
    if np.ptp(top_rows) == 0 and np.ptp(side_columns) == 0:
        return align_axes(where, x[top_columns], y[side_rows], network, transposed=False, window=window)
    return align_axes(where, x[side_columns], y[top_rows], network, transposed=True, window=window)


def read_field(variable: netCDF4.Variable, network: RiverNetwork, cells: Ints | None = None) -> Floats:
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
    repeats = np.count_nonzero(np.diff(np.sort(within)) <= tolerance)  # a globe may repeat a column
    if len(within) - repeats != np.count_nonzero(found >= 0):  # it has centres between ours
        return None
    # A window is one run of columns, or two if it crosses the network's seam. More are a coarser grid.
    runs = np.count_nonzero(np.diff((found >= 0).astype(np.int8), prepend=0) == 1)
    across_the_seam = angular and runs == 2 and found[0] >= 0 and found[-1] >= 0
    return found if runs <= 1 or across_the_seam else None
