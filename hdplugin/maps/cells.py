"""The shapes of a grid's cells, and the outline of a set of them. Cells are flat indices from 0."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from scipy import ndimage, sparse
from scipy.spatial import KDTree

from ..arrays import Bools, Floats, Ints
from ..ocean.grid.ocean_grid import OceanGrid
from ..sphere import unit_vectors
from .lines import Area, chains, traced
from .projection import Projection

Position = Callable[[Ints], tuple[Floats, Floats]]  # from cells to their longitudes and latitudes
_Centres = Callable[[Ints, Ints], Floats]  # from rows and columns to unit vectors (cell, 3), which are NaN if unknown

_AT_POLE = 89.99  # degrees; beyond it, a corner's longitude means nothing
_SAME_CORNER = 1e-7  # of the Earth's radius: under a metre
_LONE_CELL = 1e-3  # of the Earth's radius: the width of a cell that has no neighbour to measure by


class Shapes(ABC):
    """Polygons that share numbered corners. Each is a cell of the grid, but in `Triangles`."""

    def __init__(self, position: Position, projection: Projection) -> None:
        self.position = position
        self.projection = projection

    @abstractmethod
    def corners(self, polygons: Ints) -> Ints:
        """The numbers of their corners in turn, (polygon, corner)."""

    @abstractmethod
    def corner_vectors(self, corners: Ints) -> Floats:
        """Where these corners lie, as vectors (corner, 3) from the Earth's centre."""

    def polygons_of(self, cells: Bools) -> Ints:
        """The polygons that show the marked cells."""
        return np.flatnonzero(cells)

    def centres(self, polygons: Ints) -> Floats:
        return self.projection.points(*self.position(polygons))

    def points(self, polygons: Ints) -> Floats:
        """Their corners on the map, (polygon, corner, 2). None is torn by the map's edge."""
        corners = self.corners(polygons)
        distinct, places = np.unique(corners, return_inverse=True)
        lon, lat = _degrees(self.corner_vectors(distinct))
        points = self.projection.points(lon, lat)[places.reshape(corners.shape)]
        if not self.projection.pole:
            _meridians_to_pole(points)
        return self.projection.beside(points, self.centres(polygons)[:, None])

    def cell_points(self, cells: Ints) -> tuple[Floats, Ints]:
        """Polygons (polygon, corner, 2) that cover ``cells``, and for each its place among those."""
        return self.points(cells), np.arange(len(cells))

    def area(self, cells: Bools) -> Area:
        """The outline of the marked cells: those of their sides that no two of them share."""
        polygons, sides, is_coast = self.open_sides(cells)
        distinct, places = np.unique(polygons, return_inverse=True)
        points, corners = self.points(distinct), self.corners(distinct)
        both_ends = np.column_stack([sides, (sides + 1) % corners.shape[1]])
        segments = points[places[:, None], both_ends]
        starts, ends = corners[places[:, None], both_ends].T
        rings = traced(segments, chains(starts, ends), jump=True)
        coast = traced(segments[is_coast], chains(starts[is_coast], ends[is_coast]))
        return Area(rings, coast)

    @abstractmethod
    def open_sides(self, cells: Bools) -> tuple[Ints, Ints, Bools]:
        """For each side of the outline: its polygon, the corner of it where it starts, and whether it is a coast.

        The outline also runs along either side of the map's edge.
        """

    def _torn(self, polygons: Ints, neighbours: Ints) -> Bools:
        """Whether the map's edge runs between two polygons."""
        if self.projection.pole:
            return np.zeros(len(polygons), dtype=bool)
        return np.abs(self.centres(polygons)[:, 0] - self.centres(neighbours)[:, 0]) > 180


