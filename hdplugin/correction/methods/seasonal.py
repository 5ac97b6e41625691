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
from .three_quantile import HIGH, MID, RANGES, range_factors, range_rule, rank_factors

type _RangeFit = Callable[[Samples, Samples, float], Floats]  # `range_factors` or `rank_factors`


class Seasonal(Method):
    """Each month is fitted with its two neighbours. One that has too few days gets the parameters of the year."""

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
        monthly = []
        for days in seasons(simulated.months):
            season = simulated.on(days).samples
            monthly.append(season.thresholds(options.percentile))
        annual = simulated.samples.thresholds(options.percentile)
        return {"Perc_Seasonal": _or_annual(simulated, monthly, annual)}

    def fit(self, simulated: DailyFlow, observed: DailyFlow, options: FitOptions, plain: Parameters) -> Parameters:
        return _fit(range_factors, simulated, observed, options.percentile, plain)

    def refit_tied(
        self, simulated: DailyFlow, observed: DailyFlow, options: FitOptions, plain: Parameters
    ) -> Parameters:
        return _fit(rank_factors, simulated, observed, options.percentile, plain)

    def rule(self, parameters: Parameters, settings: CorrectionSettings) -> Correction:
        months = zip(parameters["Factor_Seasonal"], parameters["Perc_Seasonal"], strict=True)
        rules = [range_rule(factors, thresholds, settings) for factors, thresholds in months]
        return MonthlyCorrection(tuple(rules))


def _fit(
    fit_ranges: _RangeFit, simulated: DailyFlow, observed: DailyFlow, percentile: float, plain: Parameters
) -> Parameters:
    monthly = []
    for days in seasons(simulated.months):
        model = simulated.on(days).samples
        gauge = observed.on(days).samples
        factors = fit_ranges(model, gauge, percentile)
        monthly.append(_held_back(factors, model, gauge, percentile))
    annual = stack(plain, RANGES)
    return {"Factor_Seasonal": _or_annual(simulated, monthly, annual)}


def _or_annual(simulated: DailyFlow, monthly: list[Floats], annual: Floats) -> Floats:
    """Twelve ``monthly`` arrays (row, site) as (month, row, site), with ``annual`` where a month has too few days."""
    has_enough_days = covered(simulated.months, simulated.known)  # (month, site)
    return np.where(has_enough_days[:, None], monthly, annual)


def _held_back(factors: Floats, simulated: Samples, observed: Samples, percentile: float) -> Floats:
    """A season's factors, held back where a range that is dry on most days would blow up its few wet ones.

    A river that dries up has such a range in some season. No range may be lifted beyond the next observed one.
    """
    low_top, middle_top, high_top = percentile / 100, (100 - percentile) / 100, 1.0  # as probabilities
    simulated_tops = simulated.quantiles([low_top, middle_top, high_top])
    next_observed_tops = observed.quantiles([middle_top, high_top, high_top])
    most = ratio(next_observed_tops, simulated_tops)  # (range, site)
    high_is_never_dry = simulated_tops[MID] > 0
    most[HIGH, high_is_never_dry] = np.inf
    return np.where(factors > most, most, factors)


METHOD = Seasonal()
