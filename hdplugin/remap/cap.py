"""A cap on the flux into each cell, which moves the excess outward through connected water."""

from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Floats, Ints
from ..errors import HdPluginError
from ..ocean.grid.ocean_grid import WATER_DENSITY, OceanGrid
from .water import Water, rings

_MAX_REMEMBERED = 20_000_000  # cells in remembered surroundings
_FIRST_RINGS = 4  # hold most floods; the walk is doubled until they hold this one


class _Surroundings(NamedTuple):
    """The first rings of neighbours around a cell."""

    cells: Ints  # ring after ring, from the cell itself
    ends: Ints  # where each ring begins in `cells`, and where the last ends
    whole: bool  # whether the water has no further ring


@dataclass(eq=False)
class FluxCap:
    """Works on `cells`: all of every body of water that a river enters, ascending."""

    ocean: OceanGrid
    max_flux: float  # kg m-2 s-1
    cells: Ints
    capacity: Floats  # (cell,), m3/s
    graph: sparse.csr_array = field(compare=False)  # between positions in `cells`
    _around: dict[int, _Surroundings] = field(default_factory=dict, compare=False)
    _remembered: int = field(default=0, compare=False)

    def apply(self, sums: Floats, carried: Floats | None = None) -> None:
        """Cut ``sums`` (cell,; m3/s) to the cap, in place and conserving their total.

        Cells over the cap pour their excess in the order of their index. Each fills ring after ring of neighbours,
        and the last ring in proportion to the room left in it. What the water has ``carried`` (tracer, cell)
        moves with it, in place too.
        """
        over = np.flatnonzero(sums > self.capacity)
        excess = sums[over] - self.capacity[over]
        if carried is not None:
            concentrations = carried[:, over] / sums[over]
            carried[:, over] = concentrations * self.capacity[over]
        sums[over] = self.capacity[over]
        for number, (start, amount) in enumerate(zip(over.tolist(), excess.tolist(), strict=True)):
            cells, room = self._pour(sums, start, amount)
            if carried is not None:
                gained = room - (self.capacity[cells] - sums[cells])
                carried[:, cells] += np.outer(concentrations[:, number], gained)

    def _pour(self, sums: Floats, start: int, amount: float) -> tuple[Ints, Floats]:
        """Return the cells that may have gained, and the room that each had."""
        cells, ends, whole = self._around.get(start) or self._walk(start, _FIRST_RINGS)
        while True:
            room = self.capacity[cells] - sums[cells]
            held = np.cumsum(np.add.reduceat(room, ends[:-1]))
            if held[-1] >= amount:
                break
            if whole:
                raise HdPluginError(
                    f"{self.ocean.path}: the sea around {self.ocean.describe(self.cells[start])} is too small for "
                    f"ocean.max_flux: its {len(cells)} cells hold {self.capacity[cells].sum():.6g} m3/s at "
                    f"{self.max_flux:g} kg m-2 s-1, and at least {amount - held[-1]:.6g} m3/s more arrive. "
                    "Raise the cap, or keep rivers out of small waters with ocean.min_sea_cells."
                )
            cells, ends, whole = self._walk(start, 2 * len(ends))
        last = int(np.searchsorted(held, amount))  # never 0: the start itself is full
        full, ring = cells[: ends[last]], slice(ends[last], ends[last + 1])
        sums[full] = self.capacity[full]
        share = (amount - held[last - 1]) / room[ring].sum()
        sums[cells[ring]] = np.minimum(sums[cells[ring]] + share * room[ring], self.capacity[cells[ring]])
        return cells[: ring.stop], room[: ring.stop]

    def _walk(self, start: int, count: int) -> _Surroundings:
        """The first ``count`` rings around a cell, which are remembered."""
        found = [cells for _, cells in islice(rings(self.graph, np.array([start])), count)]
        around = _Surroundings(np.concatenate(found), np.cumsum([0, *map(len, found)]), len(found) < count)
        if self._remembered > _MAX_REMEMBERED:
            self._around, self._remembered = {}, 0
        self._around[start] = around
        self._remembered += len(around.cells)
        return around


def make_cap(water: Water, targets: Ints, max_flux: float) -> FluxCap:
    """The cap for rivers that enter at ``targets``."""
    entered = np.zeros(len(water.bodies), dtype=bool)
    entered[water.bodies[targets]] = True
    cells = np.flatnonzero(entered[water.bodies])
    capacity = water.ocean.areas(cells) * (max_flux / WATER_DENSITY)
    return FluxCap(water.ocean, max_flux, cells, capacity, water.graph[cells][:, cells])
