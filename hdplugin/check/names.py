"""The rows of ``river.names`` that name no river."""

import numpy as np

from ..errors import warn
from ..phrases import first_few
from ..remap.search import locate
from ..rivers.network.mouth_list import mouth_position
from ..rivers.network.names import name_from_table
from ..sphere import unit_vectors
from ..step.setup import Setup


def warn_of_unplaced_names(setup: Setup) -> None:
    """Only of those in the set-up's region, so that a table of the world's rivers serves every sea."""
    path = setup.config.require("river").names
    network = (setup.without_sea or setup).network
    unplaced = name_from_table(network, path) if path else []
    if not unplaced:
        return
    lon, lat = np.array([mouth_position(river) for river in unplaced]).T
    in_region = network.cell_at(lon, lat) >= 0 if network.gridded else np.ones(len(lon), dtype=bool)
    if setup.mapping:
        ocean = setup.mapping.ocean
        in_region &= ocean.in_box(lon, lat, margin=0) & locate(ocean, unit_vectors(lon, lat), 0)[1]
    rivers = [river for river, is_near in zip(unplaced, in_region, strict=True) if is_near]
    rivers.sort(key=lambda river: -np.nan_to_num(river.area_km2))
    if rivers:
        warn(
            f"{path}: no mouth of {network.path.name} fits {first_few([river.name or river.id for river in rivers])}. "
            "Check their positions and areas; `hdplugin check --links links.csv` lists the mouths."
        )
