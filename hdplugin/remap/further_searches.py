"""The further searches that tell why a river has no link, and where another search would put it.

Sites are the mouths in the order of `RiverNetwork.mouths`, followed by the sinks. What needs SciPy is imported where
it is used, because a run from a ready mapping does without.
"""

import dataclasses
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..config.ocean import OceanSettings
from ..ocean.grid.ocean_grid import OceanGrid
from ..rivers.network.river_network import RiverNetwork
from ..sphere import unit_vectors
from .mapping import Mapping
from .ways import Ways

NEAR_KM = 200.0  # half of it beyond the grid's edge; for a mouth within the grid, at least twice the search radius
_COAST_LEAVES = 3  # cells: a coast this near the grid's edge leaves the grid there


class Survey:
    """Each search is made when it is first asked for. Arrays have one value for each site."""

    def __init__(self, settings: OceanSettings, network: RiverNetwork, mapping: Mapping) -> None:
        # The mapping itself is not kept, as it is the key to this survey.
        self._settings = settings
        self._network = network
        self._ocean = mapping.ocean
        self._targets = mapping.target
        self._mouths_inside = mapping.inside
        self._ways = mapping.ways
        self.cells: Ints = np.concatenate([network.mouths, network.sinks])
        self._unlinked = np.append(mapping.entry < 0, np.ones(len(network.sinks), dtype=bool))

    @cached_property
    def inside(self) -> Bools:
        lon, lat = self._network.position(self._network.sinks)
        sinks = self._ocean.in_box(lon, lat, margin=0)
        if self._settings.grid and sinks.any():
            from .search import locate

            sinks[sinks] = locate(self._ocean, unit_vectors(lon[sinks], lat[sinks]), 0)[1]
        return np.concatenate([self._mouths_inside, sinks])

    @cached_property
    def coast(self) -> tuple[Ints, Floats]:
        """For sites without a link, the nearest cell of the coast and its distance in km; else 0 and infinity."""
        from .search import nearest

        cells, km = np.zeros(len(self.cells), np.int64), np.full(len(self.cells), np.inf)
        coast = self._coastal_cells()
        if len(coast):
            points = unit_vectors(*self._network.position(self.cells[self._unlinked]))
            cells[self._unlinked], km[self._unlinked] = nearest(self._ocean, coast, points)
        return cells, km

    def _coastal_cells(self) -> Ints:
        from .water import Water

        coast = np.unique(self._targets)  # all that a mapping without its grid tells
        if self._settings.grid:
            water = Water(self._ocean)
            shore = water.coast() & water.usable
            coast = np.flatnonzero(shore if shore.any() and not self._network.runoff else water.usable)
        return coast[np.isfinite(self._ocean.lat.ravel()[coast])]

    @cached_property
    def near_coast(self) -> Bools:
        """Which sites without a link lie near enough to the ocean's coast to count as its own."""
        cell, km = self.coast
        is_sink = np.arange(len(self.cells)) >= len(self._network.mouths)
        reach = np.where(is_sink, NEAR_KM, max(NEAR_KM, 2 * self._settings.radius_km()))
        beside_the_grid = (km <= NEAR_KM / 2) & ~_leaves_the_grid(self._ocean, cell)
        return np.where(self.inside, km <= reach, beside_the_grid)

    @cached_property
    def by_water(self) -> Ways | None:
        """What the search by water gives for all mouths, whether or not it made the mapping."""
        return self._ways or self._search(self._network.mouths, within_grid=False)

    @cached_property
    def own_seas(self) -> Ways | None:
        """The ways of the unlinked sites near the coast, as if the ocean grid held them all."""
        return self._search(np.sort(self.cells[self.near_coast]), within_grid=True)

    def _search(self, cells: Ints, within_grid: bool) -> Ways | None:
        if not self._settings.grid or len(cells) == 0:
            return None
        from .placement import ways_by_water
        from .water import water_of

        settings = dataclasses.replace(self._settings, search="water")
        water = water_of(self._ocean, settings)
        return ways_by_water(self._network, water, settings, cells, within_grid) if water.usable.any() else None


def _leaves_the_grid(ocean: OceanGrid, coast: Ints) -> Bools:
    """Where the coast leaves the grid, the rivers beyond belong to another sea."""
    leaves = np.zeros(len(coast), dtype=bool)
    if len(ocean.shape) == 2:
        for index, length in zip(np.unravel_index(coast, ocean.shape), ocean.shape, strict=True):
            leaves |= np.minimum(index, length - 1 - index) < _COAST_LEAVES
    return leaves


_SURVEYS: WeakKeyDictionary[Mapping, Survey] = WeakKeyDictionary()


def survey_of(settings: OceanSettings, network: RiverNetwork, mapping: Mapping) -> Survey:
    """The one survey of ``mapping``, which all its messages and tables share."""
    if mapping not in _SURVEYS:
        _SURVEYS[mapping] = Survey(settings, network, mapping)
    return _SURVEYS[mapping]
