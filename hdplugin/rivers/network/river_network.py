"""The river model's cells, and the cell that each drains into."""

import hashlib
import math
import re
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...arrays import Bools, Floats, Ints, positions
from ...sphere import EARTH_RADIUS_KM, wrap_longitude
from .plane import Plane, mapped_areas, nearest_cells, nearest_listed

# What ``fdir`` says of a cell. All codes above `MOUTH` are land.
SEA, MOUTH, SINK = -1, 0, 5
DIRECTIONS = (1, 2, 3, 4, 6, 7, 8, 9)  # it drains into a neighbour, as on a keypad with 8 for north
LINKED = 10  # it drains into the cell that ``drains_to`` names

NO_CELL = -1
_CODES = 16  # the length of a table by code; `SEA` indexes its last entry
_UNEVEN = 1.25  # the widest step of an axis over its narrowest; rounded and Gaussian coordinates stay below


@dataclass(frozen=True, eq=False)
class RiverNetwork:
    """Cells that each drain into one other cell, or end a river. `downstream` tells which.

    Cells are flat C-order indices from 0 into ``fdir``, which keeps the file's order. ``drains_to`` can state any
    network. Where all cells drain into a neighbour, the D8 codes in ``fdir`` state it alone, in a byte for each cell.

    ================================ ========== ====================
    layout                           ``fdir``   ``lon`` and ``lat``
    ================================ ========== ====================
    plain grid                       (lat, lon) (lon,) and (lat,)
    projected, rotated or other grid (y, x)     (y, x)
    list of cells, or of mouths      (cell,)    (cell,)
    ================================ ========== ====================
    """

    path: Path
    lon: Floats  # of the centres, in degrees
    lat: Floats
    fdir: NDArray[np.int8]
    names: tuple[str, ...] = ()  # of a list's mouths
    plane: Plane | None = None  # the axes of a grid that is not plain
    land_mouths: bool = False  # a mouth is its river's last land cell; in HD it is a sea cell
    # Mouths that are sinks without the rule for estuaries and without overrides, as stored files may have them:
    new_mouths: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    runoff: bool = False  # nothing is routed: the mouths are the wet cells of a runoff flux
    mouth_area: Floats | None = None  # (mouth,) in m2, where such a file gives cell areas
    # By the cell of a mouth or sink, from `river.names` or from gauges. Only labels, so `add_names` may fill them late.
    river_names: dict[int, str] = field(default_factory=dict)
    drains_to: Ints | None = None  # flat; `NO_CELL` unless the cell is `LINKED`
    catchment_area: Floats | None = None  # flat, in m2: the land that a cell stands for, where the model states it
    outlet_points: tuple[Floats, Floats] | None = None  # flat lon and lat at which the river leaves that land
    runoff_at_sea: bool = False  # sea cells get runoff though the mouths are land, as in MOSART

    @property
    def shape(self) -> tuple[int, ...]:
        return self.fdir.shape

    @property
    def gridded(self) -> bool:
        """Whether the cells are rows and columns, and not a list."""
        return self.fdir.ndim == 2

    @property
    def projected(self) -> bool:
        """Whether it is a grid whose axes are not longitude and latitude."""
        return self.plane is not None

    @property
    def only_mouths(self) -> bool:
        """Whether it is a list of mouths, without the rivers' other cells."""
        return not self.gridded and self.drains_to is None

    @property
    def routed(self) -> bool:
        """Whether cells drain into each other, so that there are upstream areas."""
        return not (self.only_mouths or self.runoff)

    @cached_property
    def mouths(self) -> Ints:
        """Mouth cells, ascending. A mouth's number is its position here."""
        return np.flatnonzero(self.fdir == MOUTH)

    @cached_property
    def sinks(self) -> Ints:
        """Sink cells, ascending."""
        return np.flatnonzero(self.fdir == SINK)

    @property
    def land(self) -> Bools:
        """The cells whose runoff the rivers carry, in the shape of ``fdir``."""
        return self.fdir > (SEA if self.land_mouths else MOUTH)

    @property
    def leaves_sea_empty(self) -> bool:
        """Whether the model is expected to put no water on its sea cells. HD and MOSART put some there."""
        return self.land_mouths and not self.runoff_at_sea

    @cached_property
    def fingerprint(self) -> str:
        """Identifies the shape, the mouths and the sinks, for files that belong to this network."""
        parts = (self.shape, self.mouths, [-1], self.sinks)
        return hashlib.sha256(np.concatenate(parts).astype("<i8").tobytes()).hexdigest()

    # Where the water goes

    def downstream(self, cells: Ints) -> Ints:
        """The cell that each drains into; `NO_CELL` for sea, mouths, sinks and flow that leaves the grid."""
        if self.drains_to is not None:
            return self.drains_to[cells]
        return self.neighbour(cells, self.fdir.ravel()[cells])

    def neighbour(self, cells: Ints, directions: ArrayLike) -> Ints:
        """The cell beside each of ``cells`` in one of `DIRECTIONS`, or in one each.

        It is `NO_CELL` for another code, off the grid, and in a list.
        """
        cells, codes = np.broadcast_arrays(cells, directions)
        if not self.gridded:
            return np.full(cells.shape, NO_CELL)
        width = self.shape[1]
        rows_ahead, columns_ahead, moves = self._steps
        off_the_grid = -self.fdir.size
        found = np.asarray(cells + np.where(moves, rows_ahead * width + columns_ahead, off_the_grid).take(codes))
        # A step in the flat index is fast, and right for all but the first and the last column.
        columns = cells - cells // width * width
        at_side = (columns == 0) | (columns == width - 1)
        found[at_side] = self._neighbour_by_row_and_column(cells[at_side], codes[at_side])
        found[(found < 0) | (found >= self.fdir.size)] = NO_CELL
        return found

    def _neighbour_by_row_and_column(self, cells: Ints, codes: Ints) -> Ints:
        height, width = self.shape
        rows_ahead, columns_ahead, moves = self._steps
        row = cells // width + rows_ahead[codes]
        column = cells % width + columns_ahead[codes]
        if self.circles_the_globe:
            column %= width
        on_grid = (row >= 0) & (row < height) & (column >= 0) & (column < width)
        return np.where(moves[codes] & on_grid, row * width + column, NO_CELL)

    @cached_property
    def _steps(self) -> tuple[Ints, Ints, Bools]:
        """For each code, how many rows and columns it leads ahead in the file's order, and whether it leads on."""
        codes = np.arange(_CODES)
        north = (codes - 1) // 3 - 1
        east = (codes - 1) % 3 - 1
        dx, dy = self.spacing
        rows_ahead = north if dy > 0 else -north
        columns_ahead = -east if dx < 0 else east
        return rows_ahead, columns_ahead, np.isin(codes, DIRECTIONS)

    # Where the cells are

    @property
    def axes(self) -> tuple[Floats, Floats]:
        """The centres of a grid's columns and rows, in the grid's own coordinates."""
        return (self.plane.x, self.plane.y) if self.plane else (self.lon, self.lat)

    @property
    def angular(self) -> bool:
        """Whether `axes` are degrees."""
        return self.plane is None or self.plane.rotated

    @cached_property
    def spacing(self) -> tuple[float, float]:
        """The step of `axes` from one column and one row to the next, signed; 0 if there is only one, and in a list."""
        if not self.gridded:
            return 0.0, 0.0
        x, y = self.axes
        dx = wrap_longitude(np.diff(x)) if self.angular else np.diff(x)
        return _mean_or_zero(dx), _mean_or_zero(np.diff(y))

    @property
    def circles_the_globe(self) -> bool:
        """Whether the last column of a grid lies beside its first."""
        step = abs(self.spacing[0])
        return self.angular and abs(step * self.shape[-1] - 360) < step / 2

    def centre(self, cells: Ints) -> tuple[Floats, Floats]:
        """Longitude and latitude of cell centres."""
        if self.projected or not self.gridded:
            return self.lon.ravel()[cells], self.lat.ravel()[cells]
        rows, columns = np.divmod(cells, len(self.lon))
        return self.lon[columns], self.lat[rows]

    def position(self, cells: Ints) -> tuple[Floats, Floats]:
        """Longitude and latitude to which the discharge of cells belongs: `outlet_points`, or else the centres."""
        if self.outlet_points is None:
            return self.centre(cells)
        lon, lat = self.outlet_points
        return lon[cells], lat[cells]

    def outlet_at(self, lon: Floats, lat: Floats) -> Ints:
        """The inverse of `position` for mouths and sinks, whose `outlet_points` may lie in other cells."""
        if self.outlet_points is None:
            return self.cell_at(lon, lat)
        outlets = np.concatenate([self.mouths, self.sinks])
        return np.append(outlets, NO_CELL)[nearest_listed(*self.position(outlets), None, lon, lat)]

    def cell_at(self, lon: ArrayLike, lat: ArrayLike) -> Ints:
        """The cell that holds each point; `NO_CELL` outside the network. The arguments broadcast."""
        if not self.gridded:
            return nearest_listed(self.lon, self.lat, self.catchment_area, *np.broadcast_arrays(lon, lat))
        if self.projected:
            return nearest_cells(self.lon, self.lat, *np.broadcast_arrays(lon, lat))
        dlon, dlat = self.spacing
        columns = _interval(np.unwrap(self.lon, period=360), lon, abs(dlon or dlat) or 1.0)
        rows = _interval(self.lat, lat, abs(dlat or dlon) or 1.0)
        return np.where((rows >= 0) & (columns >= 0), rows * len(self.lon) + columns, NO_CELL)

    # How large they are

    @property
    def cell_km(self) -> float:
        """The longer side of a cell where that is longest; 0 for a list of mouths."""
        if not self.gridded:
            return 0.0 if self.catchment_area is None else math.sqrt(self.catchment_area.max()) / 1e3
        dx, dy = map(abs, self.spacing)
        if self.angular:
            return math.radians(max(dx, dy)) * EARTH_RADIUS_KM
        sample = np.linspace(0, self.fdir.size - 1, 101).astype(np.int64)
        elongation = max(dx / dy, dy / dx)
        return math.sqrt(self.cell_area(sample).max() * elongation) / 1e3

    @cached_property
    def rows_of_equal_cells(self) -> bool:
        """Whether `row_area` gives the area of every cell."""
        if not (self.gridded and self.angular) or self.catchment_area is not None:
            return False
        return all(widths.max() < _UNEVEN * widths.min() for widths in map(_relative_widths, self.axes))

    def row_area(self) -> Floats:
        """Area of one cell of each row of an even grid in degrees, m2, shape (row,)."""
        dlon, dlat = map(abs, self.spacing)
        half = (dlat or dlon) / 2
        north = np.sin(np.radians(np.clip(self.axes[1] + half, -90, 90)))
        south = np.sin(np.radians(np.clip(self.axes[1] - half, -90, 90)))
        return (EARTH_RADIUS_KM * 1e3) ** 2 * math.radians(dlon or dlat) * (north - south)

    def cell_area(self, cells: Ints) -> Floats:
        """Areas in m2, as the file states them or else by the grid. A list of mouths has none."""
        if self.catchment_area is not None:
            return self.catchment_area[cells]
        areas = self._area_by_grid(cells)
        if self.mouth_area is None:
            return areas
        number = positions(self.mouths, cells)
        return np.where(number >= 0, self.mouth_area[number], areas)

    def _area_by_grid(self, cells: Ints) -> Floats:
        if not self.angular:
            return mapped_areas(self.lon, self.lat, cells)
        rows, columns = np.divmod(cells, self.shape[1])
        areas = self.row_area()[rows]
        if self.rows_of_equal_cells:
            return areas
        widths, heights = map(_relative_widths, self.axes)
        return areas * widths[columns] * heights[rows]

    # What they are called

    def add_names(self, names: dict[int, str]) -> None:
        """Name the rivers that end in these cells. A river that has a name keeps it."""
        for cell, name in names.items():
            if not self.name_of(cell):
                self.river_names[cell] = name

    def name_of(self, cell: int) -> str:
        """The name of the river that ends in ``cell``; empty if it has none."""
        listed = self.names[cell] if self.names else ""
        return self.river_names.get(int(cell), listed)

    def cells_named(self, name: str) -> list[int]:
        """The mouths and sinks that go by ``name`` in any letter case, ascending."""
        known = [*enumerate(self.names), *self.river_names.items()]
        return sorted({cell for cell, each in known if each.casefold() == name.casefold()})

    def describe(self, cell: int, indices: bool = False) -> str:
        """Name a cell in a message: ``Loire (lon -2.250, lat 47.250)``, or ``the mouth at lon -2.250, lat 47.250``.

        With ``indices``, and for a cell where no river ends, it also gives the cell's number, row and column.
        """
        lon, lat = self.position(np.array([cell]))
        place = f"lon {lon[0]:.3f}, lat {lat[0]:.3f}"
        name = re.sub(r"[\s\x00-\x1f\x7f-\x9f]+", " ", self.name_of(cell))  # one line, without terminal codes
        kind = {MOUTH: "mouth", SINK: "sink"}.get(int(self.fdir.flat[cell]))
        if self.only_mouths or (kind and not indices):
            return f"{name} ({place})" if name else f"the {kind} at {place}"
        counting = "counted from 0"
        if self.gridded:
            row, column = divmod(int(cell), self.shape[1])
            counting = f"row {row}, column {column}, {counting}"
        numbered = f"cell {cell} ({counting}; {place})"
        return f"{numbered}, where {name} ends" if name else numbered


def _mean_or_zero(steps: Floats) -> float:
    return float(steps.mean()) if len(steps) else 0.0


def _relative_widths(centres: Floats) -> Floats:
    """The width of each cell along an axis in degrees, over the mean step."""
    if len(centres) < 2:
        return np.ones(len(centres))
    centres = np.unwrap(centres, period=360)
    return np.gradient(centres) / np.diff(centres).mean()


def _interval(centres: Floats, degrees: ArrayLike, step: float) -> Ints:
    """The nearest of the monotonic ``centres``, modulo 360; -1 beyond half a ``step`` from the ends."""
    order = np.argsort(centres)
    ascending = centres[order]
    start = ascending[0] - step / 2
    far_edges = np.append((ascending[1:] + ascending[:-1]) / 2, ascending[-1] + step / 2)
    found = np.searchsorted(far_edges - start, (np.asarray(degrees) - start) % 360)
    return np.append(order, -1)[found]
