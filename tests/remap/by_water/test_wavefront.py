"""The search over a grid, against SciPy's Dijkstra."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from hdplugin.remap.by_water.wavefront import DOWN, RIGHT, Ground, Terrain, Wavefront

CLOSED, SEA, LAND = range(3)
COSTS = np.array([np.inf, 1.0, 10.0])


def terrain_of(kinds, step_km, periodic=False, most_land_km=np.inf):
    grounds = [Ground(np.inf, False, 0.0), Ground(1.0, False, most_land_km), Ground(10.0, True, most_land_km)]
    return Terrain(np.array(kinds, np.int8), grounds, step_km, periodic)


def least_costs(kinds, step_km, periodic, starts):
    row, column = np.indices(kinds.shape).reshape(2, -1, 1)
    to_row, to_column = row + DOWN, column + RIGHT
    if periodic:
        to_column %= kinds.shape[1]
    within = (to_row >= 0) & (to_row < kinds.shape[0]) & (to_column >= 0) & (to_column < kinds.shape[1])
    cell, direction = np.nonzero(within)
    other = (to_row * kinds.shape[1] + to_column)[within]
    cost = step_km[row[cell, 0], direction] * COSTS[kinds.ravel()[other]]
    graph = sparse.csr_array((cost, (cell, other)), shape=(kinds.size,) * 2)
    return dijkstra(graph, indices=starts, min_only=True)


@pytest.mark.parametrize("seed", range(12))
def test_each_way_is_the_cheapest(seed):
    random = np.random.default_rng(seed)
    kinds = random.choice(3, (24, 31), p=[0.3, 0.45, 0.25])
    step_km = np.hypot(5.0 * DOWN, np.outer(np.full(24, random.uniform(0.5, 5)), RIGHT))
    starts, wanted = np.split(random.permutation(kinds.size)[:64], [4])
    periodic = bool(seed % 2)
    expected = least_costs(kinds, step_km, periodic, starts)[wanted]

    front = Wavefront(terrain_of(kinds, step_km, periodic), starts, np.zeros(4), wanted, np.inf)
    reached = front.reaches(wanted)
    np.testing.assert_array_equal(reached, np.isfinite(expected))
    paid = np.zeros(reached.sum())
    for ways, cells, km in front.follow(wanted[reached]):
        paid[ways] += km * COSTS[kinds.ravel()[cells]]
    np.testing.assert_allclose(paid, expected[reached], rtol=1e-5)


@pytest.mark.parametrize(("most_land_km", "most_cost", "reached"), [(2, 22, True), (1.9, 22, False), (2, 21, False)])
def test_a_way_is_limited_by_its_land_and_by_its_cost(most_land_km, most_cost, reached):
    terrain = terrain_of([[SEA, SEA, LAND, LAND, SEA]], np.ones((1, 8)), most_land_km=most_land_km)
    far_end = np.array([4])
    assert Wavefront(terrain, np.array([0]), np.zeros(1), far_end, most_cost).reaches(far_end).tolist() == [reached]
