"""``search: hd``: the rules of HD's own tool, with a k-d tree in place of its scan of the whole grid."""

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..ocean.grid.ocean_grid import OceanGrid, border
from ..sphere import EARTH_RADIUS_KM, unit_vectors, wrap_longitude
from .search import tree_of
from .water import Water, beside


def hd_coast(water: Water) -> tuple[Bools, Bools]:
    """Flat masks of coastal cells and of open sea. Nothing wraps around, and the array's border is no coast."""
    ocean, sea = water.ocean, water.wet.reshape(water.ocean.shape)
    if ocean.mesh is not None:
        coast = water.coast()
        return coast, water.wet & ~coast
    marked = True if ocean.unmarked is None else ~ocean.unmarked
    near = beside(~sea & marked)
    return (sea & marked & near).ravel(), (sea & marked & ~near).ravel()


def hd_search(water: Water, lon: Floats, lat: Floats, radius_km: float, exclude_border: bool) -> tuple[Ints, Floats]:
    """The entry cell of each mouth, or -1, and HD's distance to it in km: a coastal cell if possible, else open sea.

    As in HD, ``exclude_border`` covers only coastal cells; ``water`` must therefore be made without it.
    """
    coast, open_sea = hd_coast(water)
    if exclude_border and water.ocean.mesh is None:
        coast &= ~border(water.ocean.shape).ravel()
    entry, distance = np.full(len(lon), -1), np.full(len(lon), np.nan)
    for mask in (coast, open_sea):
        left, cells = np.flatnonzero(entry < 0), np.flatnonzero(mask & water.usable)
        if len(left) and len(cells):
            found, entry_cells, km = _nearest(water.ocean, cells, lon[left], lat[left], radius_km)
            entry[left[found]], distance[left[found]] = entry_cells, km
    return entry, distance


def _nearest(ocean: OceanGrid, cells: Ints, lon: Floats, lat: Floats, radius_km: float) -> tuple[Ints, Ints, Floats]:
    """The mouths that have one of ``cells`` within the radius, the nearest such cell, and its distance."""
    tree, points = tree_of(ocean, cells), unit_vectors(lon, lat)
    # A chord is never longer than HD's distance, so this ball holds every cell that could beat the first guess.
    guess = _flat_distance(lon, lat, *ocean.position(cells[tree.query(points)[1]]))
    balls = tree.query_ball_point(points, np.minimum(guess, radius_km) / EARTH_RADIUS_KM + 1e-12)
    mouth = np.repeat(np.arange(len(lon)), [len(ball) for ball in balls])
    cell = cells[np.concatenate(balls).astype(np.intp)]
    km = _flat_distance(lon[mouth], lat[mouth], *ocean.position(cell))
    order = np.lexsort((cell, km, mouth))
    best = order[np.diff(mouth[order], prepend=-1) > 0]
    best = best[km[best] <= radius_km]
    return mouth[best], cell[best], km[best]


def _flat_distance(lon1: Floats, lat1: Floats, lon2: Floats, lat2: Floats) -> Floats:
    east = np.radians(wrap_longitude(lon1 - lon2)) * np.cos(np.radians((lat1 + lat2) / 2))
    return EARTH_RADIUS_KM * np.sqrt(east**2 + np.radians(lat1 - lat2) ** 2)
