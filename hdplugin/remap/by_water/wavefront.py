"""The cheapest ways over a grid from many starts at once.

This is Dijkstra's search with all cells of about the same cost taken in one step, so that NumPy does the work. It
needs no graph, which for a global network would take gigabytes.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats, Ints

Costs = NDArray[np.float32]

# The eight neighbours. The one opposite number n is number 7 - n.
DOWN = np.array([-1, -1, -1, 0, 0, 1, 1, 1])
RIGHT = np.array([-1, 0, 1, -1, 1, -1, 0, 1])
_START = -1  # in place of the neighbour that a way came from
_CHECK_EVERY = 8  # strides between looks at whether all wanted cells are settled


@dataclass(frozen=True)
class Ground:
    """What it takes to pass one kind of cell."""

    cost_per_km: float
    is_land: bool
    most_land_km: float  # a way that has crossed more land may not enter


class Terrain:
    """A grid of grounds. Its cells are flat indices into that grid with a frame of one cell, which no way enters."""

    def __init__(self, kinds: NDArray[np.int8], grounds: list[Ground], step_km: Floats, periodic: bool) -> None:
        """``kinds`` (y, x) index ``grounds``, whose first is closed. ``step_km`` (y, 8) leads to each neighbour."""
        self._columns = kinds.shape[1]
        self._width = self._columns + 2
        self._periodic = periodic
        self._offsets = DOWN * self._width + RIGHT
        self.kinds = np.pad(kinds, 1).ravel()
        self.step_km = np.pad(step_km, ((1, 1), (0, 0)), "edge").astype(np.float32)
        self.cost_per_km = np.array([ground.cost_per_km for ground in grounds], dtype=np.float32)
        self.is_land = np.array([ground.is_land for ground in grounds])
        self.most_land_km = np.array([ground.most_land_km for ground in grounds], dtype=np.float32)

    def framed(self, cells: Ints) -> Ints:
        """The terrain's cells for those of the grid without its frame."""
        row, column = np.divmod(cells, self._columns)
        return (row + 1) * self._width + column + 1

    def unframed(self, cells: Ints) -> Ints:
        row, column = np.divmod(cells, self._width)
        return (row - 1) * self._columns + column - 1

    def around(self, cells: Ints) -> tuple[Ints, NDArray[np.float32]]:
        """The neighbours of ``cells`` and the km to them, both (cell, 8)."""
        row = cells // self._width
        neighbours = cells[:, None] + self._offsets
        if self._periodic:
            column = cells - row * self._width
            for side, across in ((1, self._columns * (RIGHT < 0)), (self._columns, -self._columns * (RIGHT > 0))):
                neighbours[np.flatnonzero(column == side)] += across
        return neighbours, self.step_km.take(row, axis=0)


class _Queue:
    """Cells that wait with the cost offered to them, in bins of cost."""

    def __init__(self, stride: float) -> None:
        self.stride = stride
        self._bins: dict[int, list[tuple[Ints, Costs]]] = {}

    def __bool__(self) -> bool:
        return bool(self._bins)

    def add(self, cells: Ints, cost: Costs) -> None:
        if len(cells) == 0:
            return
        bins = (cost / self.stride).astype(np.int64)
        first = int(bins.min())
        bins -= first
        order = np.argsort(bins.astype(np.min_scalar_type(bins.max())), kind="stable")  # fast for small integers
        cells, cost = cells.take(order), cost.take(order)
        start = 0
        for number, count in enumerate(np.bincount(bins).tolist(), first):
            if count:
                self._bins.setdefault(number, []).append((cells[start : start + count], cost[start : start + count]))
                start += count

    def pop(self) -> tuple[float, Ints, Costs]:
        """Where the lowest bin begins, its cells and their costs."""
        number = min(self._bins)
        cells, cost = zip(*self._bins.pop(number), strict=True)
        return number * self.stride, np.concatenate(cells), np.concatenate(cost)


class Wavefront:
    """The ways from ``starts``, as far as is needed to settle ``wanted``. Cells are the grid's, without the frame."""

    def __init__(self, terrain: Terrain, starts: Ints, start_km: Floats, wanted: Ints, most_cost: float) -> None:
        self._terrain = terrain
        self._cost = np.full(len(terrain.kinds), np.inf, dtype=np.float32)
        self._land_km = np.zeros(len(terrain.kinds), dtype=np.float32)
        self._came_from = np.full(len(terrain.kinds), _START, dtype=np.int8)
        starts = terrain.framed(starts)
        np.minimum.at(self._cost, starts, start_km.astype(np.float32))
        self._settled_cost = self._spread(starts, terrain.framed(wanted), most_cost)

    def _spread(self, starts: Ints, wanted: Ints, most_cost: float) -> float:
        """Return the cost up to which all ways are final."""
        queue = _Queue(stride=float(np.median(self._terrain.step_km.max(axis=1))))
        queue.add(starts, self._cost.take(starts))
        settled = 0.0
        while queue:
            lowest, cells, offered = queue.pop()
            if lowest > settled + _CHECK_EVERY * queue.stride:
                settled = lowest
                wanted = wanted[self._cost.take(wanted) >= settled]
            if lowest > most_cost or len(wanted) == 0:
                return min(lowest, most_cost)
            front = np.sort(cells[offered == self._cost.take(cells)])  # the others have had a better offer since
            queue.add(*self._advance(front[np.diff(front, prepend=-1) > 0]))
        return most_cost

    def _advance(self, front: Ints) -> tuple[Ints, Costs]:
        """Offer each neighbour of ``front`` the way through it. Return those that take it, and its cost."""
        terrain = self._terrain
        neighbours, km = terrain.around(front)
        so_far = self._cost.take(front)
        known = self._cost.take(neighbours)
        offers = np.flatnonzero(so_far[:, None] + km < known)  # no km costs less than 1, and this rules out most

        cells, km, sources = neighbours.take(offers), km.take(offers), offers >> 3
        kinds = terrain.kinds.take(cells).astype(np.intp)
        cost = so_far.take(sources) + km * terrain.cost_per_km.take(kinds)
        land_km = self._land_km.take(front).take(sources) + km * terrain.is_land.take(kinds)
        better = np.flatnonzero((cost < known.take(offers)) & (land_km <= terrain.most_land_km.take(kinds)))

        cells, cost = cells.take(better), cost.take(better)
        np.minimum.at(self._cost, cells, cost)
        best = np.flatnonzero(cost == self._cost.take(cells))
        cells, taken = cells.take(best), better.take(best)
        self._land_km[cells] = land_km.take(taken)
        self._came_from[cells] = 7 - (offers.take(taken) & 7)
        return cells, cost.take(best)

    def reaches(self, cells: Ints) -> NDArray[np.bool_]:
        cost = self._cost[self._terrain.framed(cells)]
        return np.isfinite(cost) & (cost <= self._settled_cost)

    def follow(self, cells: Ints) -> Iterator[tuple[Ints, Ints, Floats]]:
        """Go from all ``cells`` to the starts of their ways, a step at a time.

        Yield the positions in ``cells`` of those still under way, the cells that they leave, and the step in km.
        """
        ways = np.arange(len(cells))
        cells = self._terrain.framed(cells)
        while True:
            direction = self._came_from[cells]
            going = direction != _START
            if not going.any():
                return
            ways, cells = ways[going], cells[going]
            taken = np.arange(len(cells)), direction[going]
            neighbours, km = self._terrain.around(cells)
            yield ways, self._terrain.unframed(cells), km[taken].astype(np.float64)
            cells = neighbours[taken]
