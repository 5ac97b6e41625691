"""A synthetic coast with rivers, and a rotated ocean grid over it."""

from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import dijkstra

from ..arrays import Bools, Floats, Ints
from ..files.missing import HD_MISSING
from ..ocean.grid.ocean_grid import OceanGrid
from ..rivers.network.river_network import MOUTH, SEA, SINK, RiverNetwork


@dataclass(frozen=True)
class Size:
    """The dimensions of a synthetic world."""

    shape: tuple[int, int]  # of the river grid, north first
    west: float  # edges in degrees
    north: float
    mouths: int
    ocean_shape: tuple[int, int]
    land: float = 1 / 3  # share of the cells
    feature: float = 40  # cells across a typical bay
    spacing: float = 1 / 12  # degrees


SMALL = Size(shape=(96, 144), west=2.0, north=60.0, mouths=160, ocean_shape=(80, 100), land=0.55, feature=36)
EUROPE = Size(shape=(540, 960), west=-11.0, north=72.0, mouths=10_000, ocean_shape=(780, 900))
GLOBAL = Size(shape=(2160, 4320), west=-180.0, north=90.0, mouths=90_000, ocean_shape=(1020, 1440), feature=100)

_MOST_CELLS_FOR_SPLINES = 10**6  # on larger grids they take too long
_ROUND_THE_GLOBE = 359  # degrees, with room for rounding


def smooth_noise(shape: tuple[int, ...], feature: float, random: np.random.Generator) -> Floats:
    """Return a random field of about unit variance, with structures ``feature`` cells across."""
    coarse = random.standard_normal([int(length / feature) + 2 for length in shape])
    order = 3 if np.prod(shape) < _MOST_CELLS_FOR_SPLINES else 1
    return ndimage.zoom(coarse, np.divide(shape, coarse.shape), order=order)


def make_network(size: Size, seed: int = 0) -> RiverNetwork:
    """Make rivers that follow the cheapest path over rough land to exactly ``size.mouths`` mouths.

    Islands without a mouth are sinks.
    """
    random = np.random.default_rng(seed)
    octaves = (0.55**octave * smooth_noise(size.shape, size.feature / 2.4**octave, random) for octave in range(4))
    height = sum(octaves)
    land = np.asarray(height > np.quantile(height, 1 - size.land))
    coast = np.flatnonzero(ndimage.binary_dilation(land) & ~land)
    mouths = random.choice(coast, size.mouths, replace=False)

    fdir = np.where(land, SINK, SEA).astype(np.int8)
    fdir.flat[mouths] = MOUTH
    cells, down = _drain(land, fdir >= MOUTH, mouths, random)
    rows, columns = size.shape
    southwards, eastwards = np.subtract(np.divmod(down, columns), np.divmod(cells, columns))
    fdir.flat[cells] = 5 - 3 * southwards + eastwards  # HD's directions lie as on a numeric keypad

    lon = size.west + (np.arange(columns) + 0.5) * size.spacing
    lat = size.north - (np.arange(rows) + 0.5) * size.spacing
    return RiverNetwork(Path("synthetic"), lon, lat, fdir)


def _drain(land: Bools, passable: Bools, mouths: Ints, random: np.random.Generator) -> tuple[Ints, Ints]:
    """The land cells that reach a mouth, and the next cell of each, by a search upstream from all mouths."""
    index = np.arange(land.size, dtype=np.int32).reshape(land.shape)
    # Along one axis, the cells that a move starts from and those that it reaches.
    back = slice(1, None), slice(None, -1)
    forth = slice(None, -1), slice(1, None)
    stay = slice(None), slice(None)
    starts, ends = [], []
    for along_rows, along_columns in product((back, forth, stay), repeat=2):
        if along_rows is stay and along_columns is stay:
            continue
        here, there = zip(along_rows, along_columns, strict=True)
        possible = passable[here] & land[there]
        starts.append(index[here][possible])
        ends.append(index[there][possible])
    start, end = np.concatenate(starts), np.concatenate(ends)

    roughness = np.exp(1.5 * random.standard_normal(land.size))
    graph = sparse.csr_array((roughness[end], (start, end)), shape=(land.size, land.size))
    _, down, _ = dijkstra(graph, indices=mouths, min_only=True, return_predecessors=True)
    return np.flatnonzero(down >= 0), down[down >= 0]


def make_ocean(network: RiverNetwork, size: Size) -> OceanGrid:
    """Make an ocean grid. A regional one is sheared and leaves out some mouths; a global one is regular."""
    rows, columns = size.shape
    height, width = rows * size.spacing, columns * size.spacing
    # The centres, from 0 to 1 northwards and eastwards.
    y, x = np.meshgrid(*((np.arange(length) + 0.5) / length for length in size.ocean_shape), indexing="ij")
    if width < _ROUND_THE_GLOBE:
        x, y = 0.985 * x + 0.015 * y, 0.985 * y + 0.015 * (1 - x)
    lon = size.west + x * width
    lat = size.north - (1 - y) * height
    under_centre = network.fdir[((1 - y) * rows).astype(int), (x * columns).astype(int)]
    return OceanGrid(Path("synthetic"), lon, lat, under_centre <= MOUTH)


def make_factors(network: RiverNetwork, mean_flow: Floats, seed: int = 0) -> dict[str, Floats]:
    """Make HD's six parameters at every mouth, as fields with -9999 elsewhere. ``mean_flow`` is flat, in m3/s."""
    random = np.random.default_rng(seed)
    mouths = network.mouths
    at_mouths = {f"Factor_{name}": random.uniform(0.6, 1.5, len(mouths)) for name in ("Mean", "Low", "Mid", "High")}
    at_mouths["Perc_Low"] = 0.55 * mean_flow[mouths]
    at_mouths["Perc_High"] = 1.45 * mean_flow[mouths]
    fields = {name: np.full(network.shape, HD_MISSING) for name in at_mouths}
    for name, field in fields.items():
        field.flat[mouths] = at_mouths[name]
    return fields
