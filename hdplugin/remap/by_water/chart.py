"""The river network's side of the search: its seas, its land, and where the ocean's shore lies on them."""

from enum import IntEnum
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ...arrays import Bools, Floats, Ints, positions
from ...rivers.network.river_network import MOUTH, SEA, RiverNetwork
from ...sphere import arc_km, unit_vectors
from ..search import tree_of
from ..water import beside
from .shore import Shore, is_small, sample_of

_UNSURE_CELLS = 4.0  # a way goes so many ocean cells farther to avoid one that may belong to another sea
_WITH_CORNERS = np.ones((3, 3), dtype=bool)


class Kind(IntEnum):
    """Of a cell. Water has one for its sea cells, and the next for its outlets."""

    CLOSED = 0
    LAND = 1
    LAKE = 2  # too small for a sea
    SHARED_SEA = 4  # holds a cell of the ocean
    OUTER_SEA = 6  # holds none, and touches the network's edge
    CLOSED_SEA = 8  # does neither
    NECK = 10  # land near one of the last two, which a way from there may cross


def _count_labels(labels: Ints, count: int) -> Ints:
    """How often each of 0 to ``count`` occurs. They come in long runs, which are quicker to add than single cells."""
    starts = np.append(0, np.flatnonzero(labels[1:] != labels[:-1]) + 1)
    return np.bincount(labels[starts], np.diff(starts, append=len(labels)), count + 1).astype(np.int64)


