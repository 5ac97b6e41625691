"""Which sea cells touch land and which touch each other. Only edges connect: water does not pass a corner."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..arrays import Bools, Ints, positions
from ..errors import HdPluginError
from ..ocean.grid.ocean_grid import OceanGrid, border


def beside(marked: Bools, periodic: bool = False, folded: bool = False) -> Bools:
    """The cells of a structured grid that have a ``marked`` one across an edge."""
    near = np.zeros_like(marked)
    for one, other in _shifts(periodic, folded):
        near[one] |= marked[other]
        near[other] |= marked[one]
    return near


def _shifts(periodic: bool, folded: bool) -> list[tuple[Any, Any]]:
    """Pairs of indices into a field whose cells are neighbours."""
    seam: list[tuple[Any, Any]] = [(np.s_[:, 0], np.s_[:, -1])] if periodic else []
    fold: list[tuple[Any, Any]] = [(np.s_[-1, :], np.s_[-1, ::-1])] if folded else []
    return [(np.s_[1:], np.s_[:-1]), (np.s_[:, 1:], np.s_[:, :-1]), *seam, *fold]


class Water:
    """The sea of a grid. Masks are flat, and a copy has the value of its owner."""

    def __init__(self, ocean: OceanGrid, exclude_border: bool, min_cells: int, purpose: str) -> None:
        self.ocean, self._purpose = ocean, purpose
        self.wet = self._like_owner(ocean.require_sea(purpose).ravel())
        self.usable = self.wet  # what may receive water
        if ocean.mesh is None and exclude_border:
            self.usable = self._like_owner(self.wet & ~border(ocean.shape).ravel())
        if ocean.idle is not None:
            self.usable = self._like_owner(self.usable & ~ocean.idle.ravel())
        if min_cells > 1:
            self.usable = self._like_owner(self.usable & (np.bincount(self.bodies)[self.bodies] >= min_cells))

    def _like_owner(self, mask: Bools) -> Bools:
        mask = mask.copy()
        mask[self.ocean.mirrors[:, 0]] = mask[self.ocean.mirrors[:, 1]]
        return mask

    def coast(self) -> Bools:
        """Sea cells with land across an edge."""
        ocean = self.ocean
        if ocean.mesh is None:
            near = beside(~self.wet.reshape(ocean.shape), ocean.periodic, ocean.folded).ravel()
            near[ocean.mirrors[near[ocean.mirrors[:, 0]], 1]] = True
        else:
            near = ocean.mesh.rim & self.wet.all()  # with land cells, the rim is an open boundary
            near[ocean.mesh.edges[~self.wet[ocean.mesh.edges].all(axis=1)]] = True
            near |= len(ocean.mesh.edges) == 0
        return self._like_owner(near & self.wet)

    @cached_property
    def graph(self) -> sparse.csr_array:
        """The symmetric adjacency of usable cells; copies have no edges, their owners have them instead."""
        ocean = self.ocean
        if ocean.mesh is None:
            index = np.arange(ocean.lon.size, dtype=np.int32).reshape(ocean.shape)
            shifts = _shifts(ocean.periodic, ocean.folded)
            one, other = (np.concatenate([index[pair[side]].ravel() for pair in shifts]) for side in (0, 1))
        elif len(ocean.mesh.edges):
            one, other = ocean.mesh.edges.T
        else:
            raise HdPluginError(
                f"{ocean.path}: does not tell which cells are neighbours, which {self._purpose} needs. "
                "Give a grid file with the cells' corners."
            )
        wet = self.usable[one] & self.usable[other]
        one, other = ocean.owner(one[wet]), ocean.owner(other[wet])
        ends = np.concatenate([one, other]), np.concatenate([other, one])
        return sparse.csr_array((np.ones(len(ends[0]), dtype=bool), ends), shape=(ocean.lon.size,) * 2)

    @cached_property
    def bodies(self) -> Ints:
        """A number for each connected body of water; every other cell has one of its own."""
        return connected_components(self.graph, directed=False)[1]


def rings(graph: Any, starts: Ints, keep: Callable[[Ints, Ints], Bools] | None = None) -> Iterator[tuple[Ints, Ints]]:
    """Walk outward from all ``starts`` at once. Yield (position in ``starts``, cell) for 0, 1, 2, ... edges away.

    ``keep`` tells, for such pairs, where the walk may go.
    """
    size = graph.shape[0]
    before, current = np.empty(0, dtype=np.int64), np.arange(len(starts), dtype=np.int64) * size + starts
    while len(current):
        origin, cell = np.divmod(current, size)
        yield origin, cell
        degree = graph.indptr[cell + 1] - graph.indptr[cell]
        reached = np.sort(np.repeat(origin * size, degree) + graph.indices[runs(graph.indptr[cell], degree)])
        reached = reached[np.diff(reached, prepend=-1) > 0]
        # A neighbour of this ring lies in the last, this or the next one.
        reached = reached[(positions(current, reached) < 0) & (positions(before, reached) < 0)]
        before, current = current, reached[keep(*np.divmod(reached, size))] if keep else reached


def runs(starts: Ints, lengths: Ints) -> Ints:
    """``start, start + 1, ...`` for each start and length, joined."""
    return np.repeat(starts - (np.cumsum(lengths) - lengths), lengths) + np.arange(lengths.sum())
