"""The land and its rivers, as the background of a map."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..rivers.network.drainage import river_sizes
from ..rivers.network.river_network import RiverNetwork
from . import shoreline
from .cells import Position, Quadrilaterals
from .lines import NO_LINES, Area, chains, joined, traced
from .projection import Box, Projection

RIVER_WIDTHS = (0.35, 0.6, 1.0, 1.6)  # in points, from the smallest class of rivers to the largest

_SAMPLE = 300  # cells that tell whether a set-up lies on the real Earth
_AGREEMENT = 0.7  # the share of them that must agree with it; coarse cells along a coast do not
_MOST_CELLS = 2_000_000  # of a network whose outline is the coast; of a larger one, every n-th row and column counts
_DRAWN_SHARE = 0.25  # of the land cells at most; with more, the rivers would be a hatching
_CANDIDATES = 4_000_000  # land cells whose positions are worked out at once


@dataclass(frozen=True, eq=False)
class Land:
    area: Area
    rivers: list[Floats]  # lines for the first few of `RIVER_WIDTHS`
    credit: str  # for the world's coast; empty without it


def find_land(projection: Projection, box: Box, network: RiverNetwork | None, real: bool, river_cells: int) -> Land:
    """The land in ``box``: the world's if the set-up is ``real``, and otherwise that of the network.

    The rivers are the ``river_cells`` cells of the network that drain most land, or the world's if it has no rivers.
    """
    rivers = []
    if network and network.routed:
        rivers = _network_rivers(network, projection, box, river_cells)
    elif real:
        rivers = [NO_LINES, shoreline.world_rivers(projection, box)]
    if real:
        return Land(shoreline.world_land(projection, box), rivers, shoreline.CREDIT)
    if network and network.routed and network.gridded and min(network.shape) > 1:
        return Land(_network_land(network, projection), rivers, "")
    return Land(Area(joined([box.corners]), NO_LINES), rivers, "")


def matches_the_world(position: Position, cells: Bools, sea: bool = False) -> bool:
    """Whether the marked cells are mostly land in the real world, or with ``sea`` mostly water.

    An idealised or synthetic set-up fails this, and would be confusing on the real coast.
    """
    marked = np.flatnonzero(cells)
    if len(marked) == 0:
        return True
    lon, lat = position(np.random.default_rng(0).choice(marked, min(len(marked), _SAMPLE), replace=False))
    return bool((shoreline.on_land(lon, lat, lakes=not sea) != sea).mean() >= _AGREEMENT)


def _network_land(network: RiverNetwork, projection: Projection) -> Area:
    step = math.ceil(math.sqrt(network.fdir.size / _MOST_CELLS))
    land = network.land[::step, ::step]

    def position(cells: Ints) -> tuple[Floats, Floats]:
        rows, columns = np.divmod(cells, land.shape[1])
        return network.position(step * (rows * network.shape[1] + columns))

    return Quadrilaterals(land.shape, position, projection).area(land.ravel())


def _network_rivers(network: RiverNetwork, projection: Projection, box: Box, count: int) -> list[Floats]:
    land = np.flatnonzero(network.land)
    blocks = np.array_split(land, len(land) // _CANDIDATES + 1)
    land = np.concatenate([cells[box.holds(projection.points(*network.position(cells)))] for cells in blocks])
    areas = river_sizes(network, land)
    count = min(count, math.ceil(_DRAWN_SHARE * len(land)))
    if count == 0 or np.isnan(areas).any():
        return []
    least = np.partition(areas, -count)[-count]
    drawn = (areas >= least) & (areas > 0)
    cells, areas = land[drawn], areas[drawn]
    # The classes are evenly spaced in the logarithm of the area.
    edges = np.geomspace(areas.min(initial=least + 1), areas.max(initial=1), len(RIVER_WIDTHS) + 1)[1:-1]
    classes = np.searchsorted(edges, areas)
    return [_reaches(network, projection, cells[classes == number]) for number in range(len(RIVER_WIDTHS))]


def _reaches(network: RiverNetwork, projection: Projection, cells: Ints) -> Floats:
    """Lines from each of ``cells`` to the cell that it drains into."""
    below = network.downstream(cells)
    cells, below = cells[below >= 0], below[below >= 0]
    starts = projection.points(*network.position(cells))
    ends = projection.beside(projection.points(*network.position(below)), starts)
    return traced(np.stack([starts, ends], axis=1), chains(cells, below))
