"""The warnings of `check` about water that arrives, or seems to, in a way that the ocean model should not get."""

import numpy as np

from ..errors import warn
from ..remap.links import Links
from ..remap.other_seas import other_seas_warning
from ..remap.renewal import renewal_warning
from ..step.setup import Setup
from .stray_rivers import stray_warning
from .trial import TRIAL_RECORDS, Trial


def placement_faults(setup: Setup, links: Links | None, trial: Trial | None) -> list[str]:
    """Warn of each fault. Return a phrase for each, which continues "The set-up runs, but it"."""
    config, network, mapping = setup.config, setup.network, setup.mapping
    messages = {}
    if mapping:
        flow = trial.corrected[: len(network.mouths)] if trial else None
        messages["takes in rivers of another sea"] = other_seas_warning(config, network, mapping, flow)
    if mapping and trial:
        too_fast = renewal_warning(config, network, mapping, setup.targets, trial.peak_flux)
        messages["puts more water into a cell than the ocean model can take"] = too_fast
    if trial:
        in_region = links.inside if links else np.ones(len(setup.sites), dtype=bool)
        records = trial.job.timeline.own[:TRIAL_RECORDS]
        stray = stray_warning(network, trial.job.source, setup.sites[in_region], records)
        messages["reads discharge that does not follow the network"] = stray
    for message in filter(None, messages.values()):
        warn(message)
    return [fault for fault, message in messages.items() if message]
