"""Naming rivers after their gauges."""

import re
from collections.abc import Sequence

import numpy as np

from ..rivers.network.drainage import river_sizes
from ..rivers.network.river_network import RiverNetwork
from .gauge import Gauge
from .matching import Match, most_downstream

MAIN_SHARE = 0.15  # of a mouth's area; a gauge that sees less is on a tributary, whose name is not the river's
MAX_BRANCHES = 2  # in one name, as where the Garonne and the Dordogne share a mouth


def names_from_gauges(network: RiverNetwork, matches: Sequence[Match]) -> dict[int, str]:
    """A name for each mouth or sink that has gauges upstream, by its cell."""
    by_outlet: dict[int, list[Match]] = {}
    for match in matches:
        by_outlet.setdefault(int(match.course[-1]), []).append(match)
    areas = river_sizes(network, np.array(list(by_outlet), dtype=np.int64))
    return {cell: _name(found, area) for (cell, found), area in zip(by_outlet.items(), areas, strict=True)}


def _name(matches: list[Match], area_km2: float) -> str:
    lowest, _ = most_downstream(matches, np.zeros(len(matches), dtype=np.int64))
    branches = [matches[number] for number in lowest] or matches
    branches = sorted(branches, key=lambda match: -match.area_km2)
    main = [match for match in branches if not match.area_km2 < MAIN_SHARE * area_km2]
    if not main:
        return f"river below {_label(branches[0].gauge)}"
    return " + ".join(dict.fromkeys(_label(match.gauge) for match in main[:MAX_BRANCHES]))


def _label(gauge: Gauge) -> str:
    """The river's name, else the station's. An id that is a word, as from a file loire.dat, often is the river's."""
    if gauge.river:
        return gauge.river
    name = gauge.name or gauge.id
    if re.search(r"\d", gauge.id) or gauge.id.casefold() in name.casefold():
        return name
    if name.casefold() in gauge.id.casefold():
        return gauge.id
    return f"{gauge.id} at {name}"
