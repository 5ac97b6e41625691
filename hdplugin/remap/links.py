"""What became of each river: its status, whether that deserves a look, and an override that would change it.

Sites are the mouths in the order of `RiverNetwork.mouths`, followed by the sinks.
"""

from enum import StrEnum
from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..config import Config
from ..config.ocean import REGIONAL_RADIUS_KM, OceanSettings
from ..rivers.network.outlets import nearest_outlet
from ..rivers.network.river_network import RiverNetwork
from ..sphere import distance_km
from .further_searches import survey_of
from .mapping import Mapping
from .ways import Outcome, Ways

_ELSEWHERE = 1.5  # cells: two entries farther apart are no neighbours
_LONG_LINK_KM = 50.0  # beyond the neighbouring cells; so long a straight link may cross land unseen
_CLOSE_KM = 25.0  # a listed mouth beyond the edge is offered a target only this near, as its sea is unknown
_ACROSS_EDGES = np.array([2, 4, 6, 8])  # as directions


class Status(StrEnum):
    """Each value is the word that a table of links shows."""

    # Delivered:
    LINKED = "linked"  # to the nearest coastal cell, or as a ready mapping says
    MOVED = "moved"  # the search by water chose another cell than the nearest coastal one
    FROM_AFAR = "from another sea"  # its way leads through open water that the ocean leaves out
    MISPLACED = "misplaced"  # the search by water would place it elsewhere, but it was not used
    OVERRIDDEN = "overridden"
    SHARED = "shared"  # among several targets, by an override
    # Not delivered:
    ANOTHER_SEA = "another sea"
    POND = "pond"  # the ocean has its sea only as a pond
    BEYOND_RADIUS = "beyond radius"
    OUTSIDE = "outside"  # of the ocean grid
    NO_TARGET = "no target"  # in a ready mapping
    LEFT_OUT = "left out"  # by an override
    SINK = "sink"


