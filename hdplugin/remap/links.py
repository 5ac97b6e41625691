"""What became of each river: its status, whether that deserves a look, and an override that would change it.

Sites are the mouths in the order of `RiverNetwork.mouths`, followed by the sinks.
"""

from enum import StrEnum
from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..config import Config
from ..rivers.network.river_network import RiverNetwork
from .mapping import Mapping
from .undelivered import Undelivered


class Status(StrEnum):
    """Each value is the word that a table of links shows."""

    # Delivered:
    LINKED = "linked"  # to the nearest coastal cell, or as a ready mapping says
    MOVED = "moved"  # the search by water chose another cell than the nearest coastal one
    FROM_AFAR = "from another sea"  # its way leads through open water that the ocean leaves out
    MISPLACED = "misplaced"  # the search by water would place it elsewhere, but another search was chosen
    OVERRIDDEN = "overridden"
    SHARED = "shared"  # among several targets, by an override
    # Not delivered:
    ANOTHER_SEA = "another sea"
    BEYOND_RADIUS = "beyond radius"
    OUTSIDE = "outside"  # of the ocean grid
    NO_TARGET = "no target"  # in a ready mapping
    LEFT_OUT = "left out"  # by an override
    SINK = "sink"


class Links:
    """A review of the mapping that ``config`` gave. Arrays have one value for each site. Not collective."""

    def __init__(self, config: Config, network: RiverNetwork, mapping: Mapping) -> None:
        self._config = config
        self._network = network
        self._mapping = mapping
        self._undelivered = Undelivered(config, network, mapping, np.ones(len(network.mouths) + len(network.sinks)))
        self.cells: Ints = np.concatenate([network.mouths, network.sinks])  # of the river network
        self.entry: Ints = np.append(mapping.entry, np.full(len(network.sinks), -1))  # ocean cell; -1 if none
        self.distance_km: Floats = np.append(mapping.distance_km, np.full(len(network.sinks), np.nan))

    @cached_property
    def status(self) -> list[Status]:
        statuses = [Status.LINKED] * len(self.cells)
        lost = self._undelivered
        unlinked = Status.NO_TARGET if self._config.require("ocean").mapping else Status.BEYOND_RADIUS
        for site, sink, inside, left_out in zip(lost._sites, lost.sink, lost.inside, lost._left_out, strict=True):
            if left_out:
                statuses[site] = Status.LEFT_OUT
            elif sink:
                statuses[site] = Status.SINK
            else:
                statuses[site] = unlinked if inside else Status.OUTSIDE
        return statuses

    @cached_property
    def doubtful(self) -> Bools:
        """Whether a person should look at the river: it may enter the wrong place, or is dropped near the coast."""
        doubtful = np.zeros(len(self.cells), dtype=bool)
        doubtful[self._undelivered._sites] = self._undelivered.coastal
        return doubtful

    def reason(self, site: int) -> str:
        """The status in a few words with its figures, such as ``a sink, 12 km from the ocean's coast``."""
        if self.entry[site] >= 0:
            return "enters the nearest coastal cell"
        return self._undelivered._reason(int(np.flatnonzero(self._undelivered._sites == site)[0]))

    def override(self, site: int) -> str:
        """An entry for ``ocean.overrides``, in YAML, that stays in the river's own sea.

        If the ocean lacks that sea, the entry leaves the river out.
        """
        cell = self.entry[site] if self.entry[site] >= 0 else self._undelivered._places.coast[0][site]
        lon, lat = self._network.position(self.cells[site])
        target_lon, target_lat = self._mapping.ocean.position(cell)
        return f"{{mouth: [{lon:.4f}, {lat:.4f}], target: [{target_lon:.4f}, {target_lat:.4f}]}}"
