"""Following flow directions on a gridded network."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Floats, Ints
from ..errors import HdPluginError
from .network import MOUTH, RiverNetwork


def flow_order(network: RiverNetwork) -> Iterator[tuple[Ints, Ints]]:
    """Batches of (cells, the cells they drain into), such that all upstream of a cell comes in earlier batches."""
    land = np.flatnonzero(network.fdir > MOUTH)
    down = np.full(network.fdir.size, -1, dtype=np.int32)
    down[land] = network.downstream(land)
    land = land[down[land] >= 0]
    waiting = np.bincount(down[land], minlength=len(down))
    cells = land[waiting[land] == 0]
    while len(cells):
        yield cells, down[cells]
        reached, counts = np.unique(down[cells], return_counts=True)
        waiting[reached] -= counts
        cells = reached[(waiting[reached] == 0) & (down[reached] >= 0)]
    if len(looping := np.flatnonzero(waiting)):
        raise HdPluginError(
            f"{network.path}: the flow directions run in a circle through {network.describe(looping[0])}. "
            "Mend them there, and check that they are in the codes that river.codes names."
        )


def upstream_area(network: RiverNetwork) -> Floats:
    """Land area in km2 that drains through each cell, its own included; flat over the grid."""
    area = np.where(network.fdir > MOUTH, network.row_area()[:, None] / 1e6, 0.0).ravel()
    for cells, down in flow_order(network):
        np.add.at(area, down, area[cells])
    return area
