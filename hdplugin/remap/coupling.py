"""HD's coupling file, as its tool ``hdtoocean`` writes it and the model reads it."""

from pathlib import Path
from typing import Any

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
from .mapping import Mapping, direct_mapping

NO_MOUTH = -9999
TITLE = "HD model coupling file"
_REMEDY = "Set ocean.mapping to HD's coupling file, or to a file from `hdplugin map`."
_REBUILD = "Build the mapping again with `hdplugin map`."


def _rows_and_columns(ocean: OceanGrid) -> tuple[int, ...]:
    """HD stores a mesh as one row."""
    return (1, *ocean.shape)[-2:]


def read_coupling_centres(dataset: Any) -> tuple[Floats, Floats]:
    """Longitude and latitude of the ocean cells, (y, x)."""
    lon, lat = (read_values(require_variable(dataset, name, remedy=_REMEDY)) for name in ("olon", "olat"))
    if lon.ndim != 2 or lon.shape != lat.shape:
        raise HdPluginError(f"{dataset.filepath()}: olon and olat are not both (y, x). {_REMEDY}")
    return lon, lat


def read_coupling(dataset: Any, network: RiverNetwork, ocean: OceanGrid) -> Mapping:
    """The links, checked against the network and the size of ``ocean``."""
    path = dataset.filepath()
    if not network.gridded:
        raise HdPluginError(f"{path}: HD's coupling file needs a gridded river network. Use ocean.grid instead.")
    count, column, row = (
        read_field(require_variable(dataset, name, remedy=_REMEDY), network).ravel()
        for name in ("FMOU_HD_TO_NEMO", "INDEXX", "INDEXY")
    )
    if len(strays := np.flatnonzero((count > 0) & (network.fdir.ravel() != MOUTH))):
        raise HdPluginError(
            f"{path}: made for another river network: {len(strays)} linked cells are no mouths in {network.path}, "
            f"first {network.describe(strays[0])}. {_REBUILD}"
        )
    count, column, row = (field[network.mouths] for field in (count, column, row))
    rows, columns = _rows_and_columns(ocean)
    linked = count > 0  # HD zeroes all other cells before it looks at the indices
    if len(bad := np.flatnonzero(linked & ~((column >= 1) & (column <= columns) & (row >= 1) & (row <= rows)))):
        raise HdPluginError(
            f"{path}: the target of {network.describe(network.mouths[bad[0]])} is INDEXX {column[bad[0]]:g}, INDEXY "
            f"{row[bad[0]]:g}, outside the ocean grid of {columns} x {rows} cells. {_REBUILD}"
        )
    entry = np.where(linked, (row - 1) * columns + column - 1, -1).astype(np.int64)
    lon, lat = network.position(network.mouths)
    unmarked = ~(count >= 0) & ocean.in_box(lon, lat, margin=0)
    former_sinks = unmarked & np.isin(network.mouths, network.new_mouths)
    warn_of_lacking(Path(path), network, network.mouths[~former_sinks], f"They are unlinked. {_REBUILD}")
    _check_unknown_mouths(dataset, network, network.mouths[unmarked & ~former_sinks])
    return direct_mapping(ocean, entry, distance_km(lon, lat, *ocean.position(entry)), (count >= 0) | former_sinks)


def _check_unknown_mouths(dataset: Any, network: RiverNetwork, cells: Ints) -> None:
    """HD's tool marks every mouth within the ocean's bounding box, linked or not. One that it did not mark is new."""
    if len(cells):
        message = (
            f"{dataset.filepath()}: does not know {len(cells)} mouths of {network.path} that lie within the ocean's "
            f"range, first {network.describe(cells[0])}. {_REBUILD}"
        )
        if attribute(dataset, "title") == TITLE:
            raise HdPluginError(f"{message} To leave a mouth out, set its FMOU_HD_TO_NEMO to 0.")
        warn(f"{message} Until then they are unlinked.")


def write_coupling(dataset: Any, network: RiverNetwork, mapping: Mapping, offshore: Ints) -> None:
    """Fill a classic dataset. ``offshore`` lists the mouths that enter the open sea, which HD counts differently."""
    if network.projected:
        raise HdPluginError(
            f"{network.path}: HD's coupling file needs a network on longitudes and latitudes. Choose --format scrip."
        )
    ocean, linked = mapping.ocean, mapping.entry >= 0
    shape = _rows_and_columns(ocean)
    arrivals = np.bincount(mapping.entry[linked], minlength=ocean.lon.size)
    known = mapping.inside | ocean.in_box(*network.position(network.mouths), margin=0)
    count = np.where(linked, arrivals[mapping.entry], np.where(known, 0, NO_MOUTH))
    so_far = np.zeros_like(arrivals)
    for mouth in offshore:
        so_far[mapping.entry[mouth]] += 1
        count[mouth] = so_far[mapping.entry[mouth]]
    row, column = np.where(linked, np.array(np.divmod(mapping.entry, shape[1])) + 1, 0)
    # HD reads by position: rows north to south, columns west to east.
    dlon, dlat = network.spacing
    rows, columns = slice(None, None, -1 if dlat > 0 else 1), slice(None, None, -1 if dlon < 0 else 1)
    dataset.setncatts({"title": TITLE, "Conventions": "CF-1.6"})
    add_axes(dataset, network.lon[columns], network.lat[rows])
    for name, values, elsewhere, code, meaning in (
        ("FMOU_HD_TO_NEMO", count, NO_MOUTH, 731, "mouths that share this mouth's target; 0 if it is unlinked"),
        ("INDEXX", column, 0, 732, "column of the target, from 1"),
        ("INDEXY", row, 0, 733, "row of the target, from 1"),
    ):
        field = np.full(network.shape, elsewhere, dtype=np.int32)
        field.flat[network.mouths] = values
        missing = {"missing_value": np.int32(NO_MOUTH)} if elsewhere else {}
        add_variable(dataset, name, ("lat", "lon"), field[rows, columns], long_name=meaning, code=code, **missing)
    ending = arrivals.astype(np.int32).reshape(shape)
    add_variable(dataset, "FMOU_HD_ON_NEMO", ("y", "x"), ending, long_name="mouths ending here", code=741)
    dataset["FMOU_HD_ON_NEMO"].coordinates = "olon olat"
    add_variable(dataset, "olon", ("y", "x"), ocean.lon.reshape(shape), units="degrees_E", standard_name="longitude")
    add_variable(dataset, "olat", ("y", "x"), ocean.lat.reshape(shape), units="degrees_N", standard_name="latitude")
