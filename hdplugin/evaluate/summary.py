"""The tables that `hdplugin evaluate` prints."""

import numpy as np

from ..arrays import Bools
from ..files.table_output import aligned
from .evaluation import TESTS, Evaluation, recipes_of
from .outcome import ScoredTest

_CLIMATE_ERRORS = {"volume": "bias", "flow-duration curve": "duration_error", "mean year": "year_error"}


def summary(evaluation: Evaluation) -> str:
    """The median scores in each test, how many gauges gain and lose, and the errors of the basins' sums."""
    tables = [_medians(evaluation)]
    if evaluation.records.weather.own:
        tables.insert(0, _climate_errors(evaluation))
    if evaluation.sums:
        tables.append(_sums(evaluation))
    return "\n".join(tables)


def _headings(evaluation: Evaluation) -> dict[str, str]:
    """By flow, for those that differ."""
    recipe = evaluation.recipe
    if recipe == recipes_of(recipe)["mean"]:
        return {"raw": "raw", "corrected": "mean"}
    return {"raw": "raw", "mean": "mean", "corrected": "corrected" if recipe.method == "mean" else recipe.method}


def _cases(evaluation: Evaluation) -> list[tuple[str, ScoredTest, Bools]]:
    """A label, a test and the gauges that count. Monthly scores are higher than daily ones, so they stand apart."""
    monthly = evaluation.records.monthly
    return [
        (TESTS[test].lower() + suffix, outcome, gauges)
        for suffix, gauges in (("", ~monthly), (", by month", monthly))
        if gauges.any()
        for test, outcome in evaluation.outcomes.items()
    ]


def _medians(evaluation: Evaluation) -> str:
    headings = _headings(evaluation)
    title = "median climate score" if evaluation.records.weather.own else "median KGE"
    rows = []
    for label, outcome, gauges in _cases(evaluation):
        scored = np.isfinite(outcome.gain[gauges]).sum()
        medians = (outcome.median(flow, outcome.headline, gauges) for flow in headings)
        rows.append((label, scored, *medians, outcome.better[gauges].sum(), outcome.worse[gauges].sum()))
    return aligned((title, "gauges", *headings.values(), "better", "worse"), rows, ".3f")


def _climate_errors(evaluation: Evaluation) -> str:
    headings = _headings(evaluation)
    rows = [
        (part, label, *(outcome.median(flow, score, gauges) for flow in headings))
        for part, score in _CLIMATE_ERRORS.items()
        for label, outcome, gauges in _cases(evaluation)
    ]
    return aligned(("median error, %", "", *headings.values()), rows, ".1f")


def _sums(evaluation: Evaluation) -> str:
    headings = _headings(evaluation)
    errors = [evaluation.sums[flow] for flow in headings]
    rows = []
    for number, (name, count) in enumerate(zip(evaluation.basins.names, evaluation.basins.counts, strict=True)):
        rows.append((name, count, "none", *(abs(each.none_hidden[number]) for each in errors)))
        rows.append((name, count, "half", *(each.half_hidden[number] for each in errors)))
    return aligned(("volume error of the sum, %", "gauges", "hidden", *headings.values()), rows, ".1f")
