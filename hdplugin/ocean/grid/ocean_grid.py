"""The ocean model's grid."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...errors import HdPluginError
from ...sphere import arc_km, distance_km, unit_vectors, wrap_longitude

WATER_DENSITY = 1000.0  # kg m-3, as NEMO and MOM6 take it for runoff

# A global grid goes round the tropics, and reaches well into both hemispheres.
_TROPICS = 35.0  # degrees
_WIDEST_GAP = 60.0  # degrees of longitude; a mesh has no cells in Africa
_LEAST_SPAN = 100.0  # degrees of latitude
_SAMPLE = 20_000  # cells

_LARGEST_AREA = 1e15  # m2; more than the globe has, and so a fill value


@dataclass(frozen=True, eq=False)
class Mesh:
    """How the cells of an unstructured grid touch."""

    edges: Ints  # (edge, 2): pairs of neighbouring cells; none if the file does not tell
    rim: Bools  # (cell,): on the mesh's boundary, which is coast in a mesh without land cells


@dataclass(frozen=True, eq=False)
class OceanGrid:
    """All fields have the layout of the ocean's file: (y, x), or (cell,). Cells are flat C-order indices from 0.

    ``mirrors`` lists halo and north-fold copies as rows of (copy, owner). Water goes to the owner and is counted
    there; a copy that the file marks as sea shows the same value.
    """

    path: Path
    lon: Floats  # degrees; NaN on land where the file has no position
    lat: Floats
    sea: Bools | None = None  # None: unknown, as with HD's coupling file alone
    area: Floats | None = None  # m2; None if the file has none and the run needs none
    mirrors: Ints = field(default_factory=lambda: np.empty((0, 2), dtype=np.int64))
    periodic: bool = False  # the last column touches the first
    folded: bool = False  # the last row touches itself reversed, without copies
    mesh: Mesh | None = None  # None on a structured grid
    unmarked: Bools | None = None  # neither 0 nor 1 in a mask of those; HD's search takes them for neither land nor sea
    idle: Bools | None = None  # cells that the model does not compute, sea or not: no water may go there
    levels: int = 0  # vertical levels, where the file tells
    files: tuple[Path, ...] = ()  # all that were read, such as a mask beside the grid
    # As the release before read it, which knew less of where models compute; None if the same. It may have its own.
    former: OceanGrid | None = field(default=None, compare=False)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.lon.shape

    def position(self, cells: Ints) -> tuple[Floats, Floats]:
        """Longitude and latitude of cell centres."""
        return self.lon.ravel()[cells], self.lat.ravel()[cells]

    @cached_property
    def is_global(self) -> bool:
        """Whether the grid covers the globe, though perhaps not its poles."""
        lon, lat = self.position(np.arange(0, self.lon.size, self.lon.size // _SAMPLE | 1))
        tropical = np.sort(lon[np.abs(lat) <= _TROPICS] % 360)
        if len(tropical) == 0 or np.nanmax(lat) - np.nanmin(lat) < _LEAST_SPAN:
            return False
        return bool(np.diff(tropical, append=tropical[0] + 360).max() <= _WIDEST_GAP)

    def cell_km(self, cells: Ints) -> Floats:
        """The size of ``cells``: the distance to the farthest neighbour across an edge, or 0 without one."""
        if self.mesh is not None:
            return self._mesh_cell_km[cells]
        distinct, which = np.unique(cells, return_inverse=True)
        rows, columns = self.shape
        row, column = np.divmod(distinct, columns)
        # The nearer of the two neighbours in each direction, since a grid may jump at a seam or on land.
        size = np.zeros(len(distinct))
        for index, count, stride in ((row, rows, columns), (column, columns, 1)):
            before = np.where(index > 0, distinct - stride, distinct + stride)
            after = np.where(index < count - 1, distinct + stride, distinct - stride)
            if count > 1:
                km = [distance_km(*self.position(distinct), *self.position(other)) for other in (before, after)]
                size = np.fmax(size, np.fmin(*km))
        return size[which]

    @cached_property
    def _mesh_cell_km(self) -> Floats:
        assert self.mesh is not None
        points = unit_vectors(self.lon.ravel(), self.lat.ravel())
        edges = self.mesh.edges
        if len(edges) == 0 and len(points) > 1:
            from scipy.spatial import KDTree  # slow to import

            points = np.nan_to_num(points)
            return arc_km(KDTree(points).query(points, k=2)[0][:, 1])
        size = np.zeros(len(points))
        km = arc_km(np.linalg.norm(points[edges[:, 0]] - points[edges[:, 1]], axis=1))
        np.fmax.at(size, edges, km[:, None])
        return size

    def describe(self, cell: int) -> str:
        """Name a cell in a message."""
        index = ", ".join(str(i) for i in np.unravel_index(cell, self.shape))
        return f"ocean cell [{index}] (counted from 0; lon {self.lon.flat[cell]:.3f}, lat {self.lat.flat[cell]:.3f})"

    def in_box(self, lon: Floats, lat: Floats, margin: float) -> Bools:
        """Whether points lie in the bounding box of all centres, in -180..180 and widened by ``margin`` degrees."""
        inside = np.ones(len(lon), dtype=bool)
        for points, centres in ((wrap_longitude(lon), wrap_longitude(self.lon)), (lat, self.lat)):
            inside &= (points >= np.nanmin(centres) - margin) & (points <= np.nanmax(centres) + margin)
        return inside

    def outer_edges(self) -> list[tuple[Ints, int]]:
        """The cells of each edge that joins no other, and the step in index that leads inward. A mesh has none."""
        if self.mesh is not None or len(self.shape) != 2:
            return []
        rows, columns = self.shape
        copies = self.mirrors[:, 0]
        edges: list[tuple[Ints, int]] = []
        if rows > 1:
            edges.append((np.arange(columns), columns))
            if not (self.folded or (copies >= (rows - 1) * columns).sum() > 2):
                edges.append((np.arange(columns) + (rows - 1) * columns, -columns))
        if columns > 1 and not (self.periodic or np.isin(copies % columns, (0, columns - 1)).any()):
            edges += [(np.arange(rows) * columns, 1), (np.arange(rows) * columns + columns - 1, -1)]
        return edges

    def owner(self, cells: Ints) -> Ints:
        """``cells`` with each copy replaced by its owner."""
        if len(self.mirrors) == 0:
            return cells
        owners = np.arange(self.lon.size, dtype=np.int32)
        owners[self.mirrors[:, 0]] = self.mirrors[:, 1]
        return owners[cells]

    def shown_cells(self, targets: Ints) -> tuple[Ints, Ints]:
        """The ascending ``targets`` followed by their copies, and for each the position of its target."""
        copies, owners = self.mirrors[np.isin(self.mirrors[:, 1], targets)].T
        wet = self.sea.ravel()[copies] if self.sea is not None else slice(None)
        numbers = np.concatenate([np.arange(len(targets)), np.searchsorted(targets, owners[wet])])
        return np.concatenate([targets, copies[wet]]), numbers

    def require_sea(self, purpose: str) -> Bools:
        """The mask, which ``purpose`` cannot do without."""
        if self.sea is None:
            raise HdPluginError(f"{self.path}: holds no land-sea mask, which {purpose} needs. Set ocean.grid as well.")
        return self.sea

    def areas(self, cells: Ints) -> Floats:
        """The areas of ``cells`` in m2, which must be usable."""
        remedy = "Set ocean.grid to a file with the model's cell areas."
        if self.area is None:
            raise HdPluginError(
                f"{self.path}: has no cell areas, nor corners or rows to derive them from, but flux units, "
                f"spreading and a cap need them. {remedy}"
            )
        areas = self.area.ravel()[cells]
        usable = (areas > 0) & (areas < _LARGEST_AREA)
        bad = np.flatnonzero(~usable)
        if len(bad):
            raise HdPluginError(
                f"{self.path}: the area of {self.describe(cells[bad[0]])} is {areas[bad[0]]:g} m2, "
                f"but it is to receive water. {remedy}"
            )
        return areas


def border(shape: tuple[int, ...]) -> Bools:
    """The outermost rows and columns."""
    outer = np.ones(shape, dtype=bool)
    outer[1:-1, 1:-1] = False
    return outer
