"""The ocean's region, for commands that build no mapping. A French user need not hear of the Amazon."""

import numpy as np

from ..arrays import Ints
from ..config import Config
from ..errors import HdPluginError, HeldWarnings, warning_scope
from ..rivers.network.river_network import RiverNetwork
from .loading import load_mapping


def mouths_of_ocean(config: Config, network: RiverNetwork) -> Ints:
    """The cells of the mouths that feed the ocean. All mouths if there is no ocean, or it cannot be used.

    Its faults and warnings are left to `check` and the replay. This takes as long as building the mapping.
    """
    if config.ocean is None:
        return network.mouths
    try:
        with warning_scope(HeldWarnings()):
            mapping, _ = load_mapping(config, network)
    except HdPluginError:
        return network.mouths
    return network.mouths[np.flatnonzero(mapping.entry >= 0)]
