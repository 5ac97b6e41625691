"""Which ocean cells receive each mouth's water."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..ocean.grid.ocean_grid import OceanGrid
from .ways import Ways

REBUILD = "Build the mapping again with `hdplugin map`."  # the remedy for a stored one that does not fit
SAME_PLACE_KM = 0.05  # positions that were stored in single precision differ by less


@dataclass(frozen=True, eq=False)
class Mapping:
    """Mouths are numbered by their position in `RiverNetwork.mouths`; ocean cells are flat indices from 0."""

    ocean: OceanGrid
    # One value per mouth:
    entry: Ints  # the ocean cell where it enters, or the largest share of it; -1 if unlinked
    distance_km: Floats  # to that cell; NaN if unlinked
    inside: Bools  # whether it lies within the ocean grid's footprint
    # One value per link, ordered by mouth, which fixes the rounding of sums:
    source: Ints  # mouth number
    target: Ints  # ocean cell
    weight: Floats  # share of the mouth's water; a linked mouth's shares add up to 1
    spread_radius_km: float = 0.0
    ways: Ways | None = None  # if the search by water made it


def direct_mapping(ocean: OceanGrid, entry: Ints, distance_km: Floats, inside: Bools) -> Mapping:
    """Each linked mouth gives all its water to its entry cell, or to that cell's owner if it is a copy."""
    source = np.flatnonzero(entry >= 0)
    entry = np.where(entry >= 0, ocean.owner(entry), -1)
    distance_km = np.where(entry >= 0, distance_km, np.nan)
    return Mapping(ocean, entry, distance_km, inside, source, entry[source], np.ones(len(source)))


def select_mouths(mapping: Mapping, numbers: Ints) -> Mapping:
    """The mapping whose n-th mouth is mouth ``numbers[n]`` of ``mapping``; -1 gives an unlinked one."""
    known = numbers >= 0
    renumbered = np.full(len(mapping.entry), -1)
    renumbered[numbers[known]] = np.flatnonzero(known)
    source = renumbered[mapping.source]
    links = np.argsort(source, kind="stable")[np.count_nonzero(source < 0) :]
    return replace(
        mapping,
        entry=np.where(known, mapping.entry[numbers], -1),
        distance_km=np.where(known, mapping.distance_km[numbers], np.nan),
        inside=known & mapping.inside[numbers],
        source=source[links],
        target=mapping.target[links],
        weight=mapping.weight[links],
    )


def replace_links(mapping: Mapping, mouths: Ints, source: Ints, target: Ints, weight: Floats) -> Mapping:
    """``mapping`` with the given links in place of those that ``mouths`` had."""
    kept = ~np.isin(mapping.source, mouths)
    source = np.append(mapping.source[kept], source)
    order = np.argsort(source, kind="stable")
    return replace(
        mapping,
        source=source[order],
        target=np.append(mapping.target[kept], target)[order],
        weight=np.append(mapping.weight[kept], weight)[order],
    )
