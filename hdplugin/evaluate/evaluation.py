"""Scoring raw and corrected flow at gauges: fitted in and out of sample, or by stored factors."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Bools, Floats
from ..correction.change import change_of_mean
from ..correction.correction import Correction
from ..correction.fit import fit_sites, warn_of_flags
from ..correction.methods.interface import Parameters
from ..correction.recipe import Recipe
from ..fit.transfer import Donors
from .outcome import ScoredTest, score_flows
from .records import ComparedSeries
from .trends import Trends, annual_trends
from .validation import in_sample, leave_one_out, split_sample

TESTS = {
    "in": "In sample",
    "split": "Split sample",
    "splitrev": "Split reversed",
    "loo": "Leave one out",
    "stored": "Stored factors",
}
FITTED = {
    "factor_low": "Factor_Low",
    "factor_mid": "Factor_Mid",
    "factor_high": "Factor_High",
    "factor_mean": "Factor_Mean",
    "threshold_low": "Perc_Low",
    "threshold_high": "Perc_High",
}


@dataclass(frozen=True, eq=False)
class Evaluation:
    records: ComparedSeries
    recipe: Recipe
    outcomes: dict[str, ScoredTest]  # by test
    # The rest is of the fit on all paired days, or of the stored factors.
    fitted: Floats  # (one of `FITTED`, gauge)
    flags: list[tuple[str, ...]]
    corrected: Floats  # (day, gauge)
    trends: dict[str, Trends]  # of observed, raw and corrected flow
    change: Floats  # (gauge,), see `change_of_mean`
    donors: Donors | None = None  # when a gauge is left out


def recipes_of(recipe: Recipe) -> dict[str, Recipe]:
    """By flow: the plain method `mean`, which every other has to beat, and the recipe itself."""
    plain = replace(recipe.correction, method="mean", timing=False, keep_change=False, balance="none")
    return {"mean": replace(recipe, correction=plain), "corrected": recipe}


def evaluate(records: ComparedSeries, recipe: Recipe, basins: Bools) -> Evaluation:
    """Fit and score each gauge in every test. ``basins`` (basin, gauge) marks gauges whose sums are scored too."""
    series, recipes = (records.simulated, records.observed, records.dates), recipes_of(recipe)
    fits = {flow: fit_sites(*series, each) for flow, each in recipes.items()}
    outcomes = {"in": _outcome(records, basins, {flow: in_sample(*series, fit) for flow, fit in fits.items()})}
    for test, reverse in (("split", False), ("splitrev", True)):
        flows = {flow: split_sample(*series, each, reverse) for flow, each in recipes.items()}
        outcomes[test] = _outcome(records, basins, flows)
    lent = {flow: leave_one_out(*series, fit, *records.position) for flow, fit in fits.items()}
    donors = lent["corrected"][1]
    flows = {flow: np.where(donors.index[:, 0] >= 0, each[0], np.nan) for flow, each in lent.items()}
    outcomes["loo"] = _outcome(records, basins, flows)

    fitted = fits["corrected"]
    warn_of_flags([f"gauge {gauge.id}" for gauge in records.gauges], fitted._flags, recipe)
    found = _evaluation(records, recipe, outcomes, fitted._correction, fitted._factors | fitted._levels)
    return replace(found, flags=fitted.flags, donors=donors)


def evaluate_stored(
    records: ComparedSeries, recipe: Recipe, basins: Bools, corrections: dict[str, Correction], parameters: Parameters
) -> Evaluation:
    """Score ``corrections``, by flow, as they are."""
    flows = {flow: each.apply(records.simulated, records.dates) for flow, each in corrections.items()}
    outcomes = {"stored": _outcome(records, basins, flows)}
    return _evaluation(records, recipe, outcomes, corrections["corrected"], parameters)


def _outcome(records: ComparedSeries, basins: Bools, flows: dict[str, Floats]) -> ScoredTest:
    return score_flows(records.observed, flows | {"raw": records.simulated}, records.days, basins, records.headline)


def _evaluation(
    records: ComparedSeries,
    recipe: Recipe,
    outcomes: dict[str, ScoredTest],
    correction: Correction,
    parameters: Parameters,
) -> Evaluation:
    count, corrected = len(records.gauges), correction.apply(records.simulated, records.dates)
    flows = {"observed": records.observed, "raw": records.simulated, "corrected": corrected}
    return Evaluation(
        records,
        recipe,
        outcomes,
        fitted=np.array([parameters.get(name, np.full(count, np.nan)) for name in FITTED.values()]),
        flags=[()] * count,
        corrected=corrected,
        trends={name: annual_trends(flow, records.days) for name, flow in flows.items()},
        change=change_of_mean(correction, records.simulated, records.dates),
    )
