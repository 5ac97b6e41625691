"""From a method's name and parameters to its correction.

Parameters are arrays whose last axis is the site, by the names they have in a factor file. ``Factor_*`` have no unit
and can be lent to other rivers. ``Perc_*`` are percentiles of a site's own simulated flow, in m3/s.
"""

import numpy as np

from ..arrays import Floats
from .base import Correction
from .curve import CurveCorrection
from .mean import MeanCorrection
from .quantile_mapping import QuantileMapping
from .seasonal import SeasonalCorrection
from .three_quantile import ThreeQuantileCorrection

Parameters = dict[str, Floats]

RANGES = ("Factor_Low", "Factor_Mid", "Factor_High")
THRESHOLDS = ("Perc_Low", "Perc_High")
# What each method needs. As in HD, a site has a correction if the first is given.
NEEDED = {
    "mean": ("Factor_Mean",),
    "three_quantile": ("Factor_Mid", "Factor_Low", "Factor_High", *THRESHOLDS),
    "seasonal": ("Factor_Seasonal", "Perc_Seasonal"),
    "quantile_mapping": ("Factor_Quantile", "Perc_Quantile"),
    "auto": ("Factor_Auto", "Perc_Auto"),
}
# The axes before the site, of the parameters that HD does not know.
AXES = {
    "Factor_Seasonal": ("month", "range"),
    "Perc_Seasonal": ("month", "threshold"),
    "Factor_Quantile": ("quantile",),
    "Perc_Quantile": ("quantile",),
    "Factor_Auto": ("month", "quantile"),
    "Perc_Auto": ("quantile",),
}


def build(method: str, parameters: Parameters, smoothing: float, monotone: bool = False) -> Correction:
    """``monotone`` changes the three-quantile curves; the others never fall anyway."""

    def three_quantile(factors: Floats, thresholds: Floats) -> Correction:
        correction = ThreeQuantileCorrection.from_rows(factors, thresholds, smoothing)
        return correction.never_falling() if monotone else correction

    if method == "mean":
        return MeanCorrection(parameters["Factor_Mean"])
    if method == "three_quantile":
        return three_quantile(stack(parameters, RANGES), stack(parameters, THRESHOLDS))
    factors, levels = (parameters[name] for name in NEEDED[method])
    if method == "seasonal":
        return SeasonalCorrection(tuple(map(three_quantile, factors, levels)))
    if method == "quantile_mapping":
        return QuantileMapping(CurveCorrection.rising(levels, factors), np.zeros(levels.shape[-1]))
    return SeasonalCorrection(tuple(CurveCorrection.rising(levels, month) for month in factors))


def stack(parameters: Parameters, names: tuple[str, ...]) -> Floats:
    """Several parameters as (name, site)."""
    return np.array([parameters[name] for name in names])
