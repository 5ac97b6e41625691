"""The ocean's side of the search: its ponds, and the few rows of cells along its shore."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from ...arrays import Bools, Floats, Ints, positions
from ...sphere import arc_km, chord, unit_vectors
from ..search import around_sample, nearest, tree_of
from ..water import Water, rings

# A closed water is a pond if it is small in area, or has few cells and is not the size of a sea.
POND_KM2 = 1_000.0
POND_CELLS = 10
SEA_KM2 = 100_000.0  # a coarse ocean has the Caspian or the Red Sea in a few cells
_POND_SHARE = 0.1  # of the largest water's cells; a model of two small lagoons has no pond

_EDGE_ROWS = 2  # an open boundary lies in these, as some models mask the outermost
_OPEN_KM = 8.0  # water at the edge that is narrower than this, or than two cells, is an inlet and no open boundary
_ISTHMUS_CELLS = 3.5  # the widest land between two seas that may confuse them
_ROUNDING = 1e-9
_FEW = 9  # cells: one and its neighbours
_SAMPLE = 100  # cells
_LEAF = 64  # cells: the tree of the shore is built for few queries
_WALKS = 5_000  # made at once


def sample_of(cells: Ints) -> Ints:
    """A few of ``cells``, evenly taken, which tell the size of all."""
    return cells[:: len(cells) // _SAMPLE + 1]


def is_small(cells: Ints, cell_km2: Floats | float) -> Bools:
    """Whether waters of so many cells of that area are too small to be seas."""
    km2 = cells * cell_km2
    return (km2 < POND_KM2) | ((cells < POND_CELLS) & (km2 < SEA_KM2))


def find_ponds(water: Water) -> Bools:
    """The cells of small closed waters, flat. A river would raise their level for ever."""
    ocean = water.ocean
    ponds = np.zeros(ocean.lon.size, dtype=bool)
    if ocean.mesh is not None and len(ocean.mesh.edges) == 0:
        return ponds
    cells = np.flatnonzero(water.usable)
    body = water.number_bodies()[cells]
    counts = np.bincount(body)
    lesser = (counts > 0) & (counts < _POND_SHARE * counts.max())
    if not lesser.any():
        return ponds

    cells, body = cells[lesser[body]], body[lesser[body]]
    sample = np.zeros(len(counts), dtype=np.int64)
    sample[body] = cells
    small = lesser.copy()
    small[lesser] = is_small(counts[lesser], ocean.cell_km(sample[lesser]) ** 2)
    open_to_outside = np.bincount(body, _at_edge(water)[cells], len(counts)) > 0
    small &= ~open_to_outside | (counts < POND_CELLS)
    ponds[cells[small[body]]] = True
    return ponds


def _at_edge(water: Water) -> Bools:
    at_edge = np.zeros(water.ocean.lon.size, dtype=bool)
    for cells, inward in water.ocean.outer_edges():
        for row in range(_EDGE_ROWS):
            at_edge[(cells + row * inward).clip(0, len(at_edge) - 1)] = True
    return at_edge


class Shore:
    """The cells by which a river can reach the ocean, whose masks are flat.

    The first row touches land, a cell that takes no water, or the grid's edge. Ways end in the first two rows, since
    the first may lie wholly on the river network's land. The third marks the open ocean.
    """

    def __init__(self, water: Water, open_water: Bools, coast: Ints) -> None:
        """``open_water`` may take rivers, and ``coast`` lists those of its cells that do by preference."""
        self.ocean = water.ocean
        self.open_water = open_water & np.isfinite(self.ocean.lat).ravel()
        self.coast = coast
        self.ponds = np.flatnonzero(water.usable & ~open_water)
        self._water = water
        self._is_coast = np.zeros_like(open_water)
        self._is_coast[coast] = True

        first = self.open_water & (water.touching(~open_water) | water.coast() | _at_edge(water))
        if not first.any():  # a globe without land
            first = self.open_water
        self._two_rows = first | (self.open_water & water.touching(first))
        three_rows = self._two_rows | (self.open_water & water.touching(self._two_rows))
        land = ~open_water & water.touching(first) & np.isfinite(self.ocean.lat).ravel()
        self._is_first = first
        self.ends = np.flatnonzero(self._two_rows)
        self.in_first_row = first[self.ends]
        self.land = np.flatnonzero(land & ~water.wet)  # only what touches the first row
        self._cells = np.flatnonzero(three_rows | land)
        centres = unit_vectors(*self.ocean.position(self._cells))
        self._tree = KDTree(centres, _LEAF, balanced_tree=False, compact_nodes=False)

    @cached_property
    def graph(self) -> sparse.csr_array:
        """Which of the `ends` touch; none in a mesh that does not tell."""
        if self.ocean.mesh is not None and len(self.ocean.mesh.edges) == 0:
            return sparse.csr_array((self.ocean.lon.size,) * 2, dtype=bool)
        return self._water.graph_of(self._two_rows)

    @cached_property
    def usual_cell_km(self) -> float:
        """The median size of the shore's cells."""
        return float(np.median(self.ocean.cell_km(sample_of(self.ends))))

    def nearest_end(self, points: Floats) -> tuple[Ints, Floats]:
        """The nearest of the `ends` to each point, and the distance to its centre in km."""
        return self._nearest_of(self._two_rows, points)

    def nearest_in_first_row(self, points: Floats) -> tuple[Ints, Floats]:
        """The same for the first row."""
        return self._nearest_of(self._is_first, points)

    def _nearest_of(self, chosen: Bools, points: Floats) -> tuple[Ints, Floats]:
        """It is nearly always one of the shore's nearest few cells, which spares a tree of the ``chosen`` ones."""
        ranks = list(range(1, min(_FEW, len(self._cells)) + 1))
        chords, found = self._tree.query(points, k=ranks)
        first = np.arange(len(points)), chosen[self._cells[found]].argmax(axis=1)
        cells, km = self._cells[found[first]], arc_km(chords[first])
        missed = ~chosen[cells]
        if missed.any():
            cells[missed], km[missed] = nearest(self.ocean, np.flatnonzero(chosen), points[missed])
        return cells, km

    def _cell_near(self, points: Floats) -> Ints:
        return self._cells[self._tree.query(points)[1]]

    def lies_within(self, points: Floats, km: float) -> Bools:
        """Whether each point (a unit vector) is at most ``km`` from a cell of the shore."""
        return np.isfinite(self._tree.query(points, distance_upper_bound=float(chord(km)))[0])

    def off_the_coast(self, points: Floats) -> Bools:
        """Whether each point within the grid lies in a wet cell that is not coastal."""
        cells = self._cell_near(points)
        return self.open_water[cells] & ~self._is_coast[cells]

    def in_open_ocean(self, points: Floats, ends: Ints) -> Bools:
        """Whether each point lies so far out that every way to it has passed one of the ascending ``ends``."""
        cells = self._cell_near(points)
        return self.open_water[cells] & (positions(ends, cells) < 0)

    def touching(self, cells: Ints) -> Bools:
        """The mask of the cells that share an edge with one of ``cells``."""
        marked = np.zeros_like(self.open_water)
        marked[cells] = True
        return self._water.touching(marked)

    def cell_holding(self, points: Floats, sample_cells: Ints) -> tuple[Ints, Floats]:
        """For points `off_the_coast`, the nearest cell of open water and the km to it. `locate` gives the samples."""
        nearby = self.open_water & around_sample(self.ocean, sample_cells)  # a tree of a whole ocean is slow to build
        nearby[self._cell_near(points)] = True  # these are open water, so that there is always some
        return nearest(self.ocean, np.flatnonzero(nearby), points)

    def at_open_boundary(self, cells: Ints) -> Bools:
        """Whether each cell lies where the grid's edge cuts through wide water."""
        edge = self._wet_edge
        if len(edge) == 0 or len(cells) == 0:
            return np.zeros(len(cells), dtype=bool)
        size = self.ocean.cell_km(cells)
        reach = np.maximum(1.5 * _OPEN_KM, 2.5 * size)
        width = size * tree_of(self.ocean, edge).query_ball_point(
            unit_vectors(*self.ocean.position(cells)), chord(reach), return_length=True
        )
        return np.asarray(width >= np.maximum(_OPEN_KM, 2 * size))

    @cached_property
    def _wet_edge(self) -> Ints:
        """The outermost cells that are wet, or have a wet one just within."""
        wet, last = self._water.wet, self.ocean.lon.size - 1
        found = [np.empty(0, dtype=np.int64)]
        for cells, inward in self.ocean.outer_edges():
            found.append(cells[wet[cells] | wet[(cells + inward).clip(0, last)]])
        edge = np.concatenate(found)
        return edge[np.isfinite(self.ocean.lat.ravel()[edge])]

    def at_isthmus(self, cells: Ints) -> Bools:
        """Whether each of these `ends` has another near it, to which water leads only far round or not at all."""
        ocean = self.ocean
        if len(cells) == 0 or self.graph.nnz == 0:
            return np.zeros(len(cells), dtype=bool)
        centres = unit_vectors(*ocean.position(cells))
        near_km = _ISTHMUS_CELLS * ocean.cell_km(cells)

        def km_from(walk: Ints, cell: Ints) -> Floats:
            return arc_km(np.linalg.norm(unit_vectors(*ocean.position(cell)) - centres[walk], axis=1))

        owners = self.ends[ocean.owner(self.ends) == self.ends]
        unreached = tree_of(ocean, owners).query_ball_point(centres, chord(near_km), return_length=True)
        walks = rings(self.graph, ocean.owner(cells), lambda walk, cell: km_from(walk, cell) <= 2 * near_km[walk])
        for walk, cell in walks:
            near = km_from(walk, cell) <= near_km[walk] * (1 + _ROUNDING)
            unreached -= np.bincount(walk[near], minlength=len(cells))
        return np.asarray(unreached > 0)

    def settle(self, ends: Ints, preferred: Ints, reach_km: Floats) -> Ints:
        """The entry cell for each way that stops at one of ``ends``.

        That is its ``preferred`` cell if water within ``reach_km`` of the end joins the two. Else it is the first
        coastal cell in that water, or failing that, the end itself.
        """
        ocean = self.ocean
        entry = ocean.owner(ends).copy()
        preferred = ocean.owner(preferred)
        differing = np.flatnonzero(entry != preferred)
        if len(differing) == 0:
            return entry
        for first in range(0, len(differing), _WALKS):
            some = differing[first : first + _WALKS]
            entry[some] = self._walk(entry[some], preferred[some], reach_km[some])
        return entry

    def _walk(self, ends: Ints, preferred: Ints, reach_km: Floats) -> Ints:
        centres = unit_vectors(*self.ocean.position(ends))
        entry = ends.copy()
        on_coast = np.zeros(len(ends), dtype=bool)
        done = np.zeros(len(ends), dtype=bool)

        def may_go(walk: Ints, cell: Ints) -> Bools:
            offset = unit_vectors(*self.ocean.position(cell)) - centres[walk]
            return ~done[walk] & (arc_km(np.linalg.norm(offset, axis=1)) <= reach_km[walk])

        for walk, cell in rings(self.graph, ends, may_go):
            first_coast = self._is_coast[cell] & ~on_coast[walk]
            entry[walk[first_coast]] = cell[first_coast]
            on_coast[walk[first_coast]] = True
            done[walk[cell == preferred[walk]]] = True
        return np.where(done, preferred, entry)
