"""Searching for each mouth's entry cell in the way that ``ocean.search`` names, and checking that the grids fit."""

import dataclasses

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..config.ocean import OceanSettings
from ..errors import HdPluginError, warn
from ..ocean.grid.ocean_grid import OceanGrid
from ..rivers.network.outlets import nearest_sea
from ..rivers.network.river_network import MOUTH, RiverNetwork
from ..sphere import EARTH_RADIUS_KM, arc_km, distance_km, unit_vectors
from .hd_search import hd_search
from .mapping import Mapping, direct_mapping
from .search import locate, nearest, tree_of
from .water import Water
from .ways import Outcome, Ways

_OPEN_SEA_KM = 300  # no real mouth lies this far from a coast, except on islands that the ocean does not resolve
_MANY_OFFSHORE = 10  # mouths that far out are no longer islands if there are so many,
_OFFSHORE_SHARE = 0.25  # and if they are over this share of all
_MASK_SAMPLE = 20_000  # cells on which a mask is tested for being inverted
_INVERTED_SHARE = 0.6  # of its sea on the network's land, and of its land on the network's sea
_LEAST_GLOBAL_SEA = 0.45  # the Earth has 0.71


def search_mapping(network: RiverNetwork, water: Water, settings: OceanSettings) -> Mapping:
    """Link each mouth to one cell, or to none."""
    _check_mask(network, water.ocean)
    search = {"water": _by_water, "great_circle": _by_great_circle, "hd": _like_hd}[settings.search]
    return search(network, water, settings)


def open_water(water: Water, settings: OceanSettings) -> Bools:
    """The usable cells without ponds. A stated ``min_sea_cells`` takes the place of that guess."""
    if settings.search != "water" or settings.min_sea_cells or not water.usable.any():
        return water.usable
    from .by_water.shore import find_ponds

    return water.usable & ~find_ponds(water)


def ways_by_water(
    network: RiverNetwork, water: Water, settings: OceanSettings, cells: Ints, within_grid: bool = False
) -> Ways:
    """The ways from the ascending river ``cells``. With ``within_grid``, the grid's edge stops none of them."""
    from .by_water.rule import find_ways  # needs more of SciPy than the other searches
    from .by_water.shore import Shore

    sea = open_water(water, settings)
    shore = Shore(water, sea, _candidates(network, water, sea))
    return find_ways(network, shore, cells, settings.radius_km(water.ocean.is_global), within_grid)


def _by_water(network: RiverNetwork, water: Water, settings: OceanSettings) -> Mapping:
    ocean = water.ocean
    ways = ways_by_water(network, water, settings, network.mouths)
    lon, lat = network.position(network.mouths)
    inside = ways.outcome != Outcome.OUTSIDE
    on_island = ways.outcome == Outcome.ISLAND
    if _are_many(on_island[inside]):
        points = unit_vectors(lon[inside], lat[inside])
        coast_km = nearest(ocean, _candidates(network, water, water.usable), points)[1]
        _check_offshore(network, ocean, on_island[inside], coast_km, settings.radius_km())
    entry = np.where(ways.linked, ways.goal, -1)
    km = distance_km(lon, lat, *ocean.position(entry))
    return dataclasses.replace(direct_mapping(ocean, entry, km, inside), ways=ways)


def _by_great_circle(network: RiverNetwork, water: Water, settings: OceanSettings) -> Mapping:
    ocean, radius = water.ocean, settings.radius_km()
    coast = _candidates(network, water, water.usable)
    lon, lat = network.position(network.mouths)
    points = unit_vectors(lon, lat)
    under, inside = locate(ocean, points, network.cell_km / 2)

    entry, km = np.full(len(lon), -1), np.full(len(lon), np.nan)
    entry[inside], km[inside] = nearest(ocean, coast, points[inside])
    _check_offshore(network, ocean, water.wet[under[inside]], km[inside], radius)
    entry[km > radius] = -1

    inland = np.flatnonzero((entry < 0) & np.isin(network.mouths, network.new_mouths))
    if len(inland):
        entry[inland] = _from_open_end(network, network.mouths[inland], ocean, coast, radius)
        km[inland] = distance_km(lon[inland], lat[inland], *ocean.position(entry[inland]))
    return direct_mapping(ocean, entry, km, inside | (entry >= 0))


