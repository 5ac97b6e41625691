"""The record that `hdplugin map` adds to every file it writes: the whole mapping, and the grids it belongs to."""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import HdPluginError
from ..files.netcdf import attribute, check_format_version, read_values, require_variable
from ..files.output import add_variable
from ..ocean.grid.ocean_grid import OceanGrid
from ..rivers.network.outlets import nearest_outlet, warn_of_lacking
from ..rivers.network.river_network import RiverNetwork
from ..sphere import chord, distance_km, unit_vectors
from .mapping import Mapping, select_mouths

FORMAT_VERSION = 1
_PREFIX = "hdplugin_"
_REBUILD = "Build the mapping again with `hdplugin map`."


def has_record(dataset: Any) -> bool:
    return _PREFIX + "entry" in dataset.variables


def recorded_search(dataset: Any) -> str:
    """The ``ocean.search`` that made a file's links; empty if it does not say."""
    return attribute(dataset, _PREFIX + "search")


def write_record(dataset: Any, network: RiverNetwork, mapping: Mapping, search: str) -> None:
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


def _read(dataset: Any, name: str) -> Any:
    return read_values(require_variable(dataset, _PREFIX + name, remedy=_REBUILD))


def _damaged(dataset: Any) -> HdPluginError:
    return HdPluginError(f"{dataset.filepath()}: the saved mapping is damaged. {_REBUILD}")


def _within(indices: Any, count: int, lowest: int = 0) -> bool:
    return bool(((indices >= lowest) & (indices < count)).all())


def read_recorded_ocean(dataset: Any, path: Path) -> OceanGrid:
    """The ocean grid that the mapping was built for."""
    check_format_version(dataset, FORMAT_VERSION)
    lon, lat = _read(dataset, "ocean_lon"), _read(dataset, "ocean_lat")
    sea, area, mirrors = (
        _read(dataset, name) if _PREFIX + name in dataset.variables else None
        for name in ("ocean_sea", "ocean_area", "ocean_mirrors")
    )
    mirrors = np.empty((0, 2)) if mirrors is None else mirrors
    shapes = {each.shape for each in (lon, lat, sea, area) if each is not None}
    if len(shapes) > 1 or mirrors.shape[1:] != (2,) or not _within(mirrors, lon.size):
        raise _damaged(dataset)
    return OceanGrid(path, lon, lat, None if sea is None else sea == 1, area, mirrors.astype(np.int64))


def read_record(dataset: Any, network: RiverNetwork, ocean: OceanGrid) -> Mapping:
    """The mapping, if ``network`` has the mouths it was built for, in any order. Its `new_mouths` may be lacking."""
    lon, lat, entry, distance, inside = per_mouth = [
        _read(dataset, name) for name in ("mouth_lon", "mouth_lat", "entry", "distance_km", "inside")
    ]
    source, target, weight = links = [_read(dataset, name) for name in ("source", "target", "weight")]
    radius = _read(dataset, "spread_radius_km")
    if not (
        all(each.shape == (lon.size,) for each in per_mouth)
        and all(each.shape == (source.size,) for each in links)
        and radius.size == 1
        and np.isfinite([lon, lat]).all()
        and _within(entry, ocean.lon.size, -1)
        and _within(source, len(lon))
        and _within(target, ocean.lon.size)
        and np.allclose(np.bincount(source.astype(int), weight, len(lon)), entry >= 0, rtol=0, atol=1e-12)
    ):
        raise _damaged(dataset)
    theirs = _match_mouths(dataset, network, lon, lat)
    entry, source, target = (each.astype(np.int64) for each in (entry, source, target))
    stored = Mapping(ocean, entry, distance, inside == 1, source, target, weight, radius.item())
    mapping = select_mouths(stored, theirs)
    if (lacking := theirs < 0).any():
        consequence = f"They are unlinked. {_REBUILD}"
        warn_of_lacking(Path(dataset.filepath()), network, network.mouths[~lacking], consequence)
        within = lacking & ocean.in_box(*network.position(network.mouths), margin=0)
        mapping = dataclasses.replace(mapping, inside=mapping.inside | within)
    return mapping


def _match_mouths(dataset: Any, network: RiverNetwork, lon: Any, lat: Any) -> Any:
    """For each of the network's mouths, its number in the file; -1 for one of `new_mouths` that it lacks."""
    ours = network.position(network.mouths)
    if len(lon) == len(network.mouths) and (distance_km(*ours, lon, lat) < 0.05).all():
        return np.arange(len(lon))
    from scipy.spatial import KDTree  # slow to import, and needed only where the order differs

    gap, theirs = KDTree(unit_vectors(lon, lat)).query(unit_vectors(*ours))
    theirs[gap > chord(0.05)] = -1
    start = f"{dataset.filepath()}: made for another river network: it has {len(lon)} mouths where {network.path} has"
    if len(new := np.setdiff1d(network.mouths[theirs < 0], network.new_mouths)):
        raise HdPluginError(f"{start} {len(theirs)}, and lacks {network.describe(new[0])}. {_REBUILD}")
    if len(spare := np.setdiff1d(np.arange(len(lon)), theirs)) or np.count_nonzero(theirs >= 0) != len(lon):
        cell, km, _ = nearest_outlet(network, lon[spare[0]], lat[spare[0]]) if len(spare) else (0, np.inf, False)
        sunk = km < 0.05 and cell in network.sinks
        hint = f" Or set the ocean.overrides or river.estuary_km that made {network.describe(cell)} a mouth." * sunk
        raise HdPluginError(f"{start} {len(theirs)}. {_REBUILD}{hint}")
    return theirs
