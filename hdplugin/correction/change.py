"""How much factors that depend on the flow distort a change of the mean."""

import numpy as np

from ..arrays import Floats
from .correction import Correction, Time
from .samples import ratio
from .volume import mean_flows
from .whole_series import factors_of

CHANGE = 0.2
_NOTICEABLE = 0.5  # percentage points


def change_of_mean(correction: Correction, simulated: Floats, time: Time, change: float = CHANGE) -> Floats:
    """What the relative ``change`` of all of ``simulated`` (time, site) comes out as by the factors alone, (site,).

    NaN where no corrected water flows.
    """
    factors = [factors_of(correction)]
    _, before = mean_flows(factors, simulated, time)
    _, after = mean_flows(factors, simulated * (1 + change), time)
    return ratio(after, before) - 1


def distortion_line(found: Floats, change: float = CHANGE) -> str:
    """A sentence on the result of `change_of_mean` at gauges."""
    percentages = 100 * found[~np.isnan(found)]
    if not len(percentages):
        return "no corrected water flows at any gauge, so a change of the raw flow is lost"
    least, middle, most = np.quantile(percentages, [0, 0.5, 1])
    line = f"a change of the raw flow by {100 * change:+.0f} % comes out as {middle:+.0f} %"
    if len(percentages) > 1:
        line += f" at the median gauge, and as {least:+.0f} to {most:+.0f} % at all"
    if np.abs(percentages - 100 * change).max() >= _NOTICEABLE:
        line += "; for a climate run, set correction.keep_change"
    return line
