"""Spreading each river over the water around its entry cell."""

from dataclasses import replace

import numpy as np

from ..arrays import Floats, Ints
from ..errors import HdPluginError
from ..sphere import arc_km, unit_vectors
from .mapping import Mapping
from .water import Water, rings, runs

MAX_LINKS = 100_000_000
_BATCH = 500  # entry cells walked at once: the cost per link stays the same however many there are


def spread(water: Water, mapping: Mapping, radius_km: float) -> Mapping:
    """``mapping``, which has no spreading yet, with each of its links spread."""
    if len(mapping.source) == 0:
        return mapping
    source, target, weight = spread_links(water, mapping.source, mapping.target, mapping.weight, radius_km)
    return replace(mapping, source=source, target=target, weight=weight, spread_radius_km=radius_km)


def spread_links(water: Water, source: Ints, entry: Ints, share: Floats, radius_km: float) -> tuple[Ints, Ints, Floats]:
    """Links (mouth, cell, share) in place of the given ones, both ordered by mouth.

    A river reaches the cells nearer than the radius to its entry cell that connect to it through such cells.
    The flux falls linearly from the entry cell to 0 at the radius.
    """
    starts, which, rivers = np.unique(entry, return_inverse=True, return_counts=True)
    points = unit_vectors(water.ocean.lon.ravel(), water.ocean.lat.ravel())
    parts, links = [], 0
    for first in range(0, len(starts), _BATCH):
        batch = slice(first, first + _BATCH)
        parts.append(_plumes(water, points, starts[batch], radius_km, MAX_LINKS - links))
        links += int(parts[-1][0] @ rivers[batch])
    _check_count(water, radius_km, links, MAX_LINKS)
    counts, cells, weights = (np.concatenate(part) for part in zip(*parts, strict=True))
    pick = runs((np.cumsum(counts) - counts)[which], counts[which])
    source, target, weight = np.repeat(source.astype(np.int32), counts[which]), cells[pick], weights[pick]
    if (share == 1).all():
        return source, target, weight
    return _join_overlaps(source, target, weight * np.repeat(share, counts[which]), water.ocean.lon.size)


def _join_overlaps(source: Ints, target: Ints, weight: Floats, cells: int) -> tuple[Ints, Ints, Floats]:
    """One link for each pair of mouth and cell, as the plumes of a delta's arms may overlap. The order is kept."""
    _, first, which = np.unique(source.astype(np.int64) * cells + target, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return source[first[order]], target[first[order]], np.bincount(which, weight)[order].astype(np.float64)


def _plumes(water: Water, points: Floats, starts: Ints, radius_km: float, limit: int) -> tuple[Ints, Ints, Floats]:
    """How many cells each start reaches; those cells, start by start; and their shares."""
    centres = points[starts]

    def distance(origin: Ints, cell: Ints) -> Floats:
        offset = points[cell] - centres[origin]
        return arc_km(np.sqrt(np.einsum("ij,ij->i", offset, offset)))

    found, count = [], 0
    for ring in rings(water.graph, starts, lambda origin, cell: distance(origin, cell) < radius_km):
        found.append(ring)
        count += len(ring[0])
        _check_count(water, radius_km, count, limit)
    origin, cell = np.concatenate(found, axis=1)
    order = np.argsort(origin, kind="stable")
    origin, cell = origin[order], cell[order]
    counts = np.bincount(origin)
    weight = water.ocean.areas(cell) * (1 - distance(origin, cell) / radius_km)
    return counts, cell.astype(np.int32), weight / np.add.reduceat(weight, np.cumsum(counts) - counts)[origin]


def _check_count(water: Water, radius_km: float, links: int, limit: int) -> None:
    if links > limit:
        raise HdPluginError(
            f"{water.ocean.path}: spreading over {radius_km:g} km needs more than the limit of {MAX_LINKS:,} links. "
            "Reduce ocean.spread_radius_km."
        )