class Links:
    """A review of the mapping that ``config`` gave. Arrays have one value for each site. Not collective.

    Attributes
    ----------
    cells
        The cell of the river network.
    entry
        The ocean cell that gets the river, or the largest share of it; -1 if none does.
    distance_km
        The straight distance to that cell; NaN if there is none.
    """

    def __init__(self, config: Config, network: RiverNetwork, mapping: Mapping) -> None:
        self._settings: OceanSettings = config.require("ocean")
        self._network = network
        self._mapping = mapping
        self._survey = survey_of(self._settings, network, mapping)
        sinks = len(network.sinks)
        self.cells: Ints = self._survey.cells
        self.entry: Ints = np.append(mapping.entry, np.full(sinks, -1))
        self.distance_km: Floats = np.append(mapping.distance_km, np.full(sinks, np.nan))
        self.is_sink: Bools = np.arange(len(self.cells)) >= len(network.mouths)

    @property
    def inside(self) -> Bools:
        """Whether each lies within the ocean grid."""
        return self._survey.inside

    @cached_property
    def status(self) -> list[Status]:
        """A `Status` for each site."""
        return [self._linked_status(site) if cell >= 0 else self._loss(site) for site, cell in enumerate(self.entry)]

    @cached_property
    def doubtful(self) -> Bools:
        """Whether a person should look at the river: it may enter the wrong place, or is dropped near the coast."""
        return self.dropped_at_coast | self.misplaced | self.from_afar | (self._long_and_unchecked & ~self._by_hand)

    @cached_property
    def from_afar(self) -> Bools:
        """Which the search has linked through open water that the ocean leaves out."""
        return (self.entry >= 0) & ~self._by_hand & self._ways.from_afar

    @cached_property
    def moved(self) -> Bools:
        """Which the search has linked to another cell than the nearest coastal one."""
        return (self.entry >= 0) & ~self._by_hand & self._ways.linked & (self._ways.outcome != Outcome.NEAREST)

    @cached_property
    def dropped_at_coast(self) -> Bools:
        """Which are not delivered although they belong to the ocean's own coast, and were not left out on purpose."""
        dropped = self._survey.near_coast & (self._ways.outcome != Outcome.ANOTHER_SEA) & ~self._by_hand
        if dropped.any():
            dropped &= ~self._own_seas.round_about | (self._ways.outcome == Outcome.ONLY_POND)
        return dropped

    @cached_property
    def misplaced(self) -> Bools:
        """Which the search by water would send to another place or leave out, if it did not make the mapping."""
        misplaced = np.zeros(len(self.cells), dtype=bool)
        if self._mapping.ways or not self._settings.grid:
            return misplaced
        ocean, ways = self._mapping.ocean, self._by_water
        linked = (self.entry >= 0) & ~self._by_hand & ~self._shared
        both = np.flatnonzero(linked & ways.linked)
        apart_km = distance_km(*ocean.position(self.entry[both]), *ocean.position(ways.goal[both]))
        misplaced[both] = apart_km > _ELSEWHERE * ocean.cell_km(self.entry[both])
        misplaced[both] |= (apart_km > 0) & (ways.outcome[both] == Outcome.PAST_POND)
        return misplaced | (linked & np.isin(ways.outcome, (Outcome.ANOTHER_SEA, Outcome.ONLY_POND)))

    @cached_property
    def linked_by_water(self) -> Bools:
        """Which have no link, but would get one from the search by water."""
        return (self.entry < 0) & ~self._by_hand & self._by_water.linked

    def way_km(self, sites: Ints | int) -> Floats:
        """The search radius that each of ``sites`` needs. Under the other searches, only unlinked ones have it."""
        return self._ways.km[sites] if self._mapping.ways else self._survey.coast[1][sites]

    def reason(self, site: int) -> str:
        """The status in a few words with its figures, such as ``a sink, 12 km from the ocean's coast``."""
        if self.entry[site] < 0:
            return self._why_lost(site)
        status, ways = self._linked_status(site), self._ways
        if status == Status.MISPLACED:
            return f"by water it {self.place_by_water(site)}"
        if status == Status.FROM_AFAR:
            return f"comes {ways.km[site]:,.0f} km through a sea that the ocean leaves out"
        if status == Status.MOVED:
            return {
                Outcome.BY_WATER: f"follows the water for {ways.km[site]:,.0f} km",
                Outcome.ISLAND: "enters where it lies, as the ocean has no land there",
                Outcome.PAST_POND: "passes over a closed pond",
            }[Outcome(ways.outcome[site])]
        if status == Status.SHARED:
            return "shared among several targets by an override"
        if status == Status.OVERRIDDEN:
            return "placed by an override"
        if self._settings.mapping:
            return f"as {self._settings.mapping.name} says"
        return "enters the nearest sea cell" if self._network.runoff else "enters the nearest coastal cell"

    def place_by_water(self, site: int) -> str:
        """What the search by water does with a mouth, such as ``enters at lon 8.200, lat 53.700``."""
        if self._by_water.outcome[site] == Outcome.ONLY_POND:
            return "is left out, as its sea is a closed pond"
        if not self._by_water.linked[site]:
            return "is left out, as another sea's"
        lon, lat = self._mapping.ocean.position(self._by_water.goal[site])
        return f"enters at lon {lon:.3f}, lat {lat:.3f}"

    def target(self, site: int) -> int:
        """An ocean cell in the river's own sea; -1 if the ocean lacks that sea, or if nothing tells which it is."""
        if self.entry[site] >= 0 and not self.misplaced[site]:
            return int(self.entry[site])
        if self.misplaced[site] or self.linked_by_water[site]:
            return int(self._by_water.goal[site]) if self._by_water.linked[site] else -1
        if not self._survey.near_coast[site]:
            return -1 if self._ways.round_about[site] else int(self._ways.goal[site])
        ways = self._own_seas
        sea_is_known = self._network.routed and self._network.gridded
        close = ways.km[site] <= (REGIONAL_RADIUS_KM if self.inside[site] else _CLOSE_KM)
        return int(ways.goal[site]) if (sea_is_known or close) and not ways.round_about[site] else -1

    def override(self, site: int) -> str:
        """An entry for ``ocean.overrides``, in YAML, with the `target`. Without one it leaves the river out."""
        lon, lat = self._network.position(self.cells[[site]])
        mouth = f"mouth: [{lon[0]:.4f}, {lat[0]:.4f}]"
        cell = self.target(site)
        if cell < 0:
            return f"{{{mouth}, unlinked: true}}"
        lon, lat = self._mapping.ocean.position(np.array([cell]))
        return f"{{{mouth}, target: [{lon[0]:.4f}, {lat[0]:.4f}]}}"

    # The three searches, by site.

    @cached_property
    def _ways(self) -> Ways:
        return Ways.at(self._mapping.ways, self.cells)

    @cached_property
    def _by_water(self) -> Ways:
        return Ways.at(self._survey.by_water, self.cells)

    @cached_property
    def _own_seas(self) -> Ways:
        return Ways.at(self._survey.own_seas, self.cells)

    @cached_property
    def _overridden_cells(self) -> list[list[int]]:
        """The river cells that each override names."""
        network = self._network
        return [
            [nearest_outlet(network, *each.mouth)[0]] if each.mouth else network.cells_named(str(each.name))
            for each in self._settings.overrides
        ]

    @cached_property
    def _by_hand(self) -> Bools:
        return np.isin(self.cells, [cell for cells in self._overridden_cells for cell in cells])

    @cached_property
    def _shared(self) -> Bools:
        mapping = self._mapping
        if not mapping.spread_radius_km:  # this also finds the deltas of a ready mapping
            return np.bincount(mapping.source, minlength=len(self.cells)) > 1
        named = zip(self._settings.overrides, self._overridden_cells, strict=True)
        return np.isin(self.cells, [cell for override, cells in named if len(override.targets) > 1 for cell in cells])

    @cached_property
    def _long_and_unchecked(self) -> Bools:
        """Long links from a network without a sea of its own."""
        long = np.zeros(len(self.cells), dtype=bool)
        if self._settings.grid and not (self._network.routed and self._network.gridded):
            linked = self.entry >= 0
            cell_km = np.maximum(self._mapping.ocean.cell_km(self.entry[linked]), self._network.cell_km)
            long[linked] = self.distance_km[linked] > _LONG_LINK_KM + _ELSEWHERE * cell_km
        return long

    def _linked_status(self, site: int) -> Status:
        if self._shared[site]:
            return Status.SHARED
        if self._by_hand[site]:
            return Status.OVERRIDDEN
        if self.misplaced[site]:
            return Status.MISPLACED
        if self.from_afar[site]:
            return Status.FROM_AFAR
        return Status.MOVED if self.moved[site] else Status.LINKED

    def _loss(self, site: int) -> Status:
        if self._by_hand[site]:
            return Status.LEFT_OUT
        if self.is_sink[site]:
            return Status.SINK
        if not self.inside[site]:
            return Status.OUTSIDE
        if self._settings.mapping:
            return Status.NO_TARGET
        if self._ways.outcome[site] == Outcome.ANOTHER_SEA:
            return Status.ANOTHER_SEA
        if self._ways.outcome[site] == Outcome.ONLY_POND:
            return Status.POND
        return Status.BEYOND_RADIUS

    def _why_lost(self, site: int) -> str:
        status, settings = self._loss(site), self._settings
        if status == Status.LEFT_OUT:
            return "left out by an override"
        if not self.inside[site]:
            return "a sink outside the ocean grid" if status == Status.SINK else "outside the ocean grid"
        away = f", {self._survey.coast[1][site]:.0f} km from the ocean's coast" if settings.grid else ""
        if status == Status.SINK:
            return f"a sink at the network's edge{away}" if self._at_network_edge(site) else f"a sink{away}"
        if settings.mapping:
            return f"has no target in {settings.mapping.name}{away}"
        if status == Status.POND:
            return "its sea is a closed pond in the ocean, which takes rivers only with ocean.min_sea_cells: 1"
        way_km = self._ways.km[site]
        if status == Status.ANOTHER_SEA:
            by_water = f" but {way_km:.0f} km by water" if np.isfinite(way_km) else " but with no way by water"
            return f"flows into another sea{away}{by_water}"
        if way_km > self._survey.coast[1][site] + 1:
            away += f" and {way_km:.0f} km by water"
        return f"no target within ocean.search_radius_km ({settings.radius_km():g}){away}"

    def _at_network_edge(self, site: int) -> bool:
        return self._network.gridded and bool((self._network.neighbour(self.cells[[site]], _ACROSS_EDGES) < 0).any())
