"""Following flow directions on a gridded network."""

from collections.abc import Iterator
from weakref import WeakKeyDictionary

import numpy as np

from ...arrays import Floats, Ints
from ...errors import HdPluginError
from ...phrases import first_few
from .river_network import MOUTH, RiverNetwork

_BLOCK = 2**17  # cells followed at once, so that the work stays in the cache
_AREAS: WeakKeyDictionary[RiverNetwork, Floats] = WeakKeyDictionary()  # not in the network, which every rank is sent


def flow_order(network: RiverNetwork) -> Iterator[tuple[Ints, Ints]]:
    """Batches of (cells, the cells they drain into), such that all upstream of a cell comes in earlier batches."""
    flat, one = network.fdir.ravel(), np.int8(1)
    down, waiting = np.full(len(flat), -1, dtype=np.int32), np.zeros(len(flat), dtype=np.int8)
    for start in range(0, len(flat), _BLOCK):
        land = start + np.flatnonzero(flat[start : start + _BLOCK] > MOUTH)
        down[land] = below = network.downstream(land)
        np.add.at(waiting, below[below >= 0], one)
    cells: Ints = np.flatnonzero((down >= 0) & (waiting == 0))
    below = down[cells]
    while len(cells):
        yield cells, below
        np.subtract.at(waiting, below, one)
        cells = below[waiting.take(below) == 0]
        cells.sort()
        below = down.take(cells)
        keep = below >= 0
        keep[1:] &= cells[1:] != cells[:-1]
        cells, below = cells[keep], below[keep]
    if waiting.any():
        raise HdPluginError(
            f"{network.path}: the flow directions run in a circle through "
            f"{network.describe(np.flatnonzero(waiting)[0])}. "
            "Mend them there, and check that they are in the codes that river.codes names."
        )


def upstream_area(network: RiverNetwork) -> Floats:
    """Land area in km2 that drains through each cell, its own included; flat over the grid, and read-only."""
    if network not in _AREAS:
        if network.angular:
            area = (network.land * (network.row_area()[:, None] / 1e6)).ravel()
        else:
            area, land = np.zeros(network.fdir.size), np.flatnonzero(network.land)
            area[land] = network.cell_area(land) / 1e6
        for cells, down in flow_order(network):
            np.add.at(area, down, area.take(cells))
        area.flags.writeable = False
        _AREAS[network] = area
    return _AREAS[network]


def river_sizes(network: RiverNetwork, cells: Ints) -> Floats:
    """`upstream_area` at ``cells``, to rank rivers in a message; NaN where the network cannot tell."""
    try:
        return upstream_area(network)[cells] if network.routed and len(cells) else np.full(len(cells), np.nan)
    except HdPluginError:  # HD runs with a circle, and so does the plugin
        return np.full(len(cells), np.nan)


def name_largest(network: RiverNetwork, cells: Ints, limit: int = 3) -> str:
    """Name the rivers that end at ``cells`` in a message, the largest first."""
    areas = river_sizes(network, cells)
    names = [
        network.describe(cells[n]) + (f" with {areas[n]:,.0f} km2" if areas[n] >= 0 else "")
        for n in np.argsort(-areas, kind="stable")[:limit]
    ]
    return first_few(names, limit, total=len(cells))
