"""Applying ``ocean.overrides``: finding the mouth and the cells that each names."""

import dataclasses
from pathlib import Path

import numpy as np

from ..arrays import Floats, Ints
from ..config.ocean import Override, Share
from ..errors import HdPluginError, warn
from ..ocean.grid.ocean_grid import OceanGrid
from ..rivers.network.drainage import name_largest
from ..rivers.network.outlets import nearest_outlet
from ..rivers.network.river_network import MOUTH, RiverNetwork
from ..sphere import distance_km, unit_vectors
from .mapping import Mapping, replace_links
from .search import locate, nearest
from .spread import spread_links
from .water import Water

_ROUNDING = 0.05  # of a river cell: a position this near a mouth means that mouth
_RIVAL = 3  # another mouth of a list within this many times the distance to the nearest leaves a doubt


def apply_overrides(
    path: Path, network: RiverNetwork, water: Water, mapping: Mapping, overrides: tuple[Override, ...]
) -> Mapping:
    """``mapping`` with the overrides of the configuration at ``path``, spread as far as its other rivers."""
    if not overrides:
        return mapping
    entry, km = mapping.entry.copy(), mapping.distance_km.copy()
    links: dict[int, tuple[Ints, Floats]] = {}
    for number, override in enumerate(overrides, 1):
        where = f"{path}: override {number}"
        mouth = _find_mouth(where, network, override)
        if mouth in links:
            raise HdPluginError(f"{where} names {network.describe(network.mouths[mouth])} again. Keep one.")
        cells, shares = _find_targets(where, water, override)
        links[mouth] = cells, shares
        entry[mouth], km[mouth] = -1, np.nan
        if len(cells):
            entry[mouth] = cells[shares.argmax()]
            ends = *network.position(network.mouths[[mouth]]), *water.ocean.position(entry[[mouth]])
            km[mouth] = distance_km(*ends)[0]

    mouths = np.array(sorted(links))
    source = np.repeat(mouths, [len(links[mouth][0]) for mouth in mouths])
    target = np.concatenate([links[mouth][0] for mouth in mouths])
    weight = np.concatenate([links[mouth][1] for mouth in mouths])
    if mapping.spread_radius_km and len(source):
        source, target, weight = spread_links(water, source, target, weight, mapping.spread_radius_km)
    mapping = replace_links(mapping, mouths, source, target, weight)
    return dataclasses.replace(mapping, entry=entry, distance_km=km, inside=mapping.inside | (entry >= 0))


def _find_mouth(where: str, network: RiverNetwork, override: Override) -> int:
    """The number of the mouth that ``override`` names."""
    if override.mouth is None:
        found = np.flatnonzero(np.isin(network.mouths, network.cells_named(str(override.name))))
        if len(found) != 1:
            raise HdPluginError(
                f"{where}: {len(found)} mouths of {network.path} are named {override.name!r}. Give mouth: [lon, lat]."
            )
        return int(found[0])
    cell, km, near = nearest_outlet(network, *override.mouth)
    if not near or network.fdir.flat[cell] != MOUTH:
        raise HdPluginError(
            f"{where}: no mouth lies at {list(override.mouth)}; the nearest mouth or sink is "
            f"{network.describe(cell)}, {km:.0f} km away. Give its [lon, lat]."
        )
    if network.gridded:
        unsure = km > _ROUNDING * network.cell_km and network.cell_at(*override.mouth) != cell
    else:  # a list's mouths have no extent, so only a rival leaves a doubt
        unsure = np.count_nonzero(distance_km(*override.mouth, *network.position(network.mouths)) <= _RIVAL * km) > 1
    if unsure:
        warn(
            f"{where}: no river ends at {list(override.mouth)}, so it acts on the nearest, "
            f"{name_largest(network, np.array([cell]))}, {km:.1f} km away. If that is meant, give its [lon, lat]."
        )
    return int(np.searchsorted(network.mouths, cell))


def _find_targets(where: str, water: Water, override: Override) -> tuple[Ints, Floats]:
    """The distinct cells that get the river, and their shares; none if it is left out."""
    if override.unlinked:
        return np.empty(0, dtype=np.int64), np.empty(0)
    if not override.targets:
        return water.ocean.owner(np.array([_find_cell(where, water, override)])), np.ones(1)
    found = [_find_cell(f"{where}, target {n}", water, each) for n, each in enumerate(override.targets, 1)]
    cells, which = np.unique(water.ocean.owner(np.array(found)), return_inverse=True)
    shares = np.bincount(which, [each.share for each in override.targets])
    return cells, shares / shares.sum()


def _find_cell(where: str, water: Water, place: Override | Share) -> int:
    ocean = water.ocean
    if place.target:
        cell = _cell_at(where, ocean, place.target)
    elif len(place.cell) == len(ocean.shape) and np.less(place.cell, ocean.shape).all():
        cell = int(np.ravel_multi_index(place.cell, ocean.shape))
    else:
        raise HdPluginError(f"{where}: cell {list(place.cell)} is outside the shape {ocean.shape}. Count from 0.")
    computed = ocean.idle is None or not ocean.idle.flat[cell]
    if not (water.wet[cell] and computed):
        what = "a cell that the model does not compute" if water.wet[cell] else "on land"
        raise HdPluginError(
            f"{where}: its target, {ocean.describe(cell)}, is {what} in {ocean.path}. "
            f"Choose a sea cell{_nearest_sea_cell(water, cell)}."
        )
    return cell


def _nearest_sea_cell(water: Water, cell: int) -> str:
    point = unit_vectors(*water.ocean.position(np.array([cell])))
    if not (water.usable.any() and np.isfinite(point).all()):
        return ""
    lon, lat = water.ocean.position(nearest(water.ocean, np.flatnonzero(water.usable), point)[0])
    return f"; the nearest is at [{lon[0]:.4f}, {lat[0]:.4f}]"


def _cell_at(where: str, ocean: OceanGrid, target: tuple[float, float]) -> int:
    point = unit_vectors(*target)[None]
    cells, km = nearest(ocean, np.flatnonzero(np.isfinite(ocean.lat)), point)
    if ocean.mesh is None:
        within = locate(ocean, point, 0)[1][0]
    else:
        within = len(ocean.mesh.edges) == 0 or km[0] <= ocean.cell_km(cells)[0]
    if not within:
        raise HdPluginError(
            f"{where}: the target {list(target)} lies on land or outside {ocean.path}, {km[0]:.0f} km "
            "from the nearest cell. Give a [lon, lat] in its sea."
        )
    return int(cells[0])
