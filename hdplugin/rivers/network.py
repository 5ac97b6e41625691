"""The river model's grid and flow directions."""

import hashlib
import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints
from ..sphere import EARTH_RADIUS_KM, wrap_longitude

SEA, MOUTH, SINK = -1, 0, 5


@dataclass(frozen=True, eq=False)
class RiverNetwork:
    """Cells are flat C-order indices from 0 into ``fdir``, which keeps the file's row order.

    On a grid, ``fdir`` is (lat, lon) and the coordinates are its 1-D centres in degrees. For a plain list of mouths
    all three are (mouth,). ``fdir`` has HD's codes: the keypad with 8 for north, `SEA`, `MOUTH` and `SINK`.
    """

    path: Path
    lon: Floats
    lat: Floats
    fdir: NDArray[np.int8]
    names: tuple[str, ...] = ()  # of a list's mouths

    @property
    def shape(self) -> tuple[int, ...]:
        return self.fdir.shape

    @property
    def gridded(self) -> bool:
        return self.fdir.ndim == 2

    @cached_property
    def mouths(self) -> Ints:
        """Mouth cells, ascending. A mouth's number is its position here."""
        return np.flatnonzero(self.fdir == MOUTH)

    @cached_property
    def sinks(self) -> Ints:
        """Sink cells, ascending."""
        return np.flatnonzero(self.fdir == SINK)

    @property
    def spacing(self) -> tuple[float, float]:
        """Degrees from one column and one row to the next, signed; 0 where there is only one."""
        dlon = float(np.mean(wrap_longitude(np.diff(self.lon)))) if len(self.lon) > 1 else 0.0
        return dlon, float(np.mean(np.diff(self.lat))) if len(self.lat) > 1 else 0.0

    @cached_property
    def fingerprint(self) -> str:
        """Identifies the shape, the mouths and the sinks, for files that belong to this network."""
        parts = (self.shape, self.mouths, [-1], self.sinks)
        return hashlib.sha256(np.concatenate(parts).astype("<i8").tobytes()).hexdigest()

    def position(self, cells: Ints) -> tuple[Floats, Floats]:
        """Longitude and latitude of cell centres."""
        if not self.gridded:
            return self.lon[cells], self.lat[cells]
        rows, columns = np.divmod(cells, len(self.lon))
        return self.lon[columns], self.lat[rows]

    def describe(self, cell: int) -> str:
        """Name a cell in a message."""
        lon, lat = (float(x[0]) for x in self.position(np.array([cell])))
        place = f"lon {lon:.3f}, lat {lat:.3f}"
        if not self.gridded:
            return f"{self.names[cell] if self.names else cell} ({place})"
        row, column = divmod(int(cell), len(self.lon))
        return f"cell {cell} (row {row}, column {column}, counted from 0; {place})"

    def row_area(self) -> Floats:
        """Area of one cell of each row of a grid, m2, shape (lat,)."""
        dlon, dlat = (abs(step) for step in self.spacing)
        half = (dlat or dlon) / 2
        north, south = (np.sin(np.radians(np.clip(self.lat + side, -90, 90))) for side in (half, -half))
        return (EARTH_RADIUS_KM * 1e3) ** 2 * math.radians(dlon or dlat) * (north - south)

    def downstream(self, cells: Ints) -> Ints:
        """The cell of a grid that each cell drains into; -1 for sea, mouths, sinks and flow that leaves the grid."""
        nlat, nlon = self.shape
        dlon, dlat = self.spacing
        code = self.fdir.ravel()[cells].astype(np.int64)
        rows, columns = np.divmod(cells, nlon)
        rows = rows + ((code - 1) // 3 - 1) * (1 if dlat > 0 else -1)
        columns = columns + ((code - 1) % 3 - 1) * (-1 if dlon < 0 else 1)
        if abs(abs(dlon) * nlon - 360) < abs(dlon) / 2:
            columns %= nlon
        flows = (code > 0) & (code != SINK) & (rows >= 0) & (rows < nlat) & (columns >= 0) & (columns < nlon)
        return np.where(flows, rows * nlon + columns, -1)
