"""Networks in the general form, in which each cell names the cell that it drains into."""

import dataclasses

import numpy as np

from ...arrays import Floats, Ints
from .drainage import upstream_area
from .river_network import LINKED, NO_CELL, RiverNetwork


def with_links(cells: RiverNetwork, drains_to: Ints, ends: Ints, catchment_area: Floats | None) -> RiverNetwork:
    """The grid or list ``cells`` with its rivers. Refuses a loop.

    Parameters
    ----------
    drains_to
        For each cell, flat, the one that it drains into, from 0; `NO_CELL` if there is none.
    ends
        For each cell, flat, what it is if it drains into none: `SEA`, `MOUTH` or `SINK`. A mouth is land.
    catchment_area
        For each cell, flat, its own land in m2. None takes the areas of the grid.
    """
    network = dataclasses.replace(
        cells,
        fdir=np.where(drains_to == NO_CELL, ends, LINKED).astype(np.int8).reshape(cells.shape),
        drains_to=drains_to.astype(np.int32),
        catchment_area=catchment_area,
        land_mouths=True,
    )
    upstream_area(network)
    return network
