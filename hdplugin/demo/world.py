"""A synthetic coast with rivers, and a rotated ocean grid over it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import dijkstra

from ..arrays import Bools, Floats, Ints
from ..ocean.grid.ocean_grid import OceanGrid
from ..rivers.network.river_network import MOUTH, SEA, SINK, RiverNetwork


@dataclass(frozen=True)
class Size:
    shape: tuple[int, int]  # of the river grid, north first
    west: float  # edges in degrees
    north: float
    mouths: int
    ocean_shape: tuple[int, int]
    land: float = 1 / 3  # share of the cells
    feature: float = 40  # cells across a typical bay
    spacing: float = 1 / 12


SMALL = Size((96, 144), 2.0, 60.0, 160, (80, 100), land=0.55, feature=36)
EUROPE = Size((540, 960), -11.0, 72.0, 10_000, (780, 900))
GLOBAL = Size((2160, 4320), -180.0, 90.0, 90_000, (1020, 1440), feature=100)


def smooth_noise(shape: tuple[int, ...], feature: float, random: np.random.Generator) -> Floats:
    """A random field of about unit variance, with structures ``feature`` cells across."""
    coarse = random.standard_normal([int(n / feature) + 2 for n in shape])
    return ndimage.zoom(coarse, np.divide(shape, coarse.shape), order=3 if np.prod(shape) < 10**6 else 1)


def make_network(size: Size, seed: int = 0) -> RiverNetwork:
    """Rivers follow the cheapest path over rough land to exactly ``size.mouths`` mouths. Other islands are sinks."""
    random = np.random.default_rng(seed)
    height = sum(0.55**n * smooth_noise(size.shape, size.feature / 2.4**n, random) for n in range(4))
    land = np.asarray(height > np.quantile(height, 1 - size.land))
    coast = np.flatnonzero(ndimage.binary_dilation(land) & ~land)
    mouths = random.choice(coast, size.mouths, replace=False)
    fdir = np.where(land, SINK, SEA).astype(np.int8)
    fdir.flat[mouths] = MOUTH
    cells, down = _drain(land, fdir >= MOUTH, mouths, random)
    rows, columns = np.subtract(np.divmod(down, size.shape[1]), np.divmod(cells, size.shape[1]))
    fdir.flat[cells] = 5 - 3 * rows + columns
    lat, lon = ((np.arange(n) + 0.5) * size.spacing for n in size.shape)
    return RiverNetwork(Path("synthetic"), size.west + lon, size.north - lat, fdir)


def _drain(land: Bools, passable: Bools, mouths: Ints, random: np.random.Generator) -> tuple[Ints, Ints]:
    index = np.arange(land.size, dtype=np.int32).reshape(land.shape)
    ahead, behind, whole = slice(1, None), slice(None, -1), slice(None)
    moves = ((ahead, behind), (behind, ahead), (whole, whole))
    starts, ends = [], []
    for from_row, to_row in moves:
        for from_column, to_column in moves[: 2 if from_row is whole else 3]:
            possible = passable[from_row, from_column] & land[to_row, to_column]
            starts.append(index[from_row, from_column][possible])
            ends.append(index[to_row, to_column][possible])
    start, end = np.concatenate(starts), np.concatenate(ends)
    cost = np.exp(1.5 * random.standard_normal(land.size))[end]
    graph = sparse.csr_array((cost, (start, end)), shape=(land.size, land.size))
    down = dijkstra(graph, indices=mouths, min_only=True, return_predecessors=True)[1]
    return np.flatnonzero(down >= 0), down[down >= 0]


def make_ocean(network: RiverNetwork, size: Size) -> OceanGrid:
    """A regional grid is sheared and leaves out some mouths; a global one is regular and periodic."""
    height, width = (n * size.spacing for n in size.shape)
    y, x = np.meshgrid(*((np.arange(n) + 0.5) / n for n in size.ocean_shape), indexing="ij")
    if width < 359:
        x, y = 0.985 * x + 0.015 * y, 0.985 * y + 0.015 * (1 - x)
    lon, lat = size.west + x * width, size.north - (1 - y) * height
    rows, columns = ((1 - y) * size.shape[0]).astype(int), (x * size.shape[1]).astype(int)
    return OceanGrid(Path("synthetic"), lon, lat, network.fdir[rows, columns] <= MOUTH)


def make_factors(network: RiverNetwork, mean_flow: Floats, seed: int = 0) -> dict[str, Any]:
    """HD's six parameters at every mouth, as fields with -9999 elsewhere. ``mean_flow`` is flat, in m3/s."""
    random = np.random.default_rng(seed)
    values = {
        f"Factor_{name}": random.uniform(0.6, 1.5, len(network.mouths)) for name in ("Mean", "Low", "Mid", "High")
    }
    values |= {"Perc_Low": 0.55 * mean_flow[network.mouths], "Perc_High": 1.45 * mean_flow[network.mouths]}
    fields = {name: np.full(network.shape, -9999.0) for name in values}
    for name, field in fields.items():
        field.flat[network.mouths] = values[name]
    return fields
