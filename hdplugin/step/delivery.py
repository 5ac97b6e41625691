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
        self.layout, self._cap = layout, setup.cap
        targets = setup.targets
        cells, shown = mapping.ocean.shown_cells(targets)
        found, self.places = layout.find(cells)
        # A cap may move water anywhere in a sea, so each rank then works out all targets.
        slots = np.arange(len(targets)) if self._cap else np.flatnonzero(np.bincount(shown[found]))
        self.slot_count = len(slots)
        self._shown: Ints | None = positions(slots, shown[found])
        if np.array_equal(shown[found], slots):
            self._shown = None
        self._flux = None
        if setup.config.require("ocean").units == "kg m-2 s-1":  # all ranks check all areas, so that all fail alike
            self._flux = (WATER_DENSITY / mapping.ocean.areas(targets))[shown[found]]
        self.counted = _counted(group, mapping, targets, found[found < len(targets)], slots)

        slot_of = np.full(mapping.ocean.lon.size, -1, dtype=np.int32)
        slot_of[targets[slots]] = np.arange(len(slots))
        links = np.flatnonzero(slot_of[mapping.target] >= 0)
        self._slot = slot_of[mapping.target[links]]
        self._weight = None if (mapping.weight == 1).all() else mapping.weight[links]
        homes = np.zeros((2, len(mapping.entry)), dtype=np.int32)
        homes[0, mouths], homes[1, mouths] = group.rank, np.arange(len(mouths))
        owner, position = group.sum(homes)
        needed = np.flatnonzero(np.bincount(mapping.source[links]))
        plan = group, owner, position, needed
        self.exchange = Gather(*plan) if self._cap else Exchange(*plan, sites)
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
        values = sums if self._shown is None else sums[self._shown]
        return values if self._flux is None else values * self._flux


def _counted(group: Group, mapping: Mapping, targets: Ints, owned: Ints, slots: Ints) -> Ints:
    """Collective. For each slot its target's number if this rank counts it in the budget, else -1.

    Hosts may list a cell on several ranks, as halo: all receive the value, and the lowest rank counts it.
    """
    first = np.full(len(targets), group.size, dtype=np.int32)
    first[owned] = group.rank
    group.minimum(first)
    if len(orphans := targets[first == group.size]):
        raise HdPluginError(
            f"ocean_cells: {len(orphans)} cells that receive water are owned by no rank, first "
            f"{mapping.ocean.describe(orphans[0])}. Include every sea cell, and check that the host has the same mask."
        )
    return np.where(first[slots] == group.rank, slots, -1)
