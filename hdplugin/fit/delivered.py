"""The mean flow that a run delivers at the mouths."""

import numpy as np

from ..arrays import Floats, Ints
from ..config.correction import CorrectionSettings
from ..correction.correction import Correction
from ..gauges.pairs import Pairs


def mean_delivered(pairs: Pairs, mouths: Ints, correction: Correction, settings: CorrectionSettings) -> Floats:
    """The mean flow in m3/s of ``mouths``, from 0, over their days with a value."""
    return np.asarray(np.nanmean(correction._take(mouths).apply(pairs.at_mouths[:, mouths], pairs.dates), axis=0))
