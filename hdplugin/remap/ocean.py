"""The ocean model's grid."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ..arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class OceanGrid:
    """All fields have the layout of the ocean's file: (y, x), or (cell,) if unstructured.

    Cells are flat C-order indices from 0. ``mirrors`` lists halo and north-fold copies as rows of (copy, owner):
    water goes to the owner and is counted there, and the copy shows the same value.
    """

    path: Path
    lon: Floats  # degrees
    lat: Floats
    sea: Bools | None = None  # None: unknown, as with HD's coupling file
    area: Floats | None = None  # m2
    mirrors: Ints = field(default_factory=lambda: np.empty((0, 2), dtype=np.int64))

    @property
    def shape(self) -> tuple[int, ...]:
        return self.lon.shape
