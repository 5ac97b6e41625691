"""What a way pays to pass each cell of the network, and which cells the search need not look at."""

import numpy as np
from scipy.spatial import KDTree

from ...arrays import Bools, Floats, Ints
from ...rivers.network.river_network import MOUTH, SEA, RiverNetwork
from ...sphere import chord, distance_km, unit_vectors
from ..water import beside
from .chart import Chart, Kind
from .wavefront import DOWN, RIGHT, Ground, Terrain, Wavefront

# What a km costs, against 1 at sea.
LAND_COST = 10.0
# A narrow estuary is a chain of outlets, but so is an isthmus of two cells. The larger the cells, the likelier that is.
LEAST_OUTLET_COST = 3.0
_OUTLET_COST_PER_CELL_KM = 0.2  # so an outlet of half a degree costs as much as land

# The most land that a way may cross, in km, by the sea that it comes from.
SPIT_KM = 5.0  # from a sea that reaches the ocean by water too
ISTHMUS_KM = 35.0  # from a sea that goes on beyond the network's edge, and so has another way out
STRAIT_KM = 60.0  # from a closed sea, whose strait the network lacks
GLOBAL_STRAIT_KM = 120.0  # from either, if the ocean is global: only a sea like the Caspian is then left out
_STRAIT_CELLS = 1.5  # a coarse network closes a strait with a whole cell, also across its corners

# The search goes beyond the radius, to tell a far river from another sea's.
_LEAST_SEARCH_COST = 1_000.0
_EXTRA_RADII = 2.0  # at sea, beyond a whole radius of outlets

_RIM_CELLS = 3.0  # ocean cells that a way pays to end in the open ocean, so that it prefers the shore
_NARROWEST = 0.1  # of its height is the least width of a cell: the search would crawl along the rows at a pole
_TILE_KM = 80.0  # the side of the squares that are closed to the search as a whole,
_LEAST_TILE = 4  # and its least length in cells
_SHORE_SAMPLE = 16  # a shore is a coast if, of so many cells along it,
_LEAST_MOUTHS = 0.25  # this share are mouths


def search_from_ocean(chart: Chart, wanted: Ints, radius_km: float) -> Wavefront:
    """The cheapest ways from the ocean to the network's ``wanted`` cells, at least of those within ``radius_km``."""
    network = chart.network
    grounds = _grounds(network.cell_km, chart.shore.ocean.is_global)
    outlet_cost = _outlet_cost(network.cell_km)
    tiles = _Tiles(network)
    kinds = chart.kinds.copy()
    if not chart.is_shared(wanted).all():
        left_out_seas = tiles.holding(np.flatnonzero(kinds >= Kind.OUTER_SEA))
        near_them = tiles.near(left_out_seas, grounds[Kind.NECK].most_land_km)
        kinds[tiles.cells(near_them) & (kinds == Kind.LAND)] = Kind.NECK

    # An ocean cell that is centred on the network's land pays for that land, which may be half of an isthmus.
    shore, shore_km = chart.starts
    shore_cost = shore_km + np.where(chart.is_sea(shore), 0.0, (outlet_cost - 1) * network.cell_km)

    # The open ocean holds most of a global network's cells, and a way that gets there has arrived.
    open_ocean, missing_land = _needless_tiles(chart, tiles, needed=np.append(shore, wanted))
    kinds[tiles.cells(open_ocean | missing_land)] = Kind.CLOSED
    rim = _rim_of(chart, tiles.cells(open_ocean))
    rim_cost = np.full(len(rim), _RIM_CELLS * chart.shore.usual_cell_km + network.cell_km)

    terrain = Terrain(kinds, grounds, _step_km(network), network.circles_the_globe)
    most_cost = max(_LEAST_SEARCH_COST, (outlet_cost + _EXTRA_RADII) * radius_km)
    return Wavefront(terrain, np.append(shore, rim), np.append(shore_cost, rim_cost), wanted, most_cost)


def _needless_tiles(chart: Chart, tiles: _Tiles, needed: Ints) -> tuple[Bools, Bools]:
    """The tiles of open ocean and those of missing land, but none that holds a ``needed`` cell."""
    open_ocean = chart.shore.in_open_ocean(tiles.centres, chart.shore.ends[chart.needed_ends])
    missing_land = np.zeros_like(open_ocean)
    missing_land[~open_ocean] = _is_missing_land(chart, tiles.centres[~open_ocean])
    unused = ~tiles.holding(needed)
    return open_ocean & unused, missing_land & unused


