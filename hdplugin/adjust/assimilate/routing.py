"""Linear-reservoir routing that keeps the water of each sub-catchment apart.

As in HD, a cell's runoff passes an overland reservoir, its drainage a groundwater reservoir and its inflow a river
reservoir, and all three feed the next cell. All of it is linear, so one run gives the discharge for any factors.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from ...arrays import Bools, Floats, Ints
from ...files.dates import DAY
from ...files.netcdf import find_variable, open_dataset
from ...rivers.discharge.alignment import read_field
from ...rivers.network.river_network import RiverNetwork
from .catchments import Catchments

OVERLAND, GROUNDWATER, RIVER = range(3)  # the reservoirs of a cell

# For a network without HD's parameters.
OVERLAND_DAYS = 3.0
GROUNDWATER_DAYS = 30.0
RIVER_SPEED = 0.5  # m/s

_HD_PARAMETERS = ("ALF_K", "ALF_N", "AGF_K", "ARF_K", "ARF_N")  # days in a reservoir, and reservoirs in a cascade
_THIS_YEAR, _CARRIED, _CARRIED_RAW = range(3)  # water of this year; of earlier years with their factors; and without


def residence_days(network: RiverNetwork, cells: Ints) -> Floats:
    """Return the mean days that water spends in each reservoir, (3, cell): HD's own, if the network's file has them."""
    with open_dataset(network.path) as dataset:
        variables = [find_variable(dataset, name) for name in _HD_PARAMETERS]
        if all(variable is not None for variable in variables):
            alf_k, alf_n, agf_k, arf_k, arf_n = (read_field(each, network).ravel()[cells] for each in variables)
            return np.fmax([alf_k * alf_n, agf_k, arf_k * arf_n], 0)
    cell_width = np.sqrt(network.cell_area(cells))
    return np.array(np.broadcast_arrays(OVERLAND_DAYS, GROUNDWATER_DAYS, cell_width / RIVER_SPEED / DAY))


class _Nodes(NamedTuple):
    """The river reservoirs, all (node,). The first nodes are the cells of the catchments, in their order."""

    place: Ints  # the node's cell, as a place in `Catchments.cells`
    zone: Ints  # the sub-catchment whose water it holds
    down: Ints  # the next node; -1 for none


def _river_nodes(catchments: Catchments) -> _Nodes:
    """Below its gauge, the water of a sub-catchment goes on through reservoirs of its own, beside the cells'."""
    next_place = catchments.down.tolist()
    places = list(range(len(catchments.cells)))
    zones = catchments.zone.tolist()
    down = next_place.copy()
    for gauge, node in enumerate(catchments.gauges.tolist()):
        while next_place[places[node]] >= 0:
            new_node = len(places)
            places.append(next_place[places[node]])
            zones.append(gauge)
            down.append(-1)
            down[node] = new_node
            node = new_node
    return _Nodes(np.array(places), np.array(zones), np.array(down))


class Routing:
    """The reservoirs of some catchments, empty at first. Flows are in m3/s.

    ``lags`` (3, cell) are the residence times, in steps. A gauge sees what leaves its cell, or with ``at_inflow``
    (gauge,) what enters it. A tap is the water of one sub-catchment, ``tap_zone``, at one gauge, ``tap_gauge``.
    """

    def __init__(self, catchments: Catchments, lags: Floats, at_inflow: Bools) -> None:
        nodes = _river_nodes(catchments)
        count = len(nodes.place)
        self._zone = nodes.zone
        self._hillslope_lags = lags[:RIVER]
        self._river_lags = lags[RIVER, nodes.place]

        # Multiplied by the outflow of each node, this gives the inflow of each.
        linked = np.flatnonzero(nodes.down >= 0)
        self._links = sparse.csc_array((np.ones(len(linked)), (nodes.down[linked], linked)), (count, count))
        self._solver = self._factorise(self._river_lags)

        taps = np.flatnonzero(np.isin(nodes.place, catchments.gauges))
        self.tap_zone = nodes.zone[taps]
        self.tap_gauge = catchments.zone[nodes.place[taps]]
        outflow = sparse.eye_array(count, format="csr")[taps]
        inflow = outflow @ self._links
        sees_inflow = at_inflow[self.tap_gauge][:, None]
        self._readings = sparse.csr_array(inflow * sees_inflow + outflow * ~sees_inflow)  # (tap, node)

        # A reservoir holds its lag times its outflow, so the outflows are the state, for each of the three waters.
        self._hillslopes = np.zeros((3, *self._hillslope_lags.shape))
        self._rivers = np.zeros((3, count))

    def settle(self, inflow: Floats) -> None:
        """Fill the reservoirs as a constant ``inflow`` (runoff and drainage, cell) would, counting as this year's."""
        self._hillslopes[_THIS_YEAR] = inflow
        lateral = self._on_nodes(inflow.sum(axis=0))
        without_delay = self._factorise(np.zeros(len(lateral)))
        self._rivers[_THIS_YEAR] = without_delay.solve(self._links @ lateral)

    def step(self, inflow: Floats) -> Floats:
        """Take one implicit step. Returns (3, tap): this year's water, and earlier years' with and without factors."""
        self._hillslopes *= self._hillslope_lags
        self._hillslopes[_THIS_YEAR] += inflow
        self._hillslopes /= 1 + self._hillslope_lags
        lateral = self._on_nodes(self._hillslopes.sum(axis=1)).T  # (node, 3)
        storage = (self._rivers * self._river_lags).T
        self._rivers = self._solver.solve(storage + self._links @ lateral).T
        return (self._readings @ (self._rivers.T + lateral)).T

    def end_year(self, factors: Floats) -> None:
        """Carry the storage over to the next year, that of this year's water scaled by the ``factors`` (gauge,)."""
        for state in (self._hillslopes, self._rivers):
            zones = self._zone[: state.shape[-1]]
            state[_CARRIED] += factors[zones] * state[_THIS_YEAR]
            state[_CARRIED_RAW] += state[_THIS_YEAR]
            state[_THIS_YEAR] = 0

    def _on_nodes(self, flow: Floats) -> Floats:
        """A flow (..., cell) as (..., node). The nodes below the gauges have no land of their own."""
        padded = np.zeros((*flow.shape[:-1], len(self._zone)))
        padded[..., : flow.shape[-1]] = flow
        return padded

    def _factorise(self, lags: Floats) -> SuperLU:
        matrix = sparse.csc_array(sparse.diags_array(1 + lags) - self._links)
        return splu(matrix, permc_spec="NATURAL", diag_pivot_thresh=0)  # triangular, so nothing fills in
