"""Corrected series for the three tests of skill.

Series are (time, site) in m3/s with NaN where missing, and ``time`` has a date per row. Each result has the same shape
and is NaN on the days that its test does not score.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Bools, Floats
from ..correction.correction import Correction
from ..correction.fit import FittedCorrection, fit_sites, paired_days
from ..correction.recipe import Recipe
from ..fit.transfer import Donors, borrowed, find_donors


def in_sample(simulated: Floats, observed: Floats, time: ArrayLike, fitted: FittedCorrection) -> Floats:
    """The fit on all paired days, applied on those days."""
    return _applied(fitted._correction, simulated, time, paired_days(simulated, observed))


def split_sample(simulated: Floats, observed: Floats, time: ArrayLike, recipe: Recipe, reverse: bool = False) -> Floats:
    """Fitted on the first half of each site's paired days and applied on the rest; with ``reverse`` the other way."""
    paired = paired_days(simulated, observed)
    fitted = (np.cumsum(paired, axis=0) <= paired.sum(axis=0) // 2) != reverse
    return held_out(simulated, observed, time, recipe, paired & fitted, paired & ~fitted)


def held_out(
    simulated: Floats, observed: Floats, time: ArrayLike, recipe: Recipe, fitted: Bools, scored: Bools
) -> Floats:
    """Fitted on the days ``fitted`` and applied on the days ``scored``."""
    correction = fit_sites(simulated, np.where(fitted, observed, np.nan), time, recipe)
    return _applied(correction._correction, simulated, time, scored)


def leave_one_out(
    simulated: Floats, observed: Floats, time: ArrayLike, fitted: FittedCorrection, lon: Floats, lat: Floats
) -> tuple[Floats, Donors]:
    """Each site with thresholds from all its simulated days and factors lent by the others; also who lent them.

    ``fitted`` is the fit on all paired days. A site without a donor stays as it is. One whose position is NaN neither
    lends nor borrows.
    """
    paired = paired_days(simulated, observed)
    recipe, factors = fitted._recipe, fitted._factors
    donors = find_donors((lon, lat), (np.where(paired.any(axis=0), lon, np.nan), lat), recipe, np.arange(len(lon)))
    return _applied(borrowed(simulated, time, factors, donors, recipe), simulated, time, paired), donors


def _applied(correction: Correction, simulated: Floats, time: ArrayLike, scored: Bools) -> Floats:
    """A correction with state runs through all days, as it does in a model, also where none is scored."""
    return np.where(scored, correction.apply(simulated, time), np.nan)
