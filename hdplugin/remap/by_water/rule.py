"""Where each river enters under ``search: water``.

1. Ponds take no water.
2. A river beside its nearest coastal cell enters that.
3. A river on an island that the ocean lacks enters where it lies.
4. Any other follows the network's water to the ocean, and keeps its nearest coastal cell if the way ends near it.
5. A river beyond the grid's edge is linked only if its sea lies within.

A list of mouths or a runoff flux has no water to follow, so there the nearest cell takes the place of step 4.
"""

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...config.ocean import REGIONAL_RADIUS_KM
from ...rivers.network.outlets import nearest_sea
from ...rivers.network.river_network import MOUTH, RiverNetwork
from ...sphere import unit_vectors
from ..search import locate, nearest
from ..ways import Outcome, Ways
from .chart import Chart
from .grounds import search_from_ocean
from .shore import Shore

_NEIGHBOUR = 1.5  # cells: reaches across a corner, and no farther
_SAME_WATER_KM = 100.0  # beyond this, and beyond neighbouring cells, two parts of one sea are two places
_IN_SIGHT = 2.0  # a cell that the mouth sees across water is kept from so many times as far
_POSITION_KM = 10.0  # a mouth may lie this far off the coast only because its position is rough
_AT_EDGE_KM = 5.0  # a listed mouth this near the ocean is linked even beyond an open boundary
_CUT_OFF_KM = 15.0  # a closed edge may cut this much off the head of a bay
_OPEN_WATER_KM = 50.0  # a way with more sea than this, beyond the grids' resolution, comes from another sea
_DETOUR = 2.0  # a way this many times the straight line leads round land, to a sea that is not the river's


def find_ways(network: RiverNetwork, shore: Shore, cells: Ints, radius_km: float, within_grid: bool) -> Ways:
    """The ways from the river ``cells``. With ``within_grid``, the grid's edge stops none of them."""
    return _Search(network, shore, cells, radius_km, within_grid).run()