class Quadrilaterals(Shapes):
    """Cells in rows and columns. A corner lies amid its four centres."""

    _ACROSS = ((-1, 0), (0, 1), (1, 0), (0, -1))  # rows and columns to the cell beyond each side

    def __init__(self, shape: tuple[int, ...], position: Position, projection: Projection) -> None:
        super().__init__(position, projection)
        self.rows, self.columns = shape

    def corners(self, polygons: Ints) -> Ints:
        first = polygons + polygons // self.columns
        return first[:, None] + np.array([0, 1, self.columns + 2, self.columns + 1])

    def corner_vectors(self, corners: Ints) -> Floats:
        rows, columns = np.divmod(corners, self.columns + 1)
        centres = _continued(_continued(self._centre_vectors, down=1, right=0), down=0, right=1)
        return np.nansum([centres(rows - up, columns - left) for up in (0, 1) for left in (0, 1)], axis=0)

    def _centre_vectors(self, rows: Ints, columns: Ints) -> Floats:
        on_grid = self._on_grid(rows, columns)
        vectors = np.full((len(rows), 3), np.nan)
        vectors[on_grid] = unit_vectors(*self.position(rows[on_grid] * self.columns + columns[on_grid]))
        return vectors

    def _on_grid(self, rows: Ints, columns: Ints) -> Bools:
        return (rows >= 0) & (rows < self.rows) & (columns >= 0) & (columns < self.columns)

    def open_sides(self, cells: Bools) -> tuple[Ints, Ints, Bools]:
        marked = cells.reshape(self.rows, self.columns)
        padded = np.pad(marked, 1)
        near_edge = self._near_map_edge(marked)
        found = []
        for side, (down, right) in enumerate(self._ACROSS):
            beyond = padded[1 + down : 1 + down + self.rows, 1 + right : 1 + right + self.columns]
            bare = np.flatnonzero(marked & ~beyond)
            is_coast = self._on_grid(bare // self.columns + down, bare % self.columns + right)
            inner = np.flatnonzero(near_edge & beyond)
            torn = inner[self._torn(inner, inner + down * self.columns + right)]
            polygons = np.append(bare, torn)
            found.append((polygons, np.full(len(polygons), side), np.append(is_coast, np.zeros(len(torn), dtype=bool))))
        polygons, sides, is_coast = map(np.concatenate, zip(*found, strict=True))
        return polygons, sides, is_coast

    def _near_map_edge(self, marked: Bools) -> Bools:
        """The marked cells where the map's two halves meet, which is at its edge or in its middle."""
        in_east = np.zeros(marked.shape, dtype=bool)
        in_east[marked] = (self.position(np.flatnonzero(marked))[0] - self.projection.middle + 180) % 360 > 180
        return marked & ndimage.binary_dilation(in_east) & ndimage.binary_dilation(marked & ~in_east)

    def edge(self) -> Floats:
        """The grid's outer edge as one line."""
        width = self.columns + 1
        along, up = np.arange(self.columns), np.arange(self.rows) * width
        last = self.rows * width + self.columns
        corners = np.concatenate([along, self.columns + up, last - along, self.rows * width - up, [0]])
        vectors = self.corner_vectors(corners)
        vectors[~vectors.any(axis=1)] = np.nan
        points = self.projection.points(*_degrees(vectors))
        segments = np.stack([points[:-1], self.projection.beside(points[1:], points[:-1])], axis=1)
        return traced(segments, np.append(np.arange(len(segments)), -1))


class Polygons(Shapes):
    """The cells of an unstructured grid. ``corners`` (cell, corner) number the ``vectors`` (number, 3)."""

    def __init__(self, corners: Ints, vectors: Floats, position: Position, projection: Projection) -> None:
        super().__init__(position, projection)
        middles = vectors[corners].sum(axis=1)
        spokes = vectors[corners] - vectors[corners[:, :1]]
        clockwise = (np.cross(spokes[:, :-1], spokes[:, 1:]).sum(axis=1) * middles).sum(axis=1) < 0
        self._corners = np.where(clockwise[:, None], corners[:, ::-1], corners)
        self._vectors = vectors

    def corners(self, polygons: Ints) -> Ints:
        return self._corners[polygons]

    def corner_vectors(self, corners: Ints) -> Floats:
        return self._vectors[corners]

    def open_sides(self, cells: Bools) -> tuple[Ints, Ints, Bools]:
        shown = self.polygons_of(cells)
        starts = self.corners(shown)
        ends = np.roll(starts, -1, axis=1)
        rows, sides = np.nonzero(starts != ends)  # repeated corners pad a polygon
        keys = (np.minimum(starts, ends) * len(self._vectors) + np.maximum(starts, ends))[rows, sides]
        order = np.argsort(keys)
        polygons, sides = shown[rows[order]], sides[order]
        shared = np.flatnonzero(np.diff(keys[order]) == 0)  # with the next side
        hidden = shared[~self._torn(polygons[shared], polygons[shared + 1])]
        is_coast, is_open = np.ones((2, len(sides)), dtype=bool)
        is_coast[shared] = is_coast[shared + 1] = False
        is_open[hidden] = is_open[hidden + 1] = False
        return polygons[is_open], sides[is_open], is_coast[is_open]


class Triangles(Polygons):
    """A mesh whose cells are the nodes of its triangles, as in FESOM."""

    def __init__(self, ocean: OceanGrid, edges: Ints, projection: Projection) -> None:
        nodes = unit_vectors(ocean.lon, ocean.lat)
        low, high = np.sort(edges, axis=1).T
        to_higher = sparse.csr_array((np.ones(len(low), dtype=np.int8), (low, high)), shape=(len(nodes),) * 2)
        edge, third = to_higher[low].multiply(to_higher[high]).nonzero()
        triangles = np.column_stack([low[edge], high[edge], third]).astype(np.int64)
        lon, lat = _degrees(nodes[triangles].sum(axis=1))
        super().__init__(triangles, nodes, lambda polygons: (lon[polygons], lat[polygons]), projection)

    def polygons_of(self, cells: Bools) -> Ints:
        return np.flatnonzero(cells[self._corners].any(axis=1))

    def cell_points(self, cells: Ints) -> tuple[Floats, Ints]:
        """A node has a third of each triangle around it."""
        place = np.full(len(self._vectors), -1)
        place[cells] = np.arange(len(cells))
        triangles, corner = np.nonzero(place[self._corners] >= 0)
        points = self.points(triangles)
        node, after, before = (points[np.arange(len(points)), (corner + step) % 3] for step in range(3))
        thirds = np.stack([node, (node + after) / 2, points.mean(axis=1), (node + before) / 2], axis=1)
        return thirds, place[self._corners[triangles, corner]]


def ocean_shapes(ocean: OceanGrid, corners: tuple[Floats, Floats] | None, projection: Projection) -> Shapes:
    """The shapes of any ocean grid. ``corners`` are the longitudes and latitudes (cell, corner) that its file gives."""
    if ocean.mesh is None and len(ocean.shape) == 2 and min(ocean.shape) > 1:
        return Quadrilaterals(ocean.shape, ocean.position, projection)
    if corners is None and ocean.mesh is not None and len(ocean.mesh.edges):
        return Triangles(ocean, ocean.mesh.edges, projection)
    vectors = _squares(ocean) if corners is None else unit_vectors(*corners)
    vectors = np.nan_to_num(vectors).reshape(-1, 3)
    rounded = np.rint(vectors / _SAME_CORNER).astype(np.int32)
    _, first, numbers = np.unique(rounded.view("V12"), return_index=True, return_inverse=True)
    return Polygons(numbers.reshape(ocean.lon.size, -1), vectors[first], ocean.position, projection)


def _continued(centres: _Centres, down: int, right: int) -> _Centres:
    """``centres``, continued by one cell either way along a direction where the grid ends or has no position."""

    def continued(rows: Ints, columns: Ints) -> Floats:
        vectors = centres(rows, columns)
        for way in (1, -1):
            missing = np.flatnonzero(np.isnan(vectors[:, 0]))
            near = centres(rows[missing] + way * down, columns[missing] + way * right)
            far = centres(rows[missing] + 2 * way * down, columns[missing] + 2 * way * right)
            vectors[missing] = 2 * (near * far).sum(axis=1, keepdims=True) * near - far  # far, mirrored in near
        return vectors

    return continued


def _meridians_to_pole(points: Floats) -> None:
    """Give each corner at a pole the longitude of the corner beside it. ``points`` are (polygon, corner, 2)."""
    at_pole = np.abs(points[..., 1]) > _AT_POLE
    for step in (1, -1):
        takes = at_pole & ~np.roll(at_pole, step, axis=1)
        points[takes, 0] = np.roll(points[..., 0], step, axis=1)[takes]


def _squares(ocean: OceanGrid) -> Floats:
    """Corners (cell, 4, 3) for a grid that gives only centres: each square reaches half-way to the nearest centre."""
    lon = np.radians(ocean.lon.ravel())
    centres = np.nan_to_num(unit_vectors(ocean.lon.ravel(), ocean.lat.ravel()))
    spacing = np.nan_to_num(KDTree(centres).query(centres, k=2)[0][:, 1], posinf=_LONE_CELL)
    east = np.column_stack([-np.sin(lon), np.cos(lon), np.zeros(len(lon))])
    north = np.cross(centres, east)
    diagonals = np.stack([-east - north, east - north, east + north, north - east], axis=1)
    return centres[:, None] + diagonals * spacing[:, None, None] / 2


def _degrees(vectors: Floats) -> tuple[Floats, Floats]:
    x, y, z = vectors.T
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))
