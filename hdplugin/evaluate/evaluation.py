"""Scoring raw and corrected flow at gauges: fitted in and out of sample, or by stored factors."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..correction.change import change_of_mean
from ..correction.correction import Correction
from ..correction.flags import flag_names, warn_of_flags
from ..correction.methods.interface import Parameters
from ..correction.recipe import Recipe
from ..correction.sites import fit_sites
from ..fit.transfer import Donors
from .hidden import SumErrors, hidden_sums
from .outcome import ScoredTest, score_flows
from .records import ComparedSeries
from .trends import Trends, annual_trends
from .validation import AsUngauged, in_sample, split_sample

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
class BasinGauges:
    """The gauges whose sum stands for each basin."""

    names: list[str]
    summed: Bools  # (basin, gauge)

    @property
    def counts(self) -> Ints:
        return np.asarray(self.summed.sum(axis=1))


@dataclass(frozen=True, eq=False)
class Evaluation:
    records: ComparedSeries
    recipe: Recipe
    basins: BasinGauges
    outcomes: dict[str, ScoredTest]  # by test
    # The rest is of the fit on all paired days, or of the stored factors.
    fitted: Floats  # (one of `FITTED`, gauge)
    flags: list[tuple[str, ...]]
    corrected: Floats  # (day, gauge)
    trends: dict[str, Trends]  # of observed, raw and corrected flow
    change: Floats  # (gauge,), see `change_of_mean`
    donors: Donors | None = None  # when a gauge is left out
    sums: dict[str, SumErrors] = field(default_factory=dict)  # by flow; none without basins, or for stored factors


def recipes_of(recipe: Recipe) -> dict[str, Recipe]:
    """By flow: the plain method `mean`, which every other has to beat, and the recipe itself."""
    settings = replace(recipe.correction, method="mean", timing=False, keep_change=False, balance="none")
    plain = replace(recipe, correction=settings, options=replace(recipe.options, volume="method"))
    return {"mean": plain, "corrected": recipe}


def evaluate(records: ComparedSeries, recipe: Recipe, basins: BasinGauges) -> Evaluation:
    """Fit and score each gauge, and the sum of each basin's, in every test."""
    series = records.simulated, records.observed, records.dates
    flows: dict[str, dict[str, Floats]] = {test: {} for test in ("in", "split", "splitrev", "loo")}
    sums = {}
    if basins.names:
        sums["raw"] = hidden_sums(records, basins.summed, records.simulated, None)
    fits, donors = {}, {}
    for flow, each in recipes_of(recipe).items():
        fits[flow] = fit_sites(*series, each, records.monthly)
        ungauged = AsUngauged(*series, fits[flow], records.keep_local)
        flows["in"][flow] = in_sample(*series, fits[flow])
        flows["split"][flow] = split_sample(*series, each, monthly=records.monthly)
        flows["splitrev"][flow] = split_sample(*series, each, reverse=True, monthly=records.monthly)
        flows["loo"][flow], donors[flow] = ungauged.leave_one_out(*records.position)
        if basins.names:
            sums[flow] = hidden_sums(records, basins.summed, flows["in"][flow], ungauged)

    # A gauge that no other reaches would only repeat its raw scores.
    reached = donors["corrected"].any
    placed = ~np.isnan(np.add(*records.position))
    if recipe.options.volume == "kriged" and placed.sum() > 1:
        reached = placed
    flows["loo"]["corrected"][:, ~reached] = np.nan
    outcomes = {test: _score(records, basins, each) for test, each in flows.items()}

    fit = fits["corrected"]
    warn_of_flags([f"gauge {gauge.id}" for gauge in records.gauges], fit.flags, recipe.limits)
    found = _evaluation(records, recipe, basins, outcomes, fit.correction, fit.parameters)
    return replace(found, flags=[flag_names(flags) for flags in fit.flags], donors=donors["corrected"], sums=sums)


def evaluate_stored(
    records: ComparedSeries,
    recipe: Recipe,
    basins: BasinGauges,
    corrections: dict[str, Correction],
    parameters: Parameters,
) -> Evaluation:
    """Score ``corrections``, by flow, as they are."""
    flows = {flow: each.apply(records.simulated, records.dates) for flow, each in corrections.items()}
    outcomes = {"stored": _score(records, basins, flows)}
    return _evaluation(records, recipe, basins, outcomes, corrections["corrected"], parameters)


def _score(records: ComparedSeries, basins: BasinGauges, flows: dict[str, Floats]) -> ScoredTest:
    flows = flows | {"raw": records.simulated}
    return score_flows(records.observed, flows, records.days, records.monthly, basins.summed, records.headline)


def _evaluation(
    records: ComparedSeries,
    recipe: Recipe,
    basins: BasinGauges,
    outcomes: dict[str, ScoredTest],
    correction: Correction,
    parameters: Parameters,
) -> Evaluation:
    count = len(records.gauges)
    corrected = correction.apply(records.simulated, records.dates)
    flows = {"observed": records.observed, "raw": records.simulated, "corrected": corrected}
    return Evaluation(
        records,
        recipe,
        basins,
        outcomes,
        fitted=np.array([parameters.get(name, np.full(count, np.nan)) for name in FITTED.values()]),
        flags=[()] * count,
        corrected=corrected,
        trends={name: annual_trends(records.as_gauged(flow), records.days) for name, flow in flows.items()},
        change=change_of_mean(correction, records.simulated, records.dates),
    )
