"""Discharge that does not follow the network, as from another version of the river model.

Only the mouths are read in a run, so a river that ends beside them would be missing from the budget too.
"""

import numpy as np

from ..arrays import Bools, Floats, Ints, positions
from ..errors import HdPluginError
from ..phrases import first_few
from ..remap.undelivered import amount
from ..rivers.discharge.source import Discharge
from ..rivers.network.drainage import basins
from ..rivers.network.river_network import DIRECTIONS, RiverNetwork

_RECORDS = 4  # whose mean is looked at, so that a flood on its way is not taken for a river's end
_LARGE = 0.01  # of the water at the ocean's mouths
_VANISHED = 0.1  # of a river's flow: less in the next cell is more than a lake or irrigation explains
_SAME_RIVER = 0.5  # of its flow: a cell beside it with so much continues it
_MOST_RIVERS = 50  # that are followed


def stray_warning(network: RiverNetwork, source: Discharge, outlets: Ints, records: range) -> str | None:
    """The message if large rivers in the basins of the cells ``outlets`` end short of any mouth or sink."""
    if not network.routed or len(outlets) == 0:
        return None
    try:
        cells = np.union1d(basins(network, outlets)[0], outlets)
    except HdPluginError:  # HD runs with directions in a circle
        return None
    cells = cells[source.covers(cells)]
    if len(cells) == 0:
        return None
    flow = _mean_flow(source, cells, records)
    below = positions(cells, network.downstream(cells))
    is_outlet = np.isin(cells, outlets)
    arriving = float(np.nansum(flow[is_outlet]))

    vanishes = (below >= 0) & (flow > max(_LARGE * arriving, 0)) & (flow[below] < _VANISHED * flow)
    ends = _stray_ends(network, cells, flow, vanishes, is_outlet)
    if not ends:
        return None
    lost = float(flow[ends].sum())
    names = []
    for end in ends:
        lon, lat = network.position(cells[[end]])
        names.append(f"{amount(flow[end], by_flow=True)} at lon {lon[0]:.3f}, lat {lat[0]:.3f}")
    return (
        f"{source.path_of(records.start)}: the discharge does not follow the directions of {network.path}: about "
        f"{amount(lost, by_flow=True)}, {100 * lost / (lost + arriving):.3g} % of the water, ends short of any mouth "
        f"and is in no budget: {first_few(names, limit=3)}. Set river.network to the network of the model version "
        "that wrote the discharge."
    )


def _mean_flow(source: Discharge, cells: Ints, records: range) -> Floats:
    """NaN where any of the records is missing."""
    chosen = np.unique(np.linspace(records.start, records.stop - 1, _RECORDS).astype(int)).tolist()
    total = np.zeros(len(cells))
    for record in chosen:
        for values in source.read(cells, record, record + 1):
            total += values
    return total / len(chosen)


def _stray_ends(network: RiverNetwork, cells: Ints, flow: Floats, vanishes: Bools, is_outlet: Bools) -> list[int]:
    """For each river that ``vanishes`` and turns up at no outlet nearby, the position of its largest flow."""
    suspects = np.flatnonzero(vanishes)
    followed = np.zeros(len(cells), dtype=bool)
    ends = []
    for suspect in suspects[np.argsort(-flow[suspects], kind="stable")][:_MOST_RIVERS].tolist():
        if followed[suspect]:
            continue
        river = _river_through(network, cells, flow >= _SAME_RIVER * flow[suspect], suspect)
        if not (is_outlet[river].any() or followed[river].any()):
            ends.append(suspect)
        followed[river] = True
    return ends


def _river_through(network: RiverNetwork, cells: Ints, large: Bools, start: int) -> Ints:
    """The positions of the ``large`` cells that join ``start`` across edges and corners."""
    reached = np.zeros(len(cells), dtype=bool)
    ring = np.array([start])
    while len(ring):
        reached[ring] = True
        around = positions(cells, network.neighbour(cells[ring, None], np.array(DIRECTIONS)).ravel())
        around = around[around >= 0]
        ring = np.unique(around[large[around] & ~reached[around]])
    return np.flatnonzero(reached)
