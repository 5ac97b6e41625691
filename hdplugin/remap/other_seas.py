"""The warning that much of a regional ocean's water comes from seas that it leaves out."""

import numpy as np

from ..arrays import Floats
from ..config import Config
from ..phrases import counted
from ..rivers.network.drainage import river_sizes
from ..rivers.network.river_network import RiverNetwork
from .links import Links
from .mapping import Mapping
from .undelivered import LARGE_SHARE, amount


def other_seas_warning(
    config: Config, network: RiverNetwork, mapping: Mapping, flow: Floats | None = None
) -> str | None:
    """``flow`` is the mean of each mouth in m3/s. Without it, rivers count by their upstream area."""
    if mapping.ways is None or mapping.ocean.is_global or not mapping.ways.from_afar.any():
        return None
    links = Links(config, network, mapping)
    from_afar = links.from_afar[: len(network.mouths)]
    sizes = np.nan_to_num(river_sizes(network, network.mouths) if flow is None else flow)
    total = sizes[mapping.entry >= 0].sum()
    if not sizes[from_afar].sum() > LARGE_SHARE * total:
        return None
    largest = int(np.where(from_afar, sizes, -np.inf).argmax())
    size = sizes[from_afar].sum()
    what = "drained area" if flow is None else "water"
    return (
        f"{config.path}: {100 * size / total:.1f} % of the {what} that is delivered ({amount(size, flow is not None)}) "
        f"belongs to {counted(int(from_afar.sum()), 'river')} of another sea. The largest, "
        f"{network.describe(network.mouths[largest])}, {links.reason(largest)}. To confirm that, add "
        f"{links.override(largest)} to ocean.overrides; to leave it out, give it `unlinked: true` in place of a target."
    )
