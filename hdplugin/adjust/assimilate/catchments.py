"""The land above a set of gauges, divided into the sub-catchment that each gauge closes."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Ints
from ...rivers.network.drainage import flow_order
from ...rivers.network.river_network import RiverNetwork


@dataclass(frozen=True, eq=False)
class Catchments:
    """The cells that drain to gauges, upstream first. Gauges, and places in ``cells``, are counted from 0."""

    cells: Ints  # of the network
    down: Ints  # (cell,), the place of the next cell; -1 after a river's last gauge
    zone: Ints  # (cell,), its sub-catchment: the first gauge that its water passes
    gauges: Ints  # (gauge,), their places

    @classmethod
    def above(cls, network: RiverNetwork, gauge_cells: Ints) -> Catchments:
        """Find the catchments of gauges that lie in different cells of the network."""
        batches = list(flow_order(network))
        zone = np.full(network.fdir.size, -1)
        zone[gauge_cells] = np.arange(len(gauge_cells))
        down = np.full(network.fdir.size, -1)
        for cells, below in reversed(batches):  # upstream, so that each cell inherits the zone of the one below
            zone[cells] = np.where(zone[cells] < 0, zone[below], zone[cells])
            down[cells] = below

        river_ends = np.flatnonzero(down < 0)
        upstream_first = np.concatenate([*(cells for cells, _ in batches), river_ends])
        gauged = upstream_first[zone[upstream_first] >= 0]
        place = np.full(network.fdir.size + 1, -1)  # the last entry leaves a cell of -1 at -1
        place[gauged] = np.arange(len(gauged))
        return cls(gauged, place[down[gauged]], zone[gauged], place[gauge_cells])

    def next_gauges(self) -> Ints:
        """Return the next gauge downstream of each gauge; -1 for a river's last."""
        below = self.down[self.gauges]
        return np.where(below < 0, -1, self.zone[below])

    def cell_counts(self) -> Ints:
        """Count the cells that drain through each gauge, its own included."""
        own = np.bincount(self.zone)
        next_gauge = self.next_gauges()
        counts = own.copy()
        reached = next_gauge  # by the water of each sub-catchment
        while (reached >= 0).any():
            flows_on = reached >= 0
            np.add.at(counts, reached[flows_on], own[flows_on])
            reached = np.where(flows_on, next_gauge[reached], -1)
        return counts
