"""``river.names``: finding the mouth of each river in a table of names, positions and perhaps areas."""

import math
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from ...arrays import Floats
from ...errors import HdPluginError, warn
from ...sphere import arc_km, chord, unit_vectors
from ...stations.reader import read_places
from ...stations.series import Station
from .drainage import river_sizes
from .mouth_list import mouth_position
from .river_network import RiverNetwork

NEAR_KM = 40.0  # how far from its position a river without an area is looked for
FAR_KM = 150.0  # one with an area can be told from farther off; networks end a river anywhere along its estuary
NEAR_CELLS = 2.5  # a coarse network reaches farther than both
EXACT_CELLS = 0.1  # a position this near an outlet's means that outlet, as when it was copied from `check --links`
AREA_FACTOR = 2.0  # a river may be this many times larger or smaller than the table says

Rank = tuple[int, float]  # of a pair of name and outlet, the best lowest: the kind of evidence, then the misfit
_BY_AREA, _BY_POSITION, _BY_SIZE = range(3)


def name_from_table(network: RiverNetwork, path: Path) -> list[Station]:
    """Name the mouths and sinks of ``network`` from the table at ``path``. Return the rivers that fit none."""
    rivers = _read_rivers(path)
    outlets = np.concatenate([network.mouths, network.sinks])
    areas = river_sizes(network, outlets)
    tree = KDTree(unit_vectors(*network.position(outlets)))
    pairs = [
        (rank, number, int(outlets[outlet]))
        for number, river in enumerate(rivers)
        for rank, outlet in _candidates(river, tree, areas, network.cell_km)
    ]
    names: dict[int, str] = {}
    placed: set[int] = set()
    for _, number, cell in sorted(pairs):
        if number not in placed and cell not in names:
            names[cell] = rivers[number].name or rivers[number].id
            placed.add(number)
    if not names:
        warn(f"{path}: none of its rivers lies at a mouth of {network.path}. Check its lon, lat and area in km2.")
    network.river_names.update(names)
    return [river for number, river in enumerate(rivers) if number not in placed]


def _read_rivers(path: Path) -> list[Station]:
    rivers = [river for river in read_places(path) if river.name or river.id]
    if not rivers:
        raise HdPluginError(f"{path}: names no river. Give river.names a table with the columns name, lon and lat.")
    for river in rivers:
        if not np.isfinite(mouth_position(river)).all():
            raise HdPluginError(f"{path}: the river {river.name or river.id} has no position. Give its lon and lat.")
    return rivers


def _candidates(river: Station, tree: KDTree, areas: Floats, cell_km: float) -> list[tuple[Rank, int]]:
    """The outlets that ``river`` may be, each with its rank and its number."""
    point = unit_vectors(*mouth_position(river))
    has_area = river.area_km2 > 0 and not np.isnan(areas[0])
    reach_km = max(FAR_KM if has_area else NEAR_KM, NEAR_CELLS * cell_km)
    near = np.array(tree.query_ball_point(point, chord(reach_km)), dtype=np.int64)
    if len(near) == 0:
        return []
    km = arc_km(np.linalg.norm(tree.data[near] - point, axis=1))
    if has_area:
        evidence, misfits = _BY_AREA, _misfits_with_area(km / reach_km, areas[near], river.area_km2)
    elif km.min() <= EXACT_CELLS * cell_km or np.isnan(areas[0]):
        evidence, misfits = _BY_POSITION, np.where(km == km.min(), km, np.inf)
    else:
        evidence, misfits = _BY_SIZE, _misfits_without_area(km / cell_km, areas[near])
    fitting = np.flatnonzero(np.isfinite(misfits))
    return [((evidence, float(misfits[each])), int(near[each])) for each in fitting]


def _misfits_with_area(shares_of_reach: Floats, areas: Floats, area_km2: float) -> Floats:
    """Distance and area count alike. Infinite for a river of another size."""
    with np.errstate(divide="ignore"):
        by_area = np.abs(np.log(areas / area_km2)) / math.log(AREA_FACTOR)
    return np.where(by_area <= 1, np.hypot(shares_of_reach, by_area), np.inf)


def _misfits_without_area(cells: Floats, areas: Floats) -> Floats:
    """People name large rivers, and a network seldom ends one exactly where an atlas does, while creeks end everywhere.

    So a river one cell away is preferred to one in the place if it is 17 times as large, and one two cells away if
    257 times. Infinite for those that do worse than the nearest.
    """
    misfits = (1 + (2 * cells) ** 4) / np.maximum(areas, 1.0)
    return np.where(misfits <= misfits[cells.argmin()], misfits, np.inf)
