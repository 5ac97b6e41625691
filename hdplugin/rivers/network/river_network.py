"""The river model's grid and flow directions."""

import hashlib
import math
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...arrays import Bools, Floats, Ints, positions
from ...sphere import EARTH_RADIUS_KM, wrap_longitude
from .plane import Plane, mapped_areas, nearest_cells

SEA, MOUTH, SINK = -1, 0, 5
DIRECTIONS = (1, 2, 3, 4, 6, 7, 8, 9)


@dataclass(frozen=True, eq=False)
class RiverNetwork:
    """Cells are flat C-order indices from 0 into ``fdir``, which keeps the file's row order.

    On a plain grid, ``fdir`` is (lat, lon) and the coordinates are its 1-D centres in degrees. On a projected or
    rotated grid all three are (y, x), and for a list of mouths (mouth,). ``fdir`` has HD's codes: the keypad with 8
    for north or rising y, `SEA`, `MOUTH` and `SINK`.
    """

    path: Path
    lon: Floats
    lat: Floats
    fdir: NDArray[np.int8]
    names: tuple[str, ...] = ()  # of a list's mouths
    plane: Plane | None = None  # the axes of a projected or rotated grid
    land_mouths: bool = False  # a mouth is its river's last land cell; in HD it is a sea cell
    # Mouths that are sinks without the rule for estuaries and without overrides, as stored files may have them:
    new_mouths: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    runoff: bool = False  # no directions: the mouths are the wet cells of a runoff flux
    mouth_area: Floats | None = None  # (mouth,) in m2, where such a file gives cell areas
    # By the cell of a mouth or sink, from `river.names` or from gauges. Only labels, so `add_names` may fill them late.
    river_names: dict[int, str] = field(default_factory=dict)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.fdir.shape

    @property
    def gridded(self) -> bool:
        return self.fdir.ndim == 2

    @property
    def projected(self) -> bool:
        return self.plane is not None

    @property
    def routed(self) -> bool:
        """Whether there are flow directions, and so upstream areas."""
        return self.gridded and not self.runoff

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
    def axes(self) -> tuple[Floats, Floats]:
        """The centres of a grid's columns and rows, in the grid's own coordinates."""
        return (self.plane.x, self.plane.y) if self.plane else (self.lon, self.lat)

    @property
    def angular(self) -> bool:
        """Whether `axes` are degrees."""
        return self.plane is None or self.plane.rotated

    @cached_property
    def spacing(self) -> tuple[float, float]:
        """The step of `axes` from one column and one row to the next, signed; 0 where there is only one."""
        dx, dy = (np.diff(axis) for axis in self.axes)
        dx = wrap_longitude(dx) if self.angular else dx
        return float(dx.mean()) if len(dx) else 0.0, float(dy.mean()) if len(dy) else 0.0

    @property
    def cell_km(self) -> float:
        """The longer side of a cell where that is longest; 0 for a list of mouths."""
        if not self.gridded:
            return 0.0
        if self.angular:
            return math.radians(max(map(abs, self.spacing))) * EARTH_RADIUS_KM
        dx, dy = map(abs, self.spacing)
        sample = np.linspace(0, self.fdir.size - 1, 101).astype(np.int64)
        return math.sqrt(self.cell_area(sample).max() * max(dx / dy, dy / dx)) / 1e3

    @cached_property
    def fingerprint(self) -> str:
        """Identifies the shape, the mouths and the sinks, for files that belong to this network."""
        parts = (self.shape, self.mouths, [-1], self.sinks)
        return hashlib.sha256(np.concatenate(parts).astype("<i8").tobytes()).hexdigest()

    def position(self, cells: Ints) -> tuple[Floats, Floats]:
        """Longitude and latitude of cell centres."""
        if self.projected or not self.gridded:
            return self.lon.ravel()[cells], self.lat.ravel()[cells]
        rows, columns = np.divmod(cells, len(self.lon))
        return self.lon[columns], self.lat[rows]

    def cell_at(self, lon: Any, lat: Any) -> Ints:
        """The cell of a grid that holds each point; -1 outside the grid. The arguments broadcast."""
        if self.projected:
            return nearest_cells(self.lon, self.lat, *np.broadcast_arrays(lon, lat))
        dlon, dlat = self.spacing
        columns = _interval(np.unwrap(self.lon, period=360), lon, abs(dlon or dlat) or 1.0)
        rows = _interval(self.lat, lat, abs(dlat or dlon) or 1.0)
        return np.where((rows >= 0) & (columns >= 0), rows * len(self.lon) + columns, -1)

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
        lon, lat = (float(x[0]) for x in self.position(np.array([cell])))
        place = f"lon {lon:.3f}, lat {lat:.3f}"
        name = " ".join(self.name_of(cell).split())
        kind = {MOUTH: "mouth", SINK: "sink"}.get(int(self.fdir.flat[cell]))
        if self.gridded and (indices or kind is None):
            row, column = divmod(int(cell), self.shape[1])
            numbered = f"cell {cell} (row {row}, column {column}, counted from 0; {place})"
            return f"{numbered}, where {name} ends" if name else numbered
        return f"{name} ({place})" if name else f"the {kind} at {place}"

    def row_area(self) -> Floats:
        """Area of one cell of each row of a grid in degrees, m2, shape (row,)."""
        dlon, dlat = (abs(step) for step in self.spacing)
        half = (dlat or dlon) / 2
        north, south = (np.sin(np.radians(np.clip(self.axes[1] + side, -90, 90))) for side in (half, -half))
        return (EARTH_RADIUS_KM * 1e3) ** 2 * math.radians(dlon or dlat) * (north - south)

    def cell_area(self, cells: Ints) -> Floats:
        """Areas of a grid's cells in m2."""
        areas = self.row_area()[cells // self.shape[1]] if self.angular else mapped_areas(self.lon, self.lat, cells)
        if self.mouth_area is not None:
            number = positions(self.mouths, cells)
            return np.where(number >= 0, self.mouth_area[number], areas)
        return areas

    def downstream(self, cells: Ints) -> Ints:
        """The cell of a grid that each cell drains into; -1 for sea, mouths, sinks and flow that leaves the grid."""
        return self.neighbour(cells, self.fdir.ravel()[cells])

    def neighbour(self, cells: Ints, directions: Any) -> Ints:
        """The cell beside each of ``cells`` in one direction, or in one each; -1 for no direction or off the grid."""
        width, (dx, dy) = self.shape[1], self.spacing
        cells, directions = np.broadcast_arrays(cells, directions)
        code = np.arange(11)  # the last entry serves `SEA`
        moves = np.isin(code, DIRECTIONS)
        up, right = ((code - 1) // 3 - 1) * (1 if dy > 0 else -1), ((code - 1) % 3 - 1) * (-1 if dx < 0 else 1)
        found = np.asarray(cells + np.where(moves, up * width + right, -self.fdir.size).take(directions))
        columns = cells - cells // width * width
        at_side = (columns == 0) | (columns == width - 1)
        beyond = (columns[at_side] + right[directions[at_side]]) // width  # -1, 0 or 1
        periodic = self.angular and abs(abs(dx) * width - 360) < abs(dx) / 2
        found[at_side] -= beyond * width * moves[directions[at_side]] if periodic else abs(beyond) * 2 * self.fdir.size
        found[(found < 0) | (found >= self.fdir.size)] = -1
        return found


def _interval(centres: Floats, degrees: Any, step: float) -> Ints:
    """The nearest of the monotonic ``centres``, modulo 360; -1 beyond half a ``step`` from the ends."""
    order = np.argsort(centres)
    start = centres[order[0]] - step / 2
    edges = np.append((centres[order[1:]] + centres[order[:-1]]) / 2, centres[order[-1]] + step / 2) - start
    return np.append(order, -1)[np.searchsorted(edges, (np.asarray(degrees) - start) % 360)]
