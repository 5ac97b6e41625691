"""Which sea cells touch land and which touch each other. Only edges connect: water does not pass a corner."""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..arrays import Bools, Ints, positions
from ..config.ocean import OceanSettings
from ..errors import HdPluginError
from ..ocean.grid.ocean_grid import OceanGrid, border

_PURPOSE = "ocean.spread_radius_km, max_flux, min_sea_cells or overrides"

Index = tuple[slice | int, slice | int]  # into a field (y, x)


def beside(marked: Bools, periodic: bool = False, folded: bool = False) -> Bools:
    """The cells of a structured grid that have a ``marked`` one across an edge."""
    near = np.zeros_like(marked)
    for one, other in [*_INNER_EDGES, *_seams(periodic, folded)]:
        near[one] |= marked[other]
        near[other] |= marked[one]
    return near


# Pairs of indices into a field whose cells are neighbours.
_INNER_EDGES: list[tuple[Index, Index]] = [(np.s_[1:, :], np.s_[:-1, :]), (np.s_[:, 1:], np.s_[:, :-1])]


def _seams(periodic: bool, folded: bool) -> list[tuple[Index, Index]]:
    seams: list[tuple[Index, Index]] = []
    if periodic:
        seams.append((np.s_[:, 0], np.s_[:, -1]))
    if folded:
        seams.append((np.s_[-1, :], np.s_[-1, ::-1]))
    return seams


class Water:
    """The sea of a grid. Masks are flat, and a copy has the value of its owner."""

    def __init__(self, ocean: OceanGrid, exclude_border: bool = False, min_cells: int = 0) -> None:
        self.ocean = ocean
        self.wet = self._like_owner(ocean.require_sea(_PURPOSE).ravel())
        self.usable = self.wet  # what may receive water
        if ocean.mesh is None and exclude_border:
            self.usable = self._like_owner(self.wet & ~border(ocean.shape).ravel())
        if ocean.idle is not None:
            self.usable = self._like_owner(self.usable & ~ocean.idle.ravel())
        if min_cells > 1:
            self.usable = self._like_owner(self.usable & (np.bincount(self.bodies)[self.bodies] >= min_cells))

    def _like_owner(self, mask: Bools) -> Bools:
        copies, owners = self.ocean.mirrors.T
        mask = mask.copy()
        mask[copies] = mask[owners]
        return mask

    def touching(self, marked: Bools) -> Bools:
        """The cells that have a ``marked`` one across an edge."""
        ocean = self.ocean
        if ocean.mesh is None:
            near = beside(marked.reshape(ocean.shape), ocean.periodic, ocean.folded).ravel()
            copies, owners = ocean.mirrors.T
            near[owners[near[copies]]] = True
        else:
            one, other = ocean.mesh.edges.T
            near = np.zeros_like(marked)
            near[one[marked[other]]] = True
            near[other[marked[one]]] = True
        return self._like_owner(near)

    def coast(self) -> Bools:
        """Sea cells with land across an edge."""
        mesh = self.ocean.mesh
        near = self.touching(~self.wet)
        if mesh is not None and len(mesh.edges) == 0:  # any cell may be on the coast
            return self.wet.copy()
        if mesh is not None and self.wet.all():  # with land cells, the rim is an open boundary
            near |= mesh.rim
        return near & self.wet

    @cached_property
    def graph(self) -> sparse.csr_array:
        """`graph_of` the usable cells."""
        return self.graph_of(self.usable)

    def graph_of(self, cells: Bools) -> sparse.csr_array:
        """The symmetric adjacency of these cells. Copies have no edges; their owners have them instead."""
        ocean = self.ocean
        one, other = (ocean.owner(ends) for ends in self._edges_among(cells))
        rows, columns = np.concatenate([one, other]), np.concatenate([other, one])
        return sparse.csr_array((np.ones(len(rows), dtype=bool), (rows, columns)), shape=(ocean.lon.size,) * 2)

    def _edges_among(self, cells: Bools) -> tuple[Ints, Ints]:
        ocean = self.ocean
        if ocean.mesh is None:
            index = np.arange(ocean.lon.size, dtype=np.int32).reshape(ocean.shape)
            marked = cells.reshape(ocean.shape)
            ones, others = [], []
            for one, other in [*_INNER_EDGES, *_seams(ocean.periodic, ocean.folded)]:
                both = marked[one] & marked[other]
                ones.append(index[one][both])
                others.append(index[other][both])
            return np.concatenate(ones), np.concatenate(others)
        if len(ocean.mesh.edges) == 0:
            raise HdPluginError(
                f"{ocean.path}: does not tell which cells are neighbours, which {_PURPOSE} needs. "
                "Give a grid file with the cells' corners."
            )
        edges = ocean.mesh.edges[cells[ocean.mesh.edges].all(axis=1)]
        return edges[:, 0], edges[:, 1]

    @cached_property
    def bodies(self) -> Ints:
        """A number for each connected body of water; every other cell, a copy too, has one of its own."""
        return connected_components(self.graph, directed=False)[1]

    def number_bodies(self) -> Ints:
        """Like `bodies`, but without the cost of a graph. Only usable cells have a meaning, and copies count."""
        ocean = self.ocean
        if ocean.mesh is not None:
            return self.bodies
        from scipy import ndimage  # slow to import

        pieces, count = ndimage.label(self.usable.reshape(ocean.shape))
        joins = [pieces.ravel()[ocean.mirrors]]
        joins += [np.column_stack([pieces[one], pieces[other]]) for one, other in _seams(ocean.periodic, ocean.folded)]
        pairs = np.concatenate(joins)
        pairs = pairs[pairs.all(axis=1)]  # piece 0 is the land
        if len(pairs) == 0:
            return np.asarray(pieces.ravel())
        graph = sparse.csr_array((np.ones(len(pairs), dtype=bool), tuple(pairs.T)), shape=(count + 1,) * 2)
        return np.asarray(connected_components(graph, directed=False)[1][pieces.ravel()])


def water_of(ocean: OceanGrid, settings: OceanSettings) -> Water:
    """The water that rivers may enter. HD's search has its own way with the border."""
    return Water(ocean, settings.exclude_border and settings.search != "hd", settings.min_sea_cells)


def rings(
    graph: sparse.csr_array, starts: Ints, keep: Callable[[Ints, Ints], Bools] | None = None
) -> Iterator[tuple[Ints, Ints]]:
    """Walk outward from all ``starts`` at once. Yield (position in ``starts``, cell) for 0, 1, 2, ... edges away.

    ``keep`` tells, for such pairs, where the walk may go.
    """
    size = graph.shape[0]
    # A pair is held as one number, position * size + cell, so that a ring is one sorted array.
    before = np.empty(0, dtype=np.int64)
    current = np.arange(len(starts), dtype=np.int64) * size + starts
    while len(current):
        origin, cell = np.divmod(current, size)
        yield origin, cell
        degree = graph.indptr[cell + 1] - graph.indptr[cell]
        reached = np.sort(np.repeat(origin * size, degree) + graph.indices[runs(graph.indptr[cell], degree)])
        reached = reached[np.diff(reached, prepend=-1) > 0]
        # A neighbour of this ring lies in the last, this or the next one.
        reached = reached[(positions(current, reached) < 0) & (positions(before, reached) < 0)]
        if keep:
            reached = reached[keep(*np.divmod(reached, size))]
        before, current = current, reached


def runs(starts: Ints, lengths: Ints) -> Ints:
    """``start, start + 1, ...`` for each start and length, joined."""
    return np.repeat(starts - (np.cumsum(lengths) - lengths), lengths) + np.arange(lengths.sum())
