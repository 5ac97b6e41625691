"""Which outlets are mouths: the rule for estuaries, sinks that an override names, and files that know neither."""

import dataclasses
from pathlib import Path

import numpy as np

from ...arrays import Bools, Ints, positions
from ...errors import warn
from ...sphere import chord, distance_km, unit_vectors
from .drainage import name_largest
from .river_network import DIRECTIONS, MOUTH, SEA, SINK, RiverNetwork

_LIST_REACH_KM = 10.0  # how near a point must lie to name a mouth of a list, which has no cell size


def beside_sea(network: RiverNetwork, cells: Ints) -> Bools:
    """Whether each cell has sea across an edge or a corner."""
    around = _around(network, cells)
    return ((around >= 0) & (network.fdir.ravel()[around] == SEA)).any(axis=1)


def in_estuary(network: RiverNetwork, pits: Ints, coastal: Bools, estuary_km: float) -> Bools:
    """Which of the ascending ``pits`` join a ``coastal`` one through pits, or lie within ``estuary_km`` of the sea."""
    if coastal.all():
        return coastal.copy()
    chain = _chains(network, pits, np.flatnonzero(~coastal))
    reached = np.isin(chain, chain[coastal])
    if estuary_km and not reached.all():
        reached[~reached] = nearest_sea(network, pits[~reached], estuary_km) >= 0
    return reached


def _chains(network: RiverNetwork, pits: Ints, inland: Ints) -> Ints:
    """A label for each pit, which the ``inland`` positions among them share with the pits that they touch."""
    from scipy import sparse  # slow to import, and HD's networks do without
    from scipy.sparse.csgraph import connected_components

    beside = positions(pits, _around(network, pits[inland]))
    which, side = np.nonzero(beside >= 0)
    touching = inland[which], beside[which, side]
    graph = sparse.csr_array((np.ones(len(which), dtype=bool), touching), shape=(len(pits), len(pits)))
    return connected_components(graph, directed=False)[1]


def _around(network: RiverNetwork, cells: Ints) -> Ints:
    return network.neighbour(cells[:, None], np.array(DIRECTIONS))


def nearest_sea(network: RiverNetwork, cells: Ints, within_km: float = np.inf) -> Ints:
    """The network's sea cell that is nearest to each of ``cells``; -1 if it has none so near."""
    from scipy.spatial import KDTree  # slow to import

    sea = network.fdir == SEA
    inner = np.zeros_like(sea)
    if network.gridded:
        inner[1:-1, 1:-1] = sea[:-2, 1:-1] & sea[2:, 1:-1] & sea[1:-1, :-2] & sea[1:-1, 2:]
    shore = np.flatnonzero(sea & ~inner)
    tree = KDTree(unit_vectors(*network.position(shore)), balanced_tree=False, compact_nodes=False)
    found = tree.query(unit_vectors(*network.position(cells)), distance_upper_bound=float(chord(within_km)))[1]
    return np.asarray(np.append(shore, -1)[found])


def nearest_outlet(network: RiverNetwork, lon: float, lat: float) -> tuple[int, float, bool]:
    """The cell of the mouth or sink nearest to a point, its distance in km, and whether that is within a cell."""
    outlets = np.concatenate([network.mouths, network.sinks])
    km = distance_km(lon, lat, *network.position(outlets))
    nearest = km.argmin()
    reach_km = network.cell_km or _LIST_REACH_KM
    return int(outlets[nearest]), float(km[nearest]), bool(km[nearest] <= reach_km)


def with_mouths(network: RiverNetwork, points: list[tuple[float, float]]) -> RiverNetwork:
    """``network`` with a mouth for each sink that one of ``points`` (lon, lat) names."""
    nearest = (nearest_outlet(network, *point) for point in points)
    sinks = [cell for cell, _, near in nearest if near and network.fdir.flat[cell] == SINK]
    return _recoded(network, sinks, MOUTH, np.union1d(network.new_mouths, sinks)) if sinks else network


def former_network(network: RiverNetwork) -> RiverNetwork:
    """``network`` with its `new_mouths` as sinks."""
    return _recoded(network, network.new_mouths, SINK, network.new_mouths[:0])


def _recoded(network: RiverNetwork, cells: Ints | list[int], code: int, new_mouths: Ints) -> RiverNetwork:
    fdir = network.fdir.copy()
    fdir.flat[cells] = code
    return dataclasses.replace(network, fdir=fdir, new_mouths=new_mouths)


def warn_of_lacking(path: Path, network: RiverNetwork, known: Ints, consequence: str) -> None:
    """Warn if the file at ``path``, which knows the cells ``known``, takes some of the network's mouths for sinks."""
    lacking = np.setdiff1d(network.new_mouths, known)
    if len(lacking):
        warn(
            f"{path}: lacks {len(lacking):,} mouths of {network.path} that counted as sinks when it was made: "
            f"{name_largest(network, lacking)}. {consequence}"
        )
