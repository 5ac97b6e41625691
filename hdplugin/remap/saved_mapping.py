"""The record that `hdplugin map` adds to every file it writes: the whole mapping, and the grids it belongs to."""

import dataclasses
from pathlib import Path

import netCDF4
import numpy as np

from ..arrays import Floats, Ints
from ..errors import HdPluginError
from ..files.netcdf import attribute, check_format_version, read_values, require_variable
from ..files.output import add_variable
from ..ocean.grid.ocean_grid import OceanGrid
from ..rivers.network.outlets import nearest_outlet, warn_of_lacking
from ..rivers.network.river_network import RiverNetwork
from ..sphere import chord, distance_km, unit_vectors
from .mapping import REBUILD, SAME_PLACE_KM, Mapping, select_mouths

FORMAT_VERSION = 1
_PREFIX = "hdplugin_"
_SHARE_ROUNDING = 1e-12


def has_record(dataset: netCDF4.Dataset) -> bool:
    return _PREFIX + "entry" in dataset.variables


def recorded_search(dataset: netCDF4.Dataset) -> str:
    """The ``ocean.search`` that made a file's links; empty if it does not say."""
    return attribute(dataset, _PREFIX + "search")


def write_record(dataset: netCDF4.Dataset, network: RiverNetwork, mapping: Mapping, search: str) -> None:
    """Indices count from 0. Only types of classic NetCDF are used."""
    ocean = mapping.ocean
    dataset.setncatts(
        {
            "hdplugin_format_version": FORMAT_VERSION,
            "hdplugin_river_network": str(network.path),
            "hdplugin_ocean_grid": str(ocean.path),
            "hdplugin_search": search,
        }
    )
    lon, lat = network.position(network.mouths)
    grid = ("y", "x")[-len(ocean.shape) :]
    for name, dimensions, values, kind in (
        ("mouth_lon", ("mouth",), lon, "f8"),
        ("mouth_lat", ("mouth",), lat, "f8"),
        ("entry", ("mouth",), mapping.entry, "i4"),
        ("distance_km", ("mouth",), mapping.distance_km, "f8"),
        ("inside", ("mouth",), mapping.inside, "i1"),
        ("source", ("link",), mapping.source, "i4"),
        ("target", ("link",), mapping.target, "i4"),
        ("weight", ("link",), mapping.weight, "f8"),
        ("spread_radius_km", (), mapping.spread_radius_km, "f8"),
        ("ocean_lon", grid, ocean.lon, "f8"),
        ("ocean_lat", grid, ocean.lat, "f8"),
        ("ocean_sea", grid, ocean.sea, "i1"),
        ("ocean_area", grid, ocean.area, "f8"),
        ("ocean_mirrors", ("mirror", "pair"), ocean.mirrors if len(ocean.mirrors) else None, "i4"),
    ):
        if values is not None:
            add_variable(dataset, _PREFIX + name, tuple(_PREFIX + d for d in dimensions), np.asarray(values, kind))


def _read(dataset: netCDF4.Dataset, name: str) -> Floats:
    return read_values(require_variable(dataset, _PREFIX + name, remedy=REBUILD))


def _read_if_there(dataset: netCDF4.Dataset, name: str) -> Floats | None:
    return _read(dataset, name) if _PREFIX + name in dataset.variables else None


def _damaged(dataset: netCDF4.Dataset) -> HdPluginError:
    return HdPluginError(f"{dataset.filepath()}: the saved mapping is damaged. {REBUILD}")


def _within(indices: Floats, count: int, lowest: int = 0) -> bool:
    return bool(((indices >= lowest) & (indices < count)).all())


def read_recorded_ocean(dataset: netCDF4.Dataset, path: Path) -> OceanGrid:
    """The ocean grid that the mapping was built for."""
    check_format_version(dataset, FORMAT_VERSION)
    lon, lat = _read(dataset, "ocean_lon"), _read(dataset, "ocean_lat")
    sea, area, mirrors = (_read_if_there(dataset, name) for name in ("ocean_sea", "ocean_area", "ocean_mirrors"))
    if mirrors is None:
        mirrors = np.empty((0, 2))
    shapes = {each.shape for each in (lon, lat, sea, area) if each is not None}
    if len(shapes) > 1 or mirrors.shape[1:] != (2,) or not _within(mirrors, lon.size):
        raise _damaged(dataset)
    return OceanGrid(path, lon, lat, None if sea is None else sea == 1, area, mirrors.astype(np.int64))


