"""Which user-defined sea basins a point lies in. Basins may nest and overlap."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Bools, Floats
from ..config.basins import Basin


def members(basins: Sequence[Basin], lon: Floats, lat: Floats) -> Bools:
    """Which points (degrees) each basin holds, (basin + 1, point); the last row marks those that none holds."""
    held = np.zeros((len(basins) + 1, *np.shape(lon)), dtype=bool)
    for number, basin in enumerate(basins):
        held[number] = _inside(np.array(basin.outline()), lon, lat)
    held[-1] = ~held.any(axis=0)
    return held


def nesting(names: Sequence[str], held: Bools) -> dict[str, str]:
    """For each basin that shares points of `members` with others, a note such as 'within Baltic'.

    A basin that only holds others gets none, so the basins without a note count no point twice.
    """
    rows = held[: len(names)].astype(np.int64)
    shared = rows @ rows.T
    sizes = shared.diagonal()

    def goes_before(one: int, other: int) -> bool:
        """The larger basin does, and of two that are equal, the first."""
        return bool(sizes[one] > sizes[other] or (sizes[one] == sizes[other] and one < other))

    notes = {}
    for basin, name in enumerate(names):
        overlapping = [other for other in np.flatnonzero(shared[basin]).tolist() if goes_before(other, basin)]
        around = [other for other in overlapping if shared[basin, other] == sizes[basin]]
        if around:
            smallest = min(around, key=lambda other: sizes[other])
            notes[name] = f"within {names[smallest]}"
        elif overlapping:
            notes[name] = f"overlaps {', '.join(names[other] for other in overlapping)}"
    return notes


def _inside(corners: Floats, lon: Floats, lat: Floats) -> Bools:
    """Even-odd rule in the longitude-latitude plane. Written out because a step must not import a plotting library."""
    west = corners[:, 0].min()
    x = west + (lon - west) % 360
    inside = np.zeros(np.shape(lon), dtype=bool)
    for (x0, y0), (x1, y1) in zip(corners, np.roll(corners, 1, axis=0), strict=True):
        if y0 != y1:
            spans_latitude = (y0 > lat) != (y1 > lat)
            side_lies_east = x < x0 + (lat - y0) * (x1 - x0) / (y1 - y0)
            inside ^= spans_latitude & side_lies_east
    return inside
