"""Linear-reservoir routing that keeps the water of each sub-catchment apart.

As in HD, a cell's runoff passes an overland reservoir, its drainage a groundwater reservoir and its inflow a river
reservoir, and all three feed the next cell. All of it is linear, so one run gives the discharge for any factors.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from ...arrays import Bools, Floats, Ints
from ...rivers.network.drainage import flow_order
from ...rivers.network.river_network import RiverNetwork

_FORCED, _CORRECTED, _RAW = range(3)  # water of this year; of earlier years with their factors; and without


@dataclass(frozen=True, eq=False)
class Catchments:
    """The cells that drain to gauges, upstream first. Gauges, and places in ``cells``, are counted from 0."""

    cells: Ints  # of the network
    down: Ints  # (cell,), the place of the next cell; -1 after a river's last gauge
    zone: Ints  # (cell,), the first gauge that its water passes
    gauges: Ints  # (gauge,), their places

    @classmethod
    def above(cls, network: RiverNetwork, gauge_cells: Ints) -> Catchments:
        """For gauges in different cells of the network."""
        batches = list(flow_order(network))
        zone, down = np.full((2, network.fdir.size), -1)
        zone[gauge_cells] = np.arange(len(gauge_cells))
        for cells, below in reversed(batches):
            zone[cells], down[cells] = np.where(zone[cells] < 0, zone[below], zone[cells]), below
        cells = np.concatenate([*(cells for cells, _ in batches), np.flatnonzero(down < 0)])
        cells = cells[zone[cells] >= 0]
        place = np.full(network.fdir.size + 1, -1)
        place[cells] = np.arange(len(cells))
        return cls(cells, place[down[cells]], zone[cells], place[gauge_cells])

    def cell_counts(self) -> Ints:
        """The cells that drain through each gauge, its own included."""
        own = np.bincount(self.zone)
        counts, below = own.copy(), (following := self.next_gauges())
        while (below >= 0).any():
            np.add.at(counts, below[below >= 0], own[below >= 0])
            below = np.where(below < 0, -1, following[below])
        return counts

    def next_gauges(self) -> Ints:
        """The next gauge downstream of each; -1 for a river's last."""
        below = self.down[self.gauges]
        return np.where(below < 0, -1, self.zone[below])


class Routing:
    """Starts empty. ``lags`` are the residence times in steps of overland flow, groundwater and river, (3, cell).

    A tap is the water of one sub-catchment, ``tap_zone``, at one gauge, ``tap_gauge``. Flows are in m3/s.
    A gauge sees what leaves its cell, or with ``at_inflow`` (gauge,) what enters it.
    """

    def __init__(self, catchments: Catchments, lags: Floats, at_inflow: Bools) -> None:
        # Below its gauge, the water of a sub-catchment goes on through reservoirs of its own.
        places, zone, down = list(range(len(catchments.cells))), catchments.zone.tolist(), catchments.down.tolist()
        following = down.copy()
        for gauge, node in enumerate(catchments.gauges.tolist()):
            while (place := following[places[node]]) >= 0:
                down[node], node = len(places), len(places)
                places.append(place)
                zone.append(gauge)
                down.append(-1)
        self._zone, self._hill_lags, self._river_lags = np.array(zone), lags[:2], lags[2, places]
        linked = np.flatnonzero(np.array(down) >= 0)
        self._links = sparse.csc_array((np.ones(len(linked)), (np.array(down)[linked], linked)), (len(down),) * 2)
        self._solver = self._factorise(self._river_lags)
        self._taps = np.flatnonzero(np.isin(places, catchments.gauges))
        self.tap_zone, self.tap_gauge = self._zone[self._taps], catchments.zone[np.array(places)[self._taps]]
        passing = at_inflow[self.tap_gauge][:, None]
        leaving = sparse.eye_array(len(down), format="csr")[self._taps]
        self._readings = sparse.csr_array((leaving @ self._links) * passing + leaving * ~passing)
        # A reservoir holds its lag times its outflow, so the outflows are the state.
        self._hills, self._rivers = np.zeros((3, *self._hill_lags.shape)), np.zeros((3, len(places)))

    def _factorise(self, lags: Floats) -> SuperLU:
        matrix = sparse.csc_array(sparse.diags_array(1 + lags) - self._links)
        return splu(matrix, permc_spec="NATURAL", diag_pivot_thresh=0)  # triangular, so nothing fills in

    def settle(self, inflow: Floats) -> None:
        """Fill the reservoirs as a constant ``inflow`` (runoff and drainage, cell) would, counting as this year's."""
        self._hills[_FORCED] = inflow
        local = np.pad(inflow.sum(axis=0), (0, len(self._zone) - inflow.shape[1]))
        self._rivers[_FORCED] = self._factorise(np.zeros(len(local))).solve(self._links @ local)

    def step(self, inflow: Floats) -> Floats:
        """One implicit step. Returns (3, tap): this year's water, and earlier years' with and without factors."""
        self._hills *= self._hill_lags
        self._hills[_FORCED] += inflow
        self._hills /= 1 + self._hill_lags
        local = np.pad(self._hills.sum(axis=1), ((0, 0), (0, len(self._zone) - inflow.shape[1]))).T
        self._rivers = self._solver.solve((self._rivers * self._river_lags).T + self._links @ local).T
        return (self._readings @ (self._rivers.T + local)).T

    def end_year(self, factors: Floats) -> None:
        """Carry the storage over, that of this year's water scaled by the ``factors`` (gauge,)."""
        for state in (self._hills, self._rivers):
            state[_CORRECTED] += factors[self._zone[: state.shape[-1]]] * state[_FORCED]
            state[_RAW] += state[_FORCED]
            state[_FORCED] = 0
