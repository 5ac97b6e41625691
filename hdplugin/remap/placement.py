"""Building the mapping: search, overrides and spreading, with checks that the two grids belong together."""

import dataclasses
from pathlib import Path

import numpy as np

from ..arrays import Bools, Ints
from ..config.ocean import OceanSettings, Override
from ..errors import HdPluginError, warn
from ..ocean.grid.ocean_grid import OceanGrid
from ..rivers.network.drainage import name_largest
from ..rivers.network.outlets import nearest_outlet, nearest_sea
from ..rivers.network.river_network import MOUTH, RiverNetwork
from ..sphere import EARTH_RADIUS_KM, arc_km, distance_km, unit_vectors
from .hd_search import hd_search
from .mapping import Mapping, direct_mapping
from .search import locate, nearest, tree_of
from .spread import spread
from .water import Water

_OPEN_SEA_KM = 300  # no real mouth lies this far from a coast, except on islands that the ocean does not resolve


def water_of(ocean: OceanGrid, settings: OceanSettings) -> Water:
    """The water that rivers may enter."""
    purpose = "ocean.spread_radius_km, max_flux, min_sea_cells or overrides"
    return Water(ocean, settings.exclude_border and settings.search != "hd", settings.min_sea_cells, purpose)


def search_mapping(network: RiverNetwork, water: Water, settings: OceanSettings) -> Mapping:
    """Link each mouth to the nearest coastal cell."""
    ocean, radius = water.ocean, settings.search_radius_km
    _check_mask(network, ocean)
    lon, lat = network.position(network.mouths)
    entry, distance = np.full(len(lon), -1), np.full(len(lon), np.nan)
    if settings.search == "hd":
        inside = ocean.in_box(lon, lat, _cell_degrees(network))
        entry[inside], distance[inside] = hd_search(water, lon[inside], lat[inside], radius, settings.exclude_border)
    else:
        points = unit_vectors(lon, lat)
        near, inside = locate(ocean, points, network.cell_km / 2)
        coast = _candidates(water, anywhere=network.runoff)  # such a flux may be spread far out to sea
        entry[inside], distance[inside] = nearest(ocean, coast, points[inside])
        if ocean.mesh is None:
            _check_offshore(network, ocean, water.wet[near[inside]] & (distance[inside] > max(radius, _OPEN_SEA_KM)))
        entry[distance > radius] = -1
        if len(inland := np.flatnonzero((entry < 0) & np.isin(network.mouths, network.new_mouths))):
            entry[inland] = _from_open_end(network, network.mouths[inland], ocean, coast, radius)
            distance[inland] = distance_km(lon[inland], lat[inland], *ocean.position(entry[inland]))
    return direct_mapping(ocean, entry, distance, inside | (entry >= 0))


def _from_open_end(network: RiverNetwork, mouths: Ints, ocean: OceanGrid, coast: Ints, radius_km: float) -> Ints:
    """Entry cells, or -1, for mouths far up an estuary: the search starts where the network's own sea begins.

    It reaches one ocean cell farther, at most twice as far, since a coarse ocean lacks the whole estuary.
    """
    openings = nearest_sea(network, mouths)
    points = unit_vectors(*network.position(openings))
    cells, km = nearest(ocean, coast, points)
    spacing = arc_km(tree_of(ocean, coast).query(unit_vectors(*ocean.position(cells)), k=2)[0][:, 1].clip(max=2))
    reached = km <= radius_km + np.minimum(spacing, radius_km)
    return np.where((openings >= 0) & locate(ocean, points, network.cell_km / 2)[1] & reached, cells, -1)


def _cell_degrees(network: RiverNetwork) -> float:
    if network.gridded and network.angular:
        return max(abs(step) for step in network.spacing)
    return float(np.degrees(network.cell_km / EARTH_RADIUS_KM))


def _candidates(water: Water, anywhere: bool) -> Ints:
    if not water.usable.any():
        raise HdPluginError(
            f"{water.ocean.path}: no sea cell may receive water. "
            "Check ocean.mask_variable, invert_mask, exclude_border and min_sea_cells."
        )
    if not (coast := water.usable if anywhere else water.coast() & water.usable).any():
        warn(f"{water.ocean.path}: the mask has no coast, so rivers enter the nearest sea cell.")
        coast = water.usable
    return np.flatnonzero(coast & np.isfinite(water.ocean.lat).ravel())


