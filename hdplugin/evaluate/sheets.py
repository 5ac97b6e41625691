"""The results of an evaluation as plain tables."""

from collections.abc import Iterator
from dataclasses import fields

import numpy as np

from ..result import Cell
from .evaluation import FITTED, Evaluation
from .hidden import SumErrors
from .inflow import BasinInflow
from .outcome import FLOWS
from .skill import Scores
from .trends import STATISTICS

SCORES = tuple(field.name for field in fields(Scores))
SUM_ERRORS = tuple(field.name for field in fields(SumErrors))
FILES = ("scores.csv", "gauges.csv", "trends.csv", "basins.csv", "basin_scores.csv", "basin_sums.csv", "rejected.csv")

Rows = Iterator[tuple[Cell, ...]]


def sheets(evaluation: Evaluation, basins: list[BasinInflow]) -> dict[str, Rows]:
    """By file name, the header and then the rows."""
    tables = (
        _scores(evaluation),
        _gauges(evaluation),
        _trends(evaluation),
        _basins(basins),
        _basin_scores(evaluation),
        _basin_sums(evaluation),
        _rejected(evaluation),
    )
    return dict(zip(FILES, tables, strict=True))


def _scores(evaluation: Evaluation) -> Rows:
    yield "station", "name", "test", "flow", *SCORES, "scored_by"
    for number, gauge in enumerate(evaluation.records.gauges):
        for test, outcome in evaluation.outcomes.items():
            for flow, scores in outcome.scores.items():
                values = (getattr(scores, name)[number] for name in SCORES)
                yield gauge.id, gauge.name, test, flow, *values, _scored_by(gauge.monthly)


def _scored_by(monthly: bool) -> str:
    return "month" if monthly else "day"


def _gauges(evaluation: Evaluation) -> Rows:
    place = "station", "name", "lon", "lat", "area_km2"
    yield *place, *FITTED, "flags", "donors", "nearest_donor_km", "worse_in", "file", "change_of_20"
    donors = evaluation.donors
    for number, gauge in enumerate(evaluation.records.gauges):
        neighbours: tuple[Cell, Cell] = ("", "")
        if donors:
            neighbours = int(np.count_nonzero(donors.index[number] >= 0)), donors.distance_km[number, 0]
        yield (
            *(gauge.id, gauge.name, gauge.lon, gauge.lat, gauge.area_km2),
            *evaluation.fitted[:, number],
            " ".join(evaluation.flags[number]),
            *neighbours,
            " ".join(test for test, outcome in evaluation.outcomes.items() if outcome.worse[number]),
            str(gauge.path),
            100 * evaluation.change[number],
        )


def _trends(evaluation: Evaluation) -> Rows:
    yield "station", "name", "flow", "years", *STATISTICS
    for number, gauge in enumerate(evaluation.records.gauges):
        for flow, trends in evaluation.trends.items():
            yield gauge.id, gauge.name, flow, trends.years[number], *trends.slopes[:, number]


def _basins(basins: list[BasinInflow]) -> Rows:
    figures = [field.name for field in fields(BasinInflow) if field.name not in ("name", "nested")]
    yield "basin", *figures, *(f"bias_{flow}" for flow in FLOWS), "nested"
    for basin in basins:
        biases = (basin.bias(getattr(basin, flow)) for flow in FLOWS)
        yield basin.name, *(getattr(basin, name) for name in figures), *biases, basin.nested


def _basin_scores(evaluation: Evaluation) -> Rows:
    yield "basin", "gauges", "test", "flow", *SCORES, "scored_by"
    for number, basin in enumerate(evaluation.basins.names):
        for test, outcome in evaluation.outcomes.items():
            scored_by = _scored_by(bool(outcome.monthly_basins[number]))
            for flow, scores in outcome.basins.items():
                values = (getattr(scores, name)[number] for name in SCORES)
                yield basin, outcome.basin_gauges[number], test, flow, *values, scored_by


def _basin_sums(evaluation: Evaluation) -> Rows:
    yield "basin", "gauges", "flow", *SUM_ERRORS
    for number, basin in enumerate(evaluation.basins.names):
        for flow, errors in evaluation.sums.items():
            values = (getattr(errors, name)[number] for name in SUM_ERRORS)
            yield basin, evaluation.basins.counts[number], flow, *values


def _rejected(evaluation: Evaluation) -> Rows:
    yield "station", "name", "reason", "file"
    for each in evaluation.records.rejected:
        yield each.gauge.id, each.gauge.name, each.reason, str(each.gauge.path)
