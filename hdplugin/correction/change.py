"""How much factors that depend on the flow distort a change of the mean."""

from typing import Any

import numpy as np

from ..arrays import Floats
from .correction import Correction
from .parameters import mean_flows
from .whole_series import factors_of

CHANGE = 0.2


def change_of_mean(correction: Correction, simulated: Floats, time: Any, change: float = CHANGE) -> Floats:
    """What the relative ``change`` of all of ``simulated`` (time, site) comes out as by the factors alone, (site,).

    NaN where no corrected water flows.
    """
    before, after = (mean_flows(factors_of(correction), simulated * each, time)[1] for each in (1, 1 + change))
    return np.asarray(after / np.where(before > 0, before, np.nan) - 1)


def distortion_line(found: Floats, change: float = CHANGE) -> str:
    """A sentence on the result of `change_of_mean` at gauges."""
    if not len(known := 100 * found[~np.isnan(found)]):
        return "no corrected water flows at any gauge, so a change of the raw flow is lost"
    least, middle, most = np.quantile(known, [0, 0.5, 1])
    spread = f" at the median gauge, and as {least:+.0f} to {most:+.0f} % at all" if len(known) > 1 else ""
    advice = "; for a climate run, set correction.keep_change" if np.abs(known - 100 * change).max() >= 0.5 else ""
    return f"a change of the raw flow by {100 * change:+.0f} % comes out as {middle:+.0f} %{spread}{advice}"