class _Search:
    """Starts with every mouth at its nearest coastal cell, and improves on that step by step.

    Its arrays have a value for each of the cells, and ``mouths`` are positions in those.
    """

    def __init__(self, network: RiverNetwork, shore: Shore, cells: Ints, radius_km: float, within_grid: bool) -> None:
        self._network = network
        self._shore = shore
        self._ocean = shore.ocean
        self._cells = cells
        self._radius_km = radius_km
        self._points = unit_vectors(*network.position(cells))
        self._sample_cells, self._on_grid = locate(self._ocean, self._points, network.cell_km / 2)
        # A globe that stops short of a pole still takes all rivers.
        self._inside = self._on_grid | self._ocean.is_global | within_grid

        near = self._inside.copy()
        near[~near] = shore.lies_within(self._points[~near], min(radius_km, REGIONAL_RADIUS_KM))
        self._nearest = np.full(len(cells), -1)  # the nearest coastal cell
        self._straight_km = np.full(len(cells), np.nan)
        self._nearest[near], self._straight_km[near] = nearest(self._ocean, shore.coast, self._points[near])

        self._goal = self._nearest.copy()
        self._km = self._straight_km.copy()
        self._outcome = np.where(near, Outcome.NEAREST, Outcome.OUTSIDE).astype(np.int8)
        self._from_afar = np.zeros(len(cells), dtype=bool)
        self._opens_within = np.zeros(len(cells), dtype=bool)  # lies outside the grid, but its sea does not

    def run(self) -> Ways:
        network = self._network
        chart = Chart(network, self._shore) if network.routed and network.gridded else None
        self._pass_over_far_outsiders()
        mouths: Ints = np.flatnonzero(self._goal >= 0)
        if chart:
            mouths = mouths[~self._beside_goal(mouths, chart)]
        if not network.runoff:  # which enters the nearest cell, coastal or not
            mouths = self._place_those_at_sea(mouths, chart)
        if chart:
            self._follow_the_water(mouths, chart)
        self._reach_in_from_outside()
        self._judge_those_outside()
        self._note_ponds()

        round_about = self._outcome == Outcome.ANOTHER_SEA
        round_about |= self._from_afar & (self._km > _DETOUR * self._straight_km)
        too_far = self._km > self._radius_km
        self._outcome[too_far] = np.where(round_about[too_far], Outcome.ANOTHER_SEA, Outcome.TOO_FAR)
        self._outcome[~self._inside & (self._outcome >= Outcome.TOO_FAR)] = Outcome.OUTSIDE
        return Ways(self._cells, self._outcome, self._goal, self._km, self._from_afar, round_about)

    def _beside_goal(self, mouths: Ints, chart: Chart) -> Bools:
        """Whether the centre of each one's coastal cell lies in its own or the next cell of the network."""
        goal = self._goal[mouths]
        return chart.adjoin(self._cells[mouths], chart.cell_under(goal)) & chart.is_sure(goal) & self._inside[mouths]

    def _place_those_at_sea(self, mouths: Ints, chart: Chart | None) -> Ints:
        """Settle the mouths that lie in the ocean's water, off its coast. Return the others."""
        at_sea = self._on_grid[mouths] & self._shore.off_the_coast(self._points[mouths])
        offshore = mouths[at_sea]
        ocean_km = _NEIGHBOUR * self._ocean.cell_km(self._goal[offshore])
        river_km = _NEIGHBOUR * self._network.cell_km
        on_island = self._km[offshore] > np.maximum(ocean_km + river_km, _POSITION_KM)
        unsure = ~on_island & (self._km[offshore] > river_km)
        if chart and unsure.any() and len(self._shore.land):
            on_island[unsure] = chart.on_lacking_island(self._cells[offshore[unsure]])
        islands = offshore[on_island]
        if len(islands):
            holding = self._shore.cell_holding(self._points[islands], self._sample_cells[islands])
            self._goal[islands], self._km[islands] = holding
            self._outcome[islands] = Outcome.ISLAND
        return mouths[~at_sea]

    def _follow_the_water(self, mouths: Ints, chart: Chart) -> None:
        """Settle the mouths whose way the network can tell. The others keep their nearest cell."""
        if len(mouths) == 0:
            return
        under_goal = chart.cell_under(self._goal[mouths])
        openings, inland_km = chart.openings(self._cells[mouths])
        # A fine ocean has inlets that the network lacks.
        ocean_is_nearer = (inland_km > 0) & (inland_km >= self._km[mouths])
        beyond_network = (under_goal < 0) & ~chart.is_shared(openings)
        landlocked = np.isfinite(inland_km) & (np.minimum(inland_km, self._km[mouths]) > self._most_inland_km)
        self._give_up(mouths[landlocked], Outcome.ANOTHER_SEA)
        told = ~(ocean_is_nearer | beyond_network | landlocked)
        if told.any():
            self._search(mouths[told], openings[told], inland_km[told], chart)

    @property
    def _most_inland_km(self) -> float:
        """Without a radius, a lake in the middle of a continent still has no way to the sea."""
        return REGIONAL_RADIUS_KM if np.isinf(self._radius_km) else np.inf

    def _search(self, mouths: Ints, openings: Ints, inland_km: Floats, chart: Chart) -> None:
        front = search_from_ocean(chart, openings, self._radius_km)
        reached = front.reaches(openings)
        self._give_up(mouths[~reached], Outcome.ANOTHER_SEA)
        mouths, openings, inland_km = mouths[reached], openings[reached], inland_km[reached]
        if len(mouths) == 0:
            return

        # The last step leads into a cell of the network that may hold many of the ocean's. So it is left to `nearest`.
        last = openings.copy()
        km, last_km, sea_km = np.zeros((3, len(mouths)))
        for ways, cells, step_km in front.follow(openings):
            km[ways] += last_km[ways]
            last[ways], last_km[ways] = cells, step_km
            sea_km[ways] += step_km * chart.is_sea(cells)
        ends, end_km = self._ends_at(last)
        km += inland_km + end_km

        resolution_km = _NEIGHBOUR * np.maximum(self._ocean.cell_km(ends), self._network.cell_km)
        straight_km = self._straight_km[mouths]
        reach_km = np.maximum(resolution_km, np.minimum(straight_km, _SAME_WATER_KM))
        goal = self._choose_goal(mouths, ends, reach_km, chart)
        kept = goal == self._ocean.owner(self._nearest[mouths])
        self._goal[mouths] = goal
        self._km[mouths] = np.where(kept & (km <= straight_km + resolution_km), straight_km, km)
        self._outcome[mouths] = np.where(kept, Outcome.NEAREST, Outcome.BY_WATER)
        self._from_afar[mouths] = sea_km > _OPEN_WATER_KM + resolution_km

    def _ends_at(self, cells: Ints) -> tuple[Ints, Floats]:
        """The shore's nearest cell to each of the network's ``cells``, many of which are the same, and the km to it."""
        distinct, which = np.unique(cells, return_inverse=True)
        ends, km = self._shore.nearest_end(unit_vectors(*self._network.position(distinct)))
        return ends[which], km[which]

    def _choose_goal(self, mouths: Ints, ends: Ints, reach_km: Floats, chart: Chart) -> Ints:
        """The nearest coastal cell if it lies in the same water as the way's end, and else the coast at that end."""
        preferred = self._nearest[mouths]
        cells = self._cells[mouths]
        differs = ends != preferred
        in_sight = differs.copy()
        in_sight[differs] = chart.see(cells[differs], chart.cell_under(preferred[differs]), up_to=MOUTH)
        return self._shore.settle(ends, preferred, np.where(in_sight, _IN_SIGHT * reach_km, reach_km))

    def _reach_in_from_outside(self) -> None:
        """Let mouths beyond the edge enter a wet edge in place of the nearest coast, if that is much farther."""
        mouths = np.flatnonzero(~self._inside & (self._outcome == Outcome.NEAREST))
        if len(mouths) == 0:
            return
        cells, km = self._shore.nearest_in_first_row(self._points[mouths])
        coast_is_far = self._straight_km[mouths] > km + _NEIGHBOUR * self._ocean.cell_km(cells)
        self._goal[mouths[coast_is_far]] = cells[coast_is_far]
        self._km[mouths[coast_is_far]] = km[coast_is_far]

    def _judge_those_outside(self) -> None:
        """A mouth beyond the edge is linked if its sea lies within the grid, or is a bay that a closed edge cuts."""
        mouths = np.flatnonzero(~self._inside & (self._goal >= 0))
        goal, km = self._goal[mouths], self._km[mouths]
        in_cut_bay = km <= np.maximum(_CUT_OFF_KM, _NEIGHBOUR * self._ocean.cell_km(goal))
        in_cut_bay[in_cut_bay] = ~self._shore.at_open_boundary(goal[in_cut_bay])
        belongs = self._opens_within[mouths] | in_cut_bay | (km <= self._at_edge_km)
        self._give_up(mouths[~belongs | self._from_afar[mouths]], Outcome.OUTSIDE)

    @property
    def _at_edge_km(self) -> float:
        return 0.0 if self._network.gridded else _AT_EDGE_KM

    def _pass_over_far_outsiders(self) -> None:
        """Spare the search those mouths beyond the edge that cannot belong, and note whose sea lies within."""
        network = self._network
        mouths = np.flatnonzero(~self._inside & (self._goal >= 0))
        if len(mouths) == 0:
            return
        if network.routed and network.gridded and network.land_mouths:
            seas = nearest_sea(network, self._cells[mouths])
            within = locate(self._ocean, unit_vectors(*network.position(seas)), 0.0)[1]
            self._opens_within[mouths] = within & (seas >= 0)
        cells, km = self._shore.nearest_in_first_row(self._points[mouths])
        close = km <= np.maximum(_CUT_OFF_KM, _NEIGHBOUR * self._ocean.cell_km(cells))
        self._give_up(mouths[~close & ~self._opens_within[mouths]], Outcome.OUTSIDE)

    def _note_ponds(self) -> None:
        """Mark the mouths that pass a pond on their way to the coast, and those at a pond that have no such way."""
        mouths = np.flatnonzero(np.isin(self._outcome, (Outcome.NEAREST, Outcome.ANOTHER_SEA)))
        if len(self._shore.ponds) == 0 or len(mouths) == 0:
            return
        ponds, pond_km = nearest(self._ocean, self._shore.ponds, self._points[mouths])
        pond_is_nearer = pond_km < self._straight_km[mouths]
        beside_pond = pond_km <= _NEIGHBOUR * (self._ocean.cell_km(ponds) + self._network.cell_km)
        linked = self._outcome[mouths] == Outcome.NEAREST
        self._outcome[mouths[pond_is_nearer & linked]] = Outcome.PAST_POND
        self._outcome[mouths[pond_is_nearer & beside_pond & ~linked]] = Outcome.ONLY_POND

    def _give_up(self, mouths: Ints, outcome: Outcome) -> None:
        self._outcome[mouths] = outcome
        self._goal[mouths] = -1
        self._km[mouths] = np.nan
        self._from_afar[mouths] = False
