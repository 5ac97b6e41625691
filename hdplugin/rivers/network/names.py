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

NEAR_KM = 25.0  # without an area only the nearest outlet can be meant, and only from close by
FAR_KM = 150.0  # with one it may be farther off, as networks end a river anywhere along its estuary
NEAR_CELLS = 1.5  # a coarse network reaches farther than both
AREA_FACTOR = 2.0  # a river may be this many times larger or smaller than the table says


def name_from_table(network: RiverNetwork, path: Path) -> list[Station]:
    """Name the mouths and sinks of ``network`` from the table at ``path``. Return the rivers that fit none."""
    rivers = _read_rivers(path)
    outlets = np.concatenate([network.mouths, network.sinks])
    has_areas = any(river.area_km2 > 0 for river in rivers)
    areas = river_sizes(network, outlets) if has_areas else np.full(len(outlets), np.nan)
    tree = KDTree(unit_vectors(*network.position(outlets)))
    pairs = [
        (misfit, number, int(outlets[outlet]))
        for number, river in enumerate(rivers)
        for misfit, outlet in _candidates(river, tree, areas, network.cell_km)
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


def _candidates(river: Station, tree: KDTree, areas: Floats, cell_km: float) -> list[tuple[float, int]]:
    """The misfit and the number of each outlet that ``river`` may be. Distance and area count alike."""
    point = unit_vectors(*mouth_position(river))
    length, nearest = tree.query(point)
    if not river.area_km2 > 0 or np.isnan(areas[nearest]):
        misfit = float(arc_km(length)) / max(NEAR_KM, NEAR_CELLS * cell_km)
        return [(misfit, int(nearest))] if misfit <= 1 else []
    reach_km = max(FAR_KM, NEAR_CELLS * cell_km)
    near = np.array(tree.query_ball_point(point, chord(reach_km)), dtype=np.int64)
    near = near[(areas[near] >= river.area_km2 / AREA_FACTOR) & (areas[near] <= river.area_km2 * AREA_FACTOR)]
    by_distance = arc_km(np.linalg.norm(tree.data[near] - point, axis=1)) / reach_km
    by_area = np.log(areas[near] / river.area_km2) / math.log(AREA_FACTOR)
    return list(zip(np.hypot(by_distance, by_area).tolist(), near.tolist(), strict=True))