class Chart:
    """A routed network's waters, and where the ocean's shore lies on them. Cells are the network's."""

    def __init__(self, network: RiverNetwork, shore: Shore) -> None:
        self.network = network
        self.shore = shore
        self._under_ends = network.cell_at(*shore.ocean.position(shore.ends))

    def cell_under(self, coast: Ints) -> Ints:
        """The cell that holds the centre of each of the ocean's coastal cells; -1 beyond the network."""
        ends = self.shore.ends
        found = positions(ends, coast)
        return np.where(found >= 0, self._under_ends[found], -1)

    def adjoin(self, cells: Ints, others: Ints) -> Bools:
        """Whether each cell is the same as its other, or touches it at least at a corner."""
        down, right = self._offsets(cells, others)
        return (others >= 0) & (np.abs(down) <= 1) & (np.abs(right) <= 1)

    def see(self, cells: Ints, others: Ints, up_to: int) -> Bools:
        """Whether the straight line between each cell and its other meets no code above ``up_to``."""
        width = self.network.shape[1]
        down, right = self._offsets(cells, others)
        steps = np.maximum(np.abs(down), np.abs(right))
        clear = others >= 0
        lines = np.flatnonzero(clear)
        for step in range(1, steps.max(initial=0)):
            lines = lines[clear[lines] & (step < steps[lines])]
            along = step / steps[lines]
            row = cells[lines] // width + np.rint(along * down[lines]).astype(int)
            column = (cells[lines] + np.rint(along * right[lines]).astype(int)) % width
            clear[lines] = self.network.fdir[row, column] <= up_to
        return clear

    def _offsets(self, cells: Ints, others: Ints) -> tuple[Ints, Ints]:
        """The rows and columns from each cell to its other, the short way round; 0 if the other is -1."""
        width = self.network.shape[1]
        others = np.where(others >= 0, others, cells)
        right = others % width - cells % width
        if self.network.circles_the_globe:
            right = (right + width // 2) % width - width // 2
        return others // width - cells // width, right

    def is_sea(self, cells: Ints) -> Bools:
        return self.network.fdir.ravel()[cells] <= self._highest_sea_code

    @property
    def _highest_sea_code(self) -> int:
        """HD's mouths are sea cells, and other models' are land."""
        return SEA if self.network.land_mouths else MOUTH

    def on_lacking_island(self, mouths: Ints) -> Bools:
        """Whether each mouth belongs to a piece of land under which the ocean has none."""
        ocean = self.shore.ocean
        pieces = ndimage.label(self.network.fdir > SEA, _WITH_CORNERS)[0].ravel()
        under = self.network.cell_at(*ocean.position(self.shore.land))
        return ~np.isin(pieces[mouths], pieces[under[under >= 0]])

    def is_sure(self, coast: Ints) -> Bools:
        """Whether each of the ocean's coastal cells can be taken to belong to the water in which its centre lies."""
        return self._sure_ends[positions(self.shore.ends, coast)]

    @cached_property
    def _sure_ends(self) -> Bools:
        """At an isthmus, only cells that lines over the network's sea join to the second row of the shore.

        A coarse ocean shifts an isthmus, so that a cell of the Caribbean may have its centre in the Pacific.
        """
        shore, under = self.shore, self._under_ends
        sample = sample_of(shore.ends)
        if shore.ocean.cell_km(sample).max() <= self.network.cell_km:  # its centres lie where its water is
            return np.ones(len(under), dtype=bool)
        one, other = (positions(shore.ends, cells) for cells in sparse.triu(shore.graph).nonzero())
        joined = (under[one] < 0) | (under[other] < 0)
        joined[~joined] = self.see(under[one[~joined]], under[other[~joined]], up_to=self._highest_sea_code)
        lines = sparse.csr_array((joined[joined], (one[joined], other[joined])), shape=(len(under),) * 2)
        group = connected_components(lines, directed=False)[1]
        doubted = np.zeros(len(under), dtype=bool)
        doubted[group[np.append(one[~joined], other[~joined])]] = True
        doubted[group[~shore.in_first_row]] = False
        unsure = doubted[group[positions(shore.ends, shore.ocean.owner(shore.ends))]]
        unsure[unsure] = shore.at_isthmus(shore.ends[unsure])
        return ~unsure

    @cached_property
    def needed_ends(self) -> Bools:
        """The first row of the shore, and the second where the first is not surely in the network's sea."""
        shore, under = self.shore, self._under_ends
        afloat = (under >= 0) & self.is_sea(under) & self._sure_ends
        needed = shore.touching(shore.ends[shore.in_first_row & ~afloat])[shore.ends]
        return needed | shore.in_first_row

    @cached_property
    def starts(self) -> tuple[Ints, Floats]:
        """The cells in which ways reach the ocean, and what they still have to pay there.

        Those hold the centre of an ocean cell, or lie on the network's edge within one that is centred beyond it.
        """
        ocean, ends, under = self.shore.ocean, self.shore.ends, self._under_ends
        cost = np.zeros(len(ends))
        cost[~self._sure_ends] = _UNSURE_CELLS * ocean.cell_km(ends[~self._sure_ends])
        within = self.needed_ends & (under >= 0)
        beyond = ends[under < 0]
        if len(beyond) == 0:
            return under[within], cost[within]
        edge = self._edge[self.network.fdir.ravel()[self._edge] <= MOUTH]
        chords, found = tree_of(ocean, beyond).query(unit_vectors(*self.network.centre(edge)))
        km = arc_km(chords)
        near = km <= ocean.cell_km(beyond[found]) + self.network.cell_km
        return np.append(under[within], edge[near]), np.append(cost[within], km[near])

    @cached_property
    def _edge(self) -> Ints:
        rows, columns = self.network.shape
        sides = [np.arange(columns), np.arange(columns) + (rows - 1) * columns]
        if not self.network.circles_the_globe:
            sides += [np.arange(rows) * columns, np.arange(rows) * columns + columns - 1]
        return np.concatenate(sides)

    @cached_property
    def kinds(self) -> NDArray[np.int8]:
        """The `Kind` of each cell, (y, x). Sea and outlets that touch, even at a corner, are one water."""
        network = self.network
        water, count = ndimage.label(network.fdir <= MOUTH, _WITH_CORNERS)
        flat = water.ravel()
        sizes = _count_labels(flat, count)
        outlets = network.mouths if network.land_mouths else network.mouths[:0]
        sea_cells = sizes - np.bincount(flat[outlets], minlength=count + 1)
        sample = sample_of(network.mouths)
        usual_km2 = float(np.median(network.cell_area(sample))) / 1e6

        kind = np.where(is_small(sea_cells, usual_km2), Kind.LAKE, Kind.CLOSED_SEA).astype(np.int8)
        kind[flat[self._edge[network.fdir.ravel()[self._edge] == SEA]]] = Kind.OUTER_SEA
        kind[flat[self.starts[0]]] = Kind.SHARED_SEA
        kind[0] = Kind.LAND
        kinds = kind[water]
        kinds.ravel()[outlets] += 1
        return kinds

    def openings(self, mouths: Ints) -> tuple[Ints, Floats]:
        """Where each mouth meets a sea, and the km to there; -1 and infinity if the network has none.

        That is the mouth itself, unless it lies inland or in a lake.
        """
        cells, km = mouths.copy(), np.zeros(len(mouths))
        inland = self.kinds.ravel()[mouths] < Kind.SHARED_SEA
        if inland.any():
            seas = self.kinds >= Kind.SHARED_SEA
            margin = np.flatnonzero(seas & beside(~seas))
            chords, found = self.tree_of(margin).query(unit_vectors(*self.network.position(mouths[inland])))
            cells[inland] = np.append(margin, -1)[found]
            km[inland] = np.where(np.isfinite(chords), arc_km(chords), np.inf)
        return cells, km

    def is_shared(self, cells: Ints) -> Bools:
        """Whether each cell's water holds a cell of the ocean."""
        return np.isin(self.kinds.ravel()[cells], (Kind.SHARED_SEA, Kind.SHARED_SEA + 1))

    def tree_of(self, cells: Ints) -> KDTree:
        """A k-d tree of these cells' centres on the unit sphere."""
        return KDTree(unit_vectors(*self.network.centre(cells)), balanced_tree=False, compact_nodes=False)
