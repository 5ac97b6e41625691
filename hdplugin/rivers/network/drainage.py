"""Following the water through a network: the order of its cells, upstream areas and basins."""

from collections.abc import Iterator
from contextlib import suppress
from weakref import WeakKeyDictionary

import numpy as np

from ...arrays import Floats, Ints
from ...errors import HdPluginError
from ...phrases import first_few
from .river_network import MOUTH, NO_CELL, RiverNetwork

_BLOCK = 2**17  # cells followed at once, so that the work stays in the cache
_AREAS: WeakKeyDictionary[RiverNetwork, Floats] = WeakKeyDictionary()  # not in the network, which every rank is sent


def flow_order(network: RiverNetwork) -> Iterator[tuple[Ints, Ints]]:
    """Batches of (cells, the cells they drain into), such that all upstream of a cell comes in earlier batches."""
    down, waiting = _links_and_inflows(network)
    one = waiting.dtype.type(1)  # NumPy's fast path needs the array's own type
    cells: Ints = np.flatnonzero((down >= 0) & (waiting == 0))
    below = down[cells]
    while len(cells):
        yield cells, below
        np.subtract.at(waiting, below, one)
        cells = below[waiting.take(below) == 0]
        cells.sort()
        below = down.take(cells)
        keep = below >= 0
        keep[1:] &= cells[1:] != cells[:-1]  # a confluence is listed once for each of its inflows
        cells, below = cells[keep], below[keep]
    if waiting.any():
        raise _circle(network, int(np.flatnonzero(waiting)[0]))


def _links_and_inflows(network: RiverNetwork) -> tuple[Ints, Ints]:
    """For each cell, flat: the cell that it drains into, and how many drain into it."""
    codes = network.fdir.ravel()
    count_type: type[np.integer] = np.int8 if network.drains_to is None else np.int32  # with D8 there are at most eight
    down = np.full(len(codes), NO_CELL, dtype=np.int32)
    inflows = np.zeros(len(codes), dtype=count_type)
    for start in range(0, len(codes), _BLOCK):
        land = start + np.flatnonzero(codes[start : start + _BLOCK] > MOUTH)
        below = network.downstream(land)
        down[land] = below
        np.add.at(inflows, below[below >= 0], count_type(1))
    return down, inflows


def _circle(network: RiverNetwork, cell: int) -> HdPluginError:
    if network.drains_to is None:
        cause = "the flow directions run in a circle"
        remedy = "Correct them there, and check that they are in the codes that river.codes names."
    else:
        cause = "the downstream cells form a loop"
        remedy = "Give one cell of it the downstream cell by which its river goes on, or make it a mouth."
    return HdPluginError(f"{network.path}: {cause} through {network.describe(cell)}. {remedy}")


def upstream_area(network: RiverNetwork) -> Floats:
    """Land area in km2 that drains through each cell, its own included; flat, and read-only."""
    if network not in _AREAS:
        area = _own_land_km2(network)
        for cells, down in flow_order(network):
            np.add.at(area, down, area.take(cells))
        area.flags.writeable = False
        _AREAS[network] = area
    return _AREAS[network]


def _own_land_km2(network: RiverNetwork) -> Floats:
    if network.rows_of_equal_cells:
        return (network.land * (network.row_area()[:, None] / 1e6)).ravel()
    land = np.flatnonzero(network.land)
    area = np.zeros(network.fdir.size)
    area[land] = network.cell_area(land) / 1e6
    return area


def basins(network: RiverNetwork, outlets: Ints) -> tuple[Ints, Ints]:
    """All cells that drain to ``outlets``, which are included, and for each the position of its outlet among those."""
    owner = np.full(network.fdir.size, -1, dtype=np.int32)
    owner[outlets] = np.arange(len(outlets))
    for cells, down in reversed(list(flow_order(network))):
        owner[cells] = owner[down]
    cells = np.flatnonzero(owner >= 0)
    return cells, owner[cells]


def river_sizes(network: RiverNetwork, cells: Ints) -> Floats:
    """`upstream_area` at ``cells``, to rank rivers in a message; NaN where the network cannot tell."""
    if network.routed and len(cells):
        with suppress(HdPluginError):  # HD runs with a circle, and so does the plugin
            return upstream_area(network)[cells]
    return np.full(len(cells), np.nan)


def name_largest(network: RiverNetwork, cells: Ints, limit: int = 3) -> str:
    """Name the rivers that end at ``cells`` in a message, the largest first."""
    areas = river_sizes(network, cells)
    names = []
    for number in np.argsort(-areas, kind="stable")[:limit]:
        size = "" if np.isnan(areas[number]) else f" with {areas[number]:,.0f} km2"
        names.append(network.describe(cells[number]) + size)
    return first_few(names, limit, total=len(cells))
