"""Which user-defined sea basin a point lies in."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..config.basins import Basin


def basin_of(basins: Sequence[Basin], lon: Floats, lat: Floats) -> Ints:
    """For each point (degrees) the position of the first basin that holds it; ``len(basins)`` if none does."""
    found = np.full(np.shape(lon), len(basins))
    for number, basin in reversed(list(enumerate(basins))):
        found[_inside(np.array(basin.outline()), lon, lat)] = number
    return found


def _inside(corners: Floats, lon: Floats, lat: Floats) -> Bools:
    """Even-odd rule in the longitude-latitude plane. Written out because a step must not import a plotting library."""
    west = corners[:, 0].min()
    x = west + (lon - west) % 360
    inside = np.zeros(np.shape(lon), dtype=bool)
    for (x0, y0), (x1, y1) in zip(corners, np.roll(corners, 1, axis=0), strict=True):
        if y0 != y1:
            inside ^= ((y0 > lat) != (y1 > lat)) & (x < x0 + (lat - y0) * (x1 - x0) / (y1 - y0))
    return inside
