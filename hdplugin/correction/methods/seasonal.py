"""The three-quantile method for each month."""

from collections.abc import Callable
from typing import ClassVar

import numpy as np

from ...arrays import Floats
from ...config.correction import CorrectionSettings
from ...config.fit import FitOptions
from ..correction import Correction
from ..monthly import MonthlyCorrection, covered, seasons
from ..samples import Samples, ratio
from .interface import DailyFlow, Method, Parameters, StoredParameter, stack
from .three_quantile import RANGES, range_factors, range_rule, rank_factors

_ByRange = Callable[[Samples, Samples, float], Floats]


class Seasonal(Method):
    stored: ClassVar = {
        "Factor_Seasonal": StoredParameter(
            "factors for low, middle and high flow in the middle of each month", {"month": 12, "range": 3}
        ),
        "Perc_Seasonal": StoredParameter(
            "low and high threshold in the middle of each month", {"month": 12, "threshold": 2}
        ),
    }
    needs_time = True

    def levels(self, simulated: DailyFlow, options: FitOptions) -> Parameters:
        monthly = [simulated.on(days).samples.thresholds(options.percentile) for days in seasons(simulated.months)]
        return {"Perc_Seasonal": _or_annual(simulated, monthly, simulated.samples.thresholds(options.percentile))}

    def fit(self, simulated: DailyFlow, observed: DailyFlow, options: FitOptions, plain: Parameters) -> Parameters:
        return _fit(range_factors, simulated, observed, options.percentile, plain)

    def refit_tied(
        self, simulated: DailyFlow, observed: DailyFlow, options: FitOptions, plain: Parameters
    ) -> Parameters:
        return _fit(rank_factors, simulated, observed, options.percentile, plain)

    def rule(self, parameters: Parameters, settings: CorrectionSettings) -> Correction:
        months = zip(parameters["Factor_Seasonal"], parameters["Perc_Seasonal"], strict=True)
        return MonthlyCorrection(tuple(range_rule(factors, thresholds, settings) for factors, thresholds in months))


def _fit(
    by_range: _ByRange, simulated: DailyFlow, observed: DailyFlow, percentile: float, plain: Parameters
) -> Parameters:
    monthly = []
    for days in seasons(simulated.months):
        model, gauge = simulated.on(days).samples, observed.on(days).samples
        monthly.append(_held_back(by_range(model, gauge, percentile), model, gauge, percentile))
    return {"Factor_Seasonal": _or_annual(simulated, monthly, stack(plain, RANGES))}


def _or_annual(simulated: DailyFlow, monthly: list[Floats], annual: Floats) -> Floats:
    """(month, row, site), with the year's rows where a month has too few days."""
    return np.where(covered(simulated.months, simulated.known)[:, None], monthly, annual)


def _held_back(factors: Floats, simulated: Samples, observed: Samples, percentile: float) -> Floats:
    """A season's factors, held back where a range that is dry on most days would blow up its few wet ones.

    A river that dries up has such a range in some season. No range may be lifted beyond the next observed one.
    """
    low_top, middle_top, high_top = percentile / 100, (100 - percentile) / 100, 1.0  # as probabilities
    simulated_tops = simulated.quantiles([low_top, middle_top, high_top])
    most = ratio(observed.quantiles([middle_top, high_top, high_top]), simulated_tops)
    high_is_never_dry = simulated_tops[1] > 0
    most[2, high_is_never_dry] = np.inf
    return np.where(factors > most, most, factors)


METHOD = Seasonal()