def _check_mask(network: RiverNetwork, ocean: OceanGrid) -> None:
    """Refuse a mask whose sea lies on the river model's land while its land lies in the river model's sea."""
    assert ocean.sea is not None
    cells = np.arange(0, ocean.lon.size, ocean.lon.size // 20_000 | 1)
    lon, lat = ocean.position(cells)
    if not network.routed or not all(network.spacing):  # no land to compare with, but a globe is mostly sea
        round_the_globe = (
            len(np.unique(lon[np.isfinite(lon)] % 360 // 30)) == 12 and np.nanmax(lat) - np.nanmin(lat) > 140
        )
        if round_the_globe and (share := ocean.sea.ravel()[cells].mean()) < 0.45:
            warn(f"{ocean.path}: the mask looks inverted: {100 * share:.0f} % of it is sea. Check ocean.invert_mask.")
        return
    under = network.cell_at(lon, lat)
    land, sea = network.fdir.ravel()[under[under >= 0]] > MOUTH, ocean.sea.ravel()[cells[under >= 0]]
    if sea.any() and not sea.all() and (wrong := land[sea].mean()) > 0.6 and (~land[~sea]).mean() > 0.6:
        raise HdPluginError(
            f"{ocean.path}: the mask looks inverted: {100 * wrong:.0f} % of its sea is land in {network.path}, "
            "and most of its land is sea there. Switch ocean.invert_mask, or name another ocean.mask_variable."
        )


def _check_offshore(network: RiverNetwork, ocean: OceanGrid, offshore: Bools) -> None:
    if offshore.sum() >= 10 and offshore.mean() > 0.25:
        raise HdPluginError(
            f"{network.path}: {offshore.sum()} of {len(offshore)} mouths lie in the open sea of {ocean.path}, over "
            f"{_OPEN_SEA_KM} km from its coast. Check that each file's longitudes and latitudes fit its data: "
            "one may be labelled 0..360 but stored -180..180."
        )


def finish_mapping(
    path: Path, network: RiverNetwork, water: Water, mapping: Mapping, overrides: tuple[Override, ...], radius_km: float
) -> Mapping:
    """Apply the overrides of the configuration at ``path`` to the entry cells, and spread from them."""
    entry, distance = mapping.entry.copy(), mapping.distance_km.copy()
    done: set[int] = set()
    for number, override in enumerate(overrides, 1):
        where = f"{path}: override {number}"
        if (mouth := _find_mouth(where, network, override)) in done:
            raise HdPluginError(f"{where} names {network.describe(network.mouths[mouth])} again. Keep one.")
        done.add(mouth)
        entry[mouth] = -1 if override.unlinked else _find_target(where, water, override)
        ends = *network.position(network.mouths[[mouth]]), *water.ocean.position(entry[[mouth]])
        distance[mouth] = distance_km(*ends)[0]
    mapping = direct_mapping(water.ocean, entry, distance, mapping.inside | (entry >= 0))
    if not radius_km or len(mapping.source) == 0:
        return mapping
    source, target, weight = spread(water, mapping.entry, radius_km)
    return dataclasses.replace(mapping, source=source, target=target, weight=weight, spread_radius_km=radius_km)


def _find_mouth(where: str, network: RiverNetwork, override: Override) -> int:
    if override.mouth is None:
        found = [n for n, name in enumerate(network.names) if name.casefold() == str(override.name).casefold()]
        if len(found) != 1:
            raise HdPluginError(
                f"{where}: {len(found)} mouths of {network.path} are named {override.name!r}. Give mouth: [lon, lat]."
            )
        return found[0]
    cell, km, near = nearest_outlet(network, *override.mouth)
    if not near or network.fdir.flat[cell] != MOUTH:
        raise HdPluginError(
            f"{where}: no mouth lies at {list(override.mouth)}; the nearest mouth or sink is "
            f"{network.describe(cell)}, {km:.0f} km away. Give its [lon, lat]."
        )
    if network.gridded:
        unsure = km > network.cell_km / 20 and network.cell_at(*override.mouth) != cell
    else:  # a list's mouths have no extent, so only a rival leaves a doubt
        unsure = np.count_nonzero(distance_km(*override.mouth, network.lon, network.lat) <= 3 * km) > 1
    if unsure:
        warn(
            f"{where}: no river ends at {list(override.mouth)}, so it acts on the nearest, "
            f"{name_largest(network, np.array([cell]))}, {km:.1f} km away. If that is meant, give its [lon, lat]."
        )
    return int(np.searchsorted(network.mouths, cell))


def _find_target(where: str, water: Water, override: Override) -> int:
    ocean = water.ocean
    if override.target:
        point = unit_vectors(*override.target)[None]
        cells, km = nearest(ocean, np.flatnonzero(np.isfinite(ocean.lat)), point)
        cell = int(cells[0])
        if not (locate(ocean, point, 0)[1][0] if ocean.mesh is None else km[0] <= _mesh_reach_km(ocean, cell)):
            raise HdPluginError(
                f"{where}: the target {list(override.target)} lies on land or outside {ocean.path}, {km[0]:.0f} km "
                "from the nearest cell. Give a [lon, lat] in its sea."
            )
    elif len(override.cell) == len(ocean.shape) and np.less(override.cell, ocean.shape).all():
        cell = int(np.ravel_multi_index(override.cell, ocean.shape))
    else:
        raise HdPluginError(f"{where}: cell {list(override.cell)} is outside the shape {ocean.shape}. Count from 0.")
    if not water.wet[cell] or (ocean.idle is not None and ocean.idle.flat[cell]):
        what = "a cell that the model does not compute" if water.wet[cell] else "on land"
        raise HdPluginError(
            f"{where}: its target, {ocean.describe(cell)}, is {what} in {ocean.path}. Choose a sea cell."
        )
    return cell


def _mesh_reach_km(ocean: OceanGrid, cell: int) -> float:
    """How far a cell of a mesh extends at most: to its farthest neighbour."""
    edges = ocean.mesh.edges if ocean.mesh else np.empty((0, 2), dtype=int)
    around = edges[(edges == cell).any(axis=1)].ravel()
    return distance_km(*ocean.position(np.array([cell])), *ocean.position(around)).max() if len(around) else np.inf