def _rim_of(chart: Chart, open_ocean: Bools) -> Ints:
    """The outermost sea cells of ``open_ocean`` (y, x)."""
    rim = np.flatnonzero(open_ocean & beside(~open_ocean, chart.network.circles_the_globe))
    return rim[chart.is_sea(rim)]


def _outlet_cost(cell_km: float) -> float:
    return float(np.clip(_OUTLET_COST_PER_CELL_KM * cell_km, LEAST_OUTLET_COST, LAND_COST))


def _grounds(cell_km: float, global_ocean: bool) -> list[Ground]:
    """One for each `Kind`, in its order."""
    isthmus_km = max(GLOBAL_STRAIT_KM if global_ocean else ISTHMUS_KM, _STRAIT_CELLS * cell_km)
    strait_km = max(GLOBAL_STRAIT_KM if global_ocean else STRAIT_KM, _STRAIT_CELLS * cell_km)

    def water(most_land_km: float) -> list[Ground]:
        """Its sea cells, and its outlets."""
        return [Ground(1.0, False, most_land_km), Ground(_outlet_cost(cell_km), False, most_land_km)]

    return [
        Ground(np.inf, False, 0.0),  # closed
        Ground(LAND_COST, True, SPIT_KM),  # land
        *water(strait_km),  # a lake
        *water(SPIT_KM),  # a shared sea
        *water(isthmus_km),  # an outer sea
        *water(strait_km),  # a closed sea
        Ground(LAND_COST, True, strait_km),  # a neck
    ]


def _step_km(network: RiverNetwork) -> Floats:
    """From a cell in each row to its eight neighbours, (y, 8), as measured in the middle column."""
    rows, columns = network.shape
    middle = np.arange(rows) * columns + (columns - 1) // 2
    down = right = np.full(rows, network.cell_km)
    if rows > 1:
        down = distance_km(*network.centre(middle[1:]), *network.centre(middle[:-1]))
        down = np.append(down, down[-1])
    if columns > 1:
        right = distance_km(*network.centre(middle), *network.centre(middle + 1))
        right = np.maximum(right, _NARROWEST * down)
    return np.hypot(np.outer(down, DOWN), np.outer(right, RIGHT))


def _is_missing_land(chart: Chart, points: Floats) -> Bools:
    """Which ``points`` lie in land beyond the modelled basins, which a file leaves missing too.

    A true coast is lined with mouths, and the rim of the basins has none. That tells only in a regional network
    that has mouths along most of its shore.
    """
    network = chart.network
    if network.circles_the_globe or not network.land_mouths:
        return np.zeros(len(points), dtype=bool)
    sea = network.fdir == SEA
    shore = np.flatnonzero(~sea & beside(sea))
    is_mouth = network.fdir.ravel()[shore] == MOUTH
    if not len(shore) or is_mouth.mean() < 2 * _LEAST_MOUTHS:
        return np.zeros(len(points), dtype=bool)
    ranks = list(range(1, min(_SHORE_SAMPLE, len(shore)) + 1))
    nearby = chart.tree_of(shore).query(points, k=ranks)[1]
    return np.asarray(is_mouth[nearby].mean(axis=1) < _LEAST_MOUTHS)


class _Tiles:
    """Squares of a network's cells, for what need not be decided cell by cell. Masks of them are flat."""

    def __init__(self, network: RiverNetwork) -> None:
        self._side = max(_LEAST_TILE, round(_TILE_KM / network.cell_km))
        self._side_km = self._side * network.cell_km
        self._rows, self._columns = network.shape
        row, column = (self._middles(count) for count in network.shape)
        self._shape = len(row), len(column)
        self.centres = unit_vectors(*network.centre((row[:, None] * self._columns + column).ravel()))

    def _middles(self, count: int) -> Ints:
        return np.minimum(np.arange(0, count, self._side) + self._side // 2, count - 1)

    def holding(self, cells: Ints) -> Bools:
        row, column = np.divmod(cells, self._columns)
        held = np.zeros(self._shape, dtype=bool)
        held[row // self._side, column // self._side] = True
        return held.ravel()

    def near(self, tiles: Bools, km: float) -> Bools:
        """The tiles that may have a cell within ``km`` of a cell of ``tiles``."""
        reach = float(chord(km + np.sqrt(2) * self._side_km))
        return np.isfinite(KDTree(self.centres[tiles]).query(self.centres, distance_upper_bound=reach)[0])

    def cells(self, tiles: Bools) -> Bools:
        """The mask (y, x) of their cells."""
        wide = tiles.reshape(self._shape).repeat(self._side, axis=1)[:, : self._columns]
        return wide.repeat(self._side, axis=0)[: self._rows]
