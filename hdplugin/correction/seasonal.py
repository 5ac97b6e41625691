"""The three-quantile method for each month."""

from typing import ClassVar

import numpy as np

from ..arrays import Floats
from ..config.correction import CorrectionSettings
from ..config.fit import FitOptions
from .base import Correction
from .method import Method, Parameters, Series, Stored, stack
from .monthly import MonthlyCorrection, covered, seasons
from .samples import Samples, ratio
from .three_quantile import RANGES, range_factors, range_rule


class Seasonal(Method):
    stored: ClassVar = {
        "Factor_Seasonal": Stored(
            "factors for low, middle and high flow in the middle of each month", {"month": 12, "range": 3}
        ),
        "Perc_Seasonal": Stored("low and high threshold in the middle of each month", {"month": 12, "threshold": 2}),
    }
    needs_time = True

    def levels(self, simulated: Series, options: FitOptions) -> Parameters:
        monthly = [simulated.on(days).samples.thresholds(options.percentile) for days in seasons(simulated.months)]
        return {"Perc_Seasonal": _or_annual(simulated, monthly, simulated.samples.thresholds(options.percentile))}

    def fit(self, simulated: Series, observed: Series, options: FitOptions, plain: Parameters) -> Parameters:
        monthly = [
            _season_factors(simulated.on(days).samples, observed.on(days).samples, options.percentile)
            for days in seasons(simulated.months)
        ]
        return {"Factor_Seasonal": _or_annual(simulated, monthly, stack(plain, RANGES))}

    def rule(self, parameters: Parameters, settings: CorrectionSettings) -> Correction:
        months = zip(parameters["Factor_Seasonal"], parameters["Perc_Seasonal"], strict=True)
        return MonthlyCorrection(tuple(range_rule(factors, thresholds, settings) for factors, thresholds in months))


def _or_annual(simulated: Series, monthly: list[Floats], annual: Floats) -> Floats:
    """(month, row, site), with the year's rows where a month has too few days."""
    return np.where(covered(simulated.months, simulated.known)[:, None], monthly, annual)


def _season_factors(sim: Samples, obs: Samples, percentile: float) -> Floats:
    """`range_factors`, held back where a range that is dry on most days would blow up its few wet ones.

    A river that dries up has such a range in some season. No range may be lifted beyond the next observed one.
    """
    tops = np.array([percentile, 100 - percentile, 100]) / 100
    sim_tops = sim.quantiles(tops)
    most = ratio(obs.quantiles(tops[[1, 2, 2]]), sim_tops)
    most[2, sim_tops[1] > 0] = np.inf  # the high range has no dry days
    factors = range_factors(sim, obs, percentile)
    return np.where(factors > most, most, factors)


METHOD = Seasonal()
