"""The ocean's region, for commands that build no mapping. A French user need not hear of the Amazon."""

from weakref import WeakKeyDictionary

from ..arrays import Ints
from ..config import Config
from ..errors import HdPluginError, HeldWarnings, warning_scope
from ..rivers.network.river_network import RiverNetwork
from .loading import load_mapping

_KNOWN: WeakKeyDictionary[RiverNetwork, Ints] = WeakKeyDictionary()  # a network is read anew for each command


def mouths_of_ocean(config: Config, network: RiverNetwork) -> Ints:
    """The cells of the mouths that feed the ocean. All mouths if there is no ocean, or it cannot be used.

    Its faults and warnings are left to `check` and the replay. The first call builds the mapping, so ask only where
    there is something to tell.
    """
    if network not in _KNOWN:
        _KNOWN[network] = _linked_mouths(config, network) if config.ocean else network.mouths
    return _KNOWN[network]


def _linked_mouths(config: Config, network: RiverNetwork) -> Ints:
    try:
        with warning_scope(HeldWarnings()):
            mapping, _ = load_mapping(config, network)
    except HdPluginError:
        return network.mouths
    return network.mouths[mapping.entry >= 0]
