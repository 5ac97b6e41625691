"""HD's coupling file, as its tool ``hdtoocean`` writes it and the model reads it."""

from pathlib import Path

import netCDF4
import numpy as np

from ..arrays import Floats, Ints
from ..errors import HdPluginError, warn
from ..files.netcdf import attribute, read_values, require_variable
from ..files.output import add_axes, add_variable
from ..ocean.grid.ocean_grid import OceanGrid
from ..rivers.discharge.alignment import read_field
from ..rivers.network.outlets import warn_of_lacking
from ..rivers.network.river_network import MOUTH, RiverNetwork
from ..sphere import distance_km
from .mapping import REBUILD, Mapping, direct_mapping

NO_MOUTH = -9999
TITLE = "HD model coupling file"
_REMEDY = "Set ocean.mapping to HD's coupling file, or to a file from `hdplugin map`."


def _rows_and_columns(ocean: OceanGrid) -> tuple[int, ...]:
    """HD stores a mesh as one row."""
    return (1, *ocean.shape)[-2:]


def read_coupling_centres(dataset: netCDF4.Dataset) -> tuple[Floats, Floats]:
    """Longitude and latitude of the ocean cells, (y, x)."""
    lon, lat = (read_values(require_variable(dataset, name, remedy=_REMEDY)) for name in ("olon", "olat"))
    if lon.ndim != 2 or lon.shape != lat.shape:
        raise HdPluginError(f"{dataset.filepath()}: olon and olat are not both (y, x). {_REMEDY}")
    return lon, lat


def read_coupling(dataset: netCDF4.Dataset, network: RiverNetwork, ocean: OceanGrid) -> Mapping:
    """The links, checked against the network and the size of ``ocean``."""
    path = dataset.filepath()
    if not network.gridded:
        raise HdPluginError(f"{path}: HD's coupling file needs a gridded river network. Use ocean.grid instead.")
    count, column, row = (
        read_field(require_variable(dataset, name, remedy=_REMEDY), network).ravel()
        for name in ("FMOU_HD_TO_NEMO", "INDEXX", "INDEXY")
    )
    strays = np.flatnonzero((count > 0) & (network.fdir.ravel() != MOUTH))
    if len(strays):
        raise HdPluginError(
            f"{path}: made for another river network: {len(strays)} linked cells are no mouths in {network.path}, "
            f"first {network.describe(strays[0])}. {REBUILD}"
        )
    count, column, row = (field[network.mouths] for field in (count, column, row))
    rows, columns = _rows_and_columns(ocean)
    linked = count > 0  # HD zeroes all other cells before it looks at the indices
    on_grid = (column >= 1) & (column <= columns) & (row >= 1) & (row <= rows)
    bad = np.flatnonzero(linked & ~on_grid)
    if len(bad):
        raise HdPluginError(
            f"{path}: the target of {network.describe(network.mouths[bad[0]])} is INDEXX {column[bad[0]]:g}, INDEXY "
            f"{row[bad[0]]:g}, outside the ocean grid of {columns} x {rows} cells. {REBUILD}"
        )
    entry = np.where(linked, (row - 1) * columns + column - 1, -1).astype(np.int64)
    lon, lat = network.position(network.mouths)
    marked = count >= 0  # and not missing
    unmarked = ~marked & ocean.in_box(lon, lat, margin=0)
    former_sinks = unmarked & np.isin(network.mouths, network.new_mouths)
    warn_of_lacking(Path(path), network, network.mouths[~former_sinks], f"They are unlinked. {REBUILD}")
    _check_unknown_mouths(dataset, network, network.mouths[unmarked & ~former_sinks])
    return direct_mapping(ocean, entry, distance_km(lon, lat, *ocean.position(entry)), marked | former_sinks)


def _check_unknown_mouths(dataset: netCDF4.Dataset, network: RiverNetwork, cells: Ints) -> None:
    """HD's tool marks every mouth within the ocean's bounding box, linked or not. One that it did not mark is new."""
    if len(cells):
        message = (
            f"{dataset.filepath()}: does not know {len(cells)} mouths of {network.path} that lie within the ocean's "
            f"range, first {network.describe(cells[0])}. {REBUILD}"
        )
        if attribute(dataset, "title") == TITLE:
            raise HdPluginError(f"{message} To leave a mouth out, set its FMOU_HD_TO_NEMO to 0.")
        warn(f"{message} Until then they are unlinked.")


def write_coupling(dataset: netCDF4.Dataset, network: RiverNetwork, mapping: Mapping, offshore: Ints) -> None:
    """Fill a classic dataset. ``offshore`` lists the mouths that enter the open sea, which HD counts differently."""
    if network.projected:
        raise HdPluginError(
            f"{network.path}: HD's coupling file needs a network on longitudes and latitudes. Choose --format scrip."
        )
    ocean, linked = mapping.ocean, mapping.entry >= 0
    shape = _rows_and_columns(ocean)
    arrivals = np.bincount(mapping.entry[linked], minlength=ocean.lon.size)
    count = _sharing_counts(network, mapping, arrivals, offshore)
    row, column = np.where(linked, np.array(np.divmod(mapping.entry, shape[1])) + 1, 0)

    # HD reads by position: rows north to south, columns west to east.
    dlon, dlat = network.spacing
    rows = slice(None, None, -1 if dlat > 0 else 1)
    columns = slice(None, None, -1 if dlon < 0 else 1)
    dataset.setncatts({"title": TITLE, "Conventions": "CF-1.6"})
    add_axes(dataset, network.lon[columns], network.lat[rows])

    def add_field(name: str, at_mouths: Ints, elsewhere: int, **attributes: object) -> None:
        field = np.full(network.shape, elsewhere, dtype=np.int32)
        field.flat[network.mouths] = at_mouths
        add_variable(dataset, name, ("lat", "lon"), field[rows, columns], **attributes)

    sharing = "mouths that share this mouth's target; 0 if it is unlinked"
    add_field("FMOU_HD_TO_NEMO", count, NO_MOUTH, long_name=sharing, code=731, missing_value=np.int32(NO_MOUTH))
    add_field("INDEXX", column, 0, long_name="column of the target, from 1", code=732)
    add_field("INDEXY", row, 0, long_name="row of the target, from 1", code=733)

    ending = arrivals.astype(np.int32).reshape(shape)
    add_variable(dataset, "FMOU_HD_ON_NEMO", ("y", "x"), ending, long_name="mouths ending here", code=741)
    dataset["FMOU_HD_ON_NEMO"].coordinates = "olon olat"
    add_variable(dataset, "olon", ("y", "x"), ocean.lon.reshape(shape), units="degrees_E", standard_name="longitude")
    add_variable(dataset, "olat", ("y", "x"), ocean.lat.reshape(shape), units="degrees_N", standard_name="latitude")


def _sharing_counts(network: RiverNetwork, mapping: Mapping, arrivals: Ints, offshore: Ints) -> Ints:
    """For each mouth, how many of the ``arrivals`` its target has; 0 if it is unlinked, and `NO_MOUTH` if far away."""
    known = mapping.inside | mapping.ocean.in_box(*network.position(network.mouths), margin=0)
    count = np.where(known, 0, NO_MOUTH)
    linked = mapping.entry >= 0
    count[linked] = arrivals[mapping.entry[linked]]
    so_far = np.zeros_like(arrivals)
    for mouth in offshore:  # HD's tool gives these only the count up to themselves
        so_far[mapping.entry[mouth]] += 1
        count[mouth] = so_far[mapping.entry[mouth]]
    return count