def _from_open_end(network: RiverNetwork, mouths: Ints, ocean: OceanGrid, coast: Ints, radius_km: float) -> Ints:
    """Entry cells, or -1, for mouths far up an estuary: the search starts where the network's own sea begins.

    It reaches one ocean cell farther, at most twice as far, since a coarse ocean lacks the whole estuary.
    """
    openings = nearest_sea(network, mouths)
    points = unit_vectors(*network.position(openings))
    cells, km = nearest(ocean, coast, points)
    to_next_cell = tree_of(ocean, coast).query(unit_vectors(*ocean.position(cells)), k=2)[0][:, 1]
    reached = km <= radius_km + np.minimum(arc_km(to_next_cell), radius_km)
    inside = locate(ocean, points, network.cell_km / 2)[1]
    return np.where((openings >= 0) & inside & reached, cells, -1)


def _like_hd(network: RiverNetwork, water: Water, settings: OceanSettings) -> Mapping:
    lon, lat = network.position(network.mouths)
    inside = water.ocean.in_box(lon, lat, _cell_degrees(network))
    entry, km = np.full(len(lon), -1), np.full(len(lon), np.nan)
    entry[inside], km[inside] = hd_search(
        water, lon[inside], lat[inside], settings.radius_km(), settings.exclude_border
    )
    return direct_mapping(water.ocean, entry, km, inside)


def _cell_degrees(network: RiverNetwork) -> float:
    if network.gridded and network.angular:
        return max(abs(step) for step in network.spacing)
    return float(np.degrees(network.cell_km / EARTH_RADIUS_KM))


def _candidates(network: RiverNetwork, water: Water, sea: Bools) -> Ints:
    """The coastal cells of ``sea``; all of them for a runoff flux, which may be spread far out."""
    ocean = water.ocean
    if not sea.any():
        raise HdPluginError(
            f"{ocean.path}: no sea cell may receive water. "
            "Check ocean.mask_variable, invert_mask, exclude_border and min_sea_cells."
        )
    coast = sea if network.runoff else sea & water.coast()
    if not coast.any():
        warn(f"{ocean.path}: the mask has no coast, so rivers enter the nearest sea cell.")
        coast = sea
    return np.flatnonzero(coast & np.isfinite(ocean.lat).ravel())


def _check_mask(network: RiverNetwork, ocean: OceanGrid) -> None:
    """Refuse a mask whose sea lies on the river model's land while its land lies in the river model's sea."""
    assert ocean.sea is not None
    stride = ocean.lon.size // _MASK_SAMPLE | 1  # odd, so that it seldom keeps to the same columns
    cells = np.arange(0, ocean.lon.size, stride)
    sea = ocean.sea.ravel()[cells]
    if not network.routed or not all(network.spacing):  # no land to compare with, but a globe is mostly sea
        if ocean.is_global and sea.mean() < _LEAST_GLOBAL_SEA:
            warn(
                f"{ocean.path}: the mask looks inverted: {100 * sea.mean():.0f} % of it is sea. "
                "Check ocean.invert_mask."
            )
        return
    under = network.cell_at(*ocean.position(cells))
    sea = sea[under >= 0]
    land = network.fdir.ravel()[under[under >= 0]] > MOUTH
    if sea.all() or not sea.any():
        return
    sea_on_land, land_on_sea = land[sea].mean(), (~land[~sea]).mean()
    if min(sea_on_land, land_on_sea) > _INVERTED_SHARE:
        raise HdPluginError(
            f"{ocean.path}: the mask looks inverted: {100 * sea_on_land:.0f} % of its sea is land in {network.path}, "
            "and most of its land is sea there. Switch ocean.invert_mask, or name another ocean.mask_variable."
        )


def _are_many(offshore: Bools) -> bool:
    return bool(offshore.sum() >= _MANY_OFFSHORE and offshore.mean() > _OFFSHORE_SHARE)


def _check_offshore(network: RiverNetwork, ocean: OceanGrid, at_sea: Bools, coast_km: Floats, radius_km: float) -> None:
    """Refuse many mouths far out at sea. The arrays are for those within the grid."""
    offshore = at_sea & (coast_km > max(radius_km, _OPEN_SEA_KM))
    if ocean.mesh is None and _are_many(offshore):
        raise HdPluginError(
            f"{network.path}: {offshore.sum()} of {len(offshore)} mouths lie in the open sea of {ocean.path}, "
            f"over {_OPEN_SEA_KM} km from its coast. Check that each file's longitudes and latitudes fit its data: "
            "one may be labelled 0..360 but stored -180..180."
        )
