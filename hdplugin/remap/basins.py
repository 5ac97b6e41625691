"""Which user-defined sea basins a point lies in. Basins may nest and overlap."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Bools, Floats
from ..config.basins import Basin


def members(basins: Sequence[Basin], lon: Floats, lat: Floats) -> Bools:
    """Which points (degrees) each basin holds, (basin + 1, point); the last row marks those that none holds."""
    held = [_inside(np.array(basin.outline()), lon, lat) for basin in basins]
    return np.array([*held, ~np.any([np.zeros(np.shape(lon), bool), *held], axis=0)])


def nesting(names: Sequence[str], held: Bools) -> dict[str, str]:
    """For each basin that shares points of `members` with others, a note such as 'within Baltic'.

    A basin that only holds others gets none, so the basins without a note count no point twice.
    """
    rows = held[: len(names)].astype(np.int64)
    shared = rows @ rows.T
    notes = {}
    for n, name in enumerate(names):
        others = [m for m in np.flatnonzero(shared[n]).tolist() if (shared[m, m], -m) > (shared[n, n], -n)]
        if around := [m for m in others if shared[n, m] == shared[n, n]]:
            notes[name] = f"within {names[min(around, key=lambda m: shared[m, m])]}"
        elif others:
            notes[name] = f"overlaps {', '.join(names[m] for m in others)}"
    return notes


def _inside(corners: Floats, lon: Floats, lat: Floats) -> Bools:
    """Even-odd rule in the longitude-latitude plane. Written out because a step must not import a plotting library."""
    west = corners[:, 0].min()
    x = west + (lon - west) % 360
    inside = np.zeros(np.shape(lon), dtype=bool)
    for (x0, y0), (x1, y1) in zip(corners, np.roll(corners, 1, axis=0), strict=True):
        if y0 != y1:
            inside ^= ((y0 > lat) != (y1 > lat)) & (x < x0 + (lat - y0) * (x1 - x0) / (y1 - y0))
    return inside
