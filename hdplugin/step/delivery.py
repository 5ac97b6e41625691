"""From mouth values to this rank's ocean cells."""

import numpy as np

from ..arrays import Floats, Ints, positions
from ..errors import HdPluginError
from ..kernels import kernel
from ..ocean.grid.ocean_grid import WATER_DENSITY
from ..remap.mapping import Mapping
from .decomposition import LocalCells
from .exchange import Exchange, Gather
from .parallel import Group
from .setup import Setup


class Delivery:
    """Sums links into slots, one for each target that this rank computes, and writes them to its places."""

    def __init__(
        self, setup: Setup, mapping: Mapping, group: Group, layout: LocalCells, mouths: Ints, sites: int
    ) -> None:
        """Collective. ``mouths``: the numbers of the linked mouths that lead this rank's ``sites`` values."""
        self.layout = layout
        self._cap = setup.cap
        targets = setup.targets
        # A target shows in its own cell and in any copies of it, as along the seam of a periodic grid.
        cells, target_of_cell = mapping.ocean.shown_cells(targets)
        found, self.places = layout.find(cells)
        shown = target_of_cell[found]  # for each of `places`
        # A cap may move water anywhere in a sea, so each rank then works out all targets.
        slots = np.arange(len(targets)) if self._cap else np.flatnonzero(np.bincount(shown))
        self.slot_count = len(slots)
        self._slot_of_place = None if np.array_equal(shown, slots) else positions(slots, shown)
        self._flux = None
        if setup.config.require("ocean").units == "kg m-2 s-1":  # all ranks check all areas, so that all fail alike
            self._flux = (WATER_DENSITY / mapping.ocean.areas(targets))[shown]
        self.counted = _counted(group, mapping, targets, found[found < len(targets)], slots)

        slot_of_cell = np.full(mapping.ocean.lon.size, -1, dtype=np.int32)
        slot_of_cell[targets[slots]] = np.arange(len(slots))
        links = np.flatnonzero(slot_of_cell[mapping.target] >= 0)
        self._slot = slot_of_cell[mapping.target[links]]
        self._weight = None if (mapping.weight == 1).all() else mapping.weight[links]

        owner, position = _homes(group, mouths, len(mapping.entry))
        needed = np.flatnonzero(np.bincount(mapping.source[links]))
        self.exchange: Exchange | Gather
        if self._cap:
            self.exchange = Gather(group, owner, position, needed)
        else:
            self.exchange = Exchange(group, owner, position, needed, sites)
        self._source = self.exchange.places[np.searchsorted(needed, mapping.source[links])]

    def sum(self, leaving: Floats, sums: Floats) -> None:
        """Collective. Fill ``sums`` (slot,) in m3/s from the water ``leaving`` this rank's sites."""
        values = self.exchange.run(leaving)
        if self._weight is None:
            kernel().sum_links(values, self._source, self._slot, sums)
        else:
            kernel().sum_weighted_links(values, self._source, self._slot, self._weight, sums)
        if self._cap:
            self._cap.apply(sums)

    def values(self, sums: Floats) -> Floats:
        """The inflow at `places` in the ocean's units. It may be ``sums`` itself."""
        values = sums if self._slot_of_place is None else sums[self._slot_of_place]
        return values if self._flux is None else values * self._flux


def _homes(group: Group, mouths: Ints, count: int) -> Ints:
    """Collective. For each of ``count`` mouths its rank, and its position among that rank's ``mouths``."""
    homes = np.zeros((2, count), dtype=np.int32)
    homes[0, mouths] = group.rank
    homes[1, mouths] = np.arange(len(mouths))
    return group.sum(homes)


def _counted(group: Group, mapping: Mapping, targets: Ints, owned: Ints, slots: Ints) -> Ints:
    """Collective. For each slot its target's number if this rank counts it in the budget, else -1.

    Hosts may list a cell on several ranks, as halo: all receive the value, and the lowest rank counts it.
    """
    first = np.full(len(targets), group.size, dtype=np.int32)
    first[owned] = group.rank
    group.minimum(first)
    orphans = targets[first == group.size]
    if len(orphans):
        raise HdPluginError(
            f"ocean_cells: {len(orphans)} cells that receive water are owned by no rank, first "
            f"{mapping.ocean.describe(orphans[0])}. Include every sea cell, and check that the host has the same mask."
        )
    return np.where(first[slots] == group.rank, slots, -1)