def read_record(dataset: netCDF4.Dataset, network: RiverNetwork, ocean: OceanGrid) -> Mapping:
    """The mapping, if ``network`` has the mouths it was built for, in any order. Its `new_mouths` may be lacking."""
    lon, lat = _read(dataset, "mouth_lon"), _read(dataset, "mouth_lat")
    if lon.shape != (lon.size,) or lat.shape != lon.shape or not np.isfinite([lon, lat]).all():
        raise _damaged(dataset)
    stored = _read_links(dataset, ocean, mouths=len(lon))
    numbers = _match_mouths(dataset, network, lon, lat)
    mapping = select_mouths(stored, numbers)
    lacking = numbers < 0
    if not lacking.any():
        return mapping
    warn_of_lacking(Path(dataset.filepath()), network, network.mouths[~lacking], f"They are unlinked. {REBUILD}")
    within = lacking & ocean.in_box(*network.position(network.mouths), margin=0)
    return dataclasses.replace(mapping, inside=mapping.inside | within)


def _read_links(dataset: netCDF4.Dataset, ocean: OceanGrid, mouths: int) -> Mapping:
    """The mapping with its mouths in the file's order."""
    entry, distance, inside = (_read(dataset, name) for name in ("entry", "distance_km", "inside"))
    source, target, weight = (_read(dataset, name) for name in ("source", "target", "weight"))
    radius = _read(dataset, "spread_radius_km")
    shapes_fit = (
        entry.shape == distance.shape == inside.shape == (mouths,)
        and source.shape == target.shape == weight.shape == (source.size,)
        and radius.size == 1
    )
    cells = ocean.lon.size
    if not (shapes_fit and _within(entry, cells, lowest=-1) and _within(source, mouths) and _within(target, cells)):
        raise _damaged(dataset)
    shares = np.bincount(source.astype(np.int64), weight, mouths)
    if not np.allclose(shares, entry >= 0, rtol=0, atol=_SHARE_ROUNDING):
        raise _damaged(dataset)
    entries, sources, targets = (each.astype(np.int64) for each in (entry, source, target))
    return Mapping(ocean, entries, distance, inside == 1, sources, targets, weight, radius.item())


def _match_mouths(dataset: netCDF4.Dataset, network: RiverNetwork, lon: Floats, lat: Floats) -> Ints:
    """For each of the network's mouths, its number in the file; -1 for one of `new_mouths` that it lacks."""
    ours = network.position(network.mouths)
    if len(lon) == len(network.mouths) and (distance_km(*ours, lon, lat) < SAME_PLACE_KM).all():
        return np.arange(len(lon))
    from scipy.spatial import KDTree  # slow to import, and needed only where the order differs

    gap, numbers = KDTree(unit_vectors(lon, lat)).query(unit_vectors(*ours))
    numbers[gap > chord(SAME_PLACE_KM)] = -1
    mismatch = (
        f"{dataset.filepath()}: made for another river network: it has {len(lon)} mouths where {network.path} has "
        f"{len(numbers)}"
    )
    unknown = np.setdiff1d(network.mouths[numbers < 0], network.new_mouths)
    if len(unknown):
        raise HdPluginError(f"{mismatch}, and lacks {network.describe(unknown[0])}. {REBUILD}")
    spare = np.setdiff1d(np.arange(len(lon)), numbers)
    if len(spare):
        raise HdPluginError(f"{mismatch}. {REBUILD}{_hint_if_sink(network, lon[spare[0]], lat[spare[0]])}")
    if np.count_nonzero(numbers >= 0) != len(lon):  # two of ours lie at one of the file's
        raise HdPluginError(f"{mismatch}. {REBUILD}")
    return numbers


def _hint_if_sink(network: RiverNetwork, lon: float, lat: float) -> str:
    """A further remedy if the file's mouth at this position is a sink with today's settings."""
    cell, km, _ = nearest_outlet(network, lon, lat)
    if km < SAME_PLACE_KM and cell in network.sinks:
        return f" Or set the ocean.overrides or river.estuary_km that made {network.describe(cell)} a mouth."
    return ""
