"""Scoring raw and corrected flow at gauges, in and out of sample."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..correction.fit import FittedCorrection, fit_sites
from ..correction.recipe import Recipe
from ..correction.samples import Samples
from ..fit.transfer import Donors
from ..gauges.gauge import Gauge
from ..gauges.matching import Rejection
from .skill import Scores, scores
from .trends import Trends, annual_trends
from .validation import in_sample, leave_one_out, split_sample

TESTS = {"in": "In sample", "split": "Split sample", "splitrev": "Split reversed", "loo": "Leave one out"}
FLOWS = ("raw", "mean", "corrected")
NOTICEABLE = 0.02  # change of KGE from which a gauge counts as better or worse
EXCEEDANCE = np.array([0.1, 0.2, 0.5, 1, 2, 3, *range(5, 100, 5), 97, 98, 99, 99.5])  # per cent of days


@dataclass(frozen=True, eq=False)
class Records:
    """Daily flow (day, gauge) in m3/s, NaN where missing."""

    gauges: list[Gauge]
    rejected: list[Rejection]
    days: Ints  # YYYYMMDD
    dates: Any  # the same as cftime dates
    simulated: Floats
    observed: Floats

    @property
    def position(self) -> tuple[Floats, Floats]:
        """Longitudes and latitudes of the gauges, NaN where unknown."""
        return np.array([gauge.lon for gauge in self.gauges]), np.array([gauge.lat for gauge in self.gauges])


@dataclass(frozen=True, eq=False)
class Outcome:
    """The result of one of `TESTS`."""

    scores: dict[str, Scores]  # by flow
    durations: dict[str, Floats]  # observed, raw and corrected flow at `EXCEEDANCE`, (level, gauge)

    @property
    def gain(self) -> Floats:
        """Corrected less raw KGE; NaN at a gauge that was not scored."""
        return self.scores["corrected"].kge - self.scores["raw"].kge

    @property
    def better(self) -> Bools:
        return self.gain > NOTICEABLE

    @property
    def worse(self) -> Bools:
        return self.gain < -NOTICEABLE

    def median(self, flow: str, score: str) -> float:
        """Over the gauges that have the score for every flow; of the bias, its size."""
        values = {name: getattr(each, score) for name, each in self.scores.items()}
        return median(
            np.where(np.isnan(sum(values.values())), np.nan, abs(values[flow]) if score == "bias" else values[flow])
        )


@dataclass(frozen=True, eq=False)
class Evaluation:
    records: Records
    recipe: Recipe
    fitted: FittedCorrection  # on all paired days
    corrected: Floats  # (day, gauge), by that fit
    outcomes: dict[str, Outcome]  # by test
    donors: Donors  # when a gauge is left out
    trends: dict[str, Trends]  # of observed, raw and corrected flow


def evaluate(records: Records, recipe: Recipe) -> Evaluation:
    """Fit and score each gauge in every test."""
    series = records.simulated, records.observed, records.dates
    recipes = {"mean": mean_recipe(recipe), "corrected": recipe}
    fits = {flow: fit_sites(*series, each) for flow, each in recipes.items()}
    outcomes = {"in": _outcome(records, {flow: in_sample(*series, fit) for flow, fit in fits.items()})}
    for test, reverse in (("split", False), ("splitrev", True)):
        outcomes[test] = _outcome(
            records, {flow: split_sample(*series, each, reverse) for flow, each in recipes.items()}
        )
    lent = {flow: leave_one_out(*series, fit, *records.position) for flow, fit in fits.items()}
    donors = lent["corrected"][1]
    borrows = donors.index[:, 0] >= 0
    outcomes["loo"] = _outcome(records, {flow: np.where(borrows, each[0], np.nan) for flow, each in lent.items()})

    fitted = fits["corrected"]
    corrected = fitted.apply(records.simulated, records.dates)
    flows = {"observed": records.observed, "raw": records.simulated, "corrected": corrected}
    trends = {name: annual_trends(flow, records.days) for name, flow in flows.items()}
    return Evaluation(records, recipe, fitted, corrected, outcomes, donors, trends)


def mean_recipe(recipe: Recipe) -> Recipe:
    """The same choices for the method `mean`, which every other has to beat."""
    return replace(recipe, correction=replace(recipe.correction, method="mean"))


def median(values: Floats) -> float:
    """The median without NaNs; NaN if nothing else is there."""
    known = values[~np.isnan(values)]
    return float(np.median(known)) if len(known) else np.nan


def _outcome(records: Records, flows: dict[str, Floats]) -> Outcome:
    """All flows are judged on the same days: those on which the test corrects."""
    unscored = np.isnan(flows["corrected"])
    observed = np.where(unscored, np.nan, records.observed)
    flows = {"raw": np.where(unscored, np.nan, records.simulated)} | flows
    curves = {"observed": observed, "raw": flows["raw"], "corrected": flows["corrected"]}
    return Outcome(
        {name: scores(flow, observed) for name, flow in flows.items()},
        {name: Samples(flow.T).quantiles(1 - EXCEEDANCE / 100) for name, flow in curves.items()},
    )
