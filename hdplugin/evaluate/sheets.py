"""The results of an evaluation as plain tables."""

from collections.abc import Iterator
from dataclasses import astuple, fields
from typing import Any

import numpy as np

from .evaluation import FITTED, Evaluation
from .inflow import BasinInflow
from .skill import Scores
from .trends import STATISTICS

SCORES = tuple(field.name for field in fields(Scores))
FILES = ("scores.csv", "gauges.csv", "trends.csv", "basins.csv", "basin_scores.csv", "rejected.csv")

Rows = Iterator[tuple[Any, ...]]


def sheets(evaluation: Evaluation, basins: list[BasinInflow]) -> dict[str, Rows]:
    """By file name, the header and then the rows."""
    tables = [_scores(evaluation), _gauges(evaluation), _trends(evaluation), _basins(basins)]
    tables += [_basin_scores(evaluation, basins), _rejected(evaluation)]
    return dict(zip(FILES, tables, strict=True))


def _scores(evaluation: Evaluation) -> Rows:
    yield "station", "name", "test", "flow", *SCORES
    for number, gauge in enumerate(evaluation.records.gauges):
        for test, outcome in evaluation.outcomes.items():
            for flow, scores in outcome.scores.items():
                yield gauge.id, gauge.name, test, flow, *(getattr(scores, name)[number] for name in SCORES)


def _gauges(evaluation: Evaluation) -> Rows:
    yield (
        "station",
        "name",
        "lon",
        "lat",
        "area_km2",
        *FITTED,
        "flags",
        "donors",
        "nearest_donor_km",
        "worse_in",
        "file",
        "change_of_20",
    )
    donors = evaluation.donors
    for number, (gauge, flags) in enumerate(zip(evaluation.records.gauges, evaluation.flags, strict=True)):
        place = gauge.id, gauge.name, gauge.lon, gauge.lat, gauge.area_km2
        lent = (np.count_nonzero(donors.index[number] >= 0), donors.distance_km[number, 0]) if donors else ("", "")
        worse = " ".join(test for test, outcome in evaluation.outcomes.items() if outcome.worse[number])
        change = 100 * evaluation.change[number]
        yield *place, *evaluation.fitted[:, number], " ".join(flags), *lent, worse, str(gauge.path), change


def _trends(evaluation: Evaluation) -> Rows:
    yield "station", "name", "flow", "years", *STATISTICS
    for number, gauge in enumerate(evaluation.records.gauges):
        for flow, trends in evaluation.trends.items():
            yield gauge.id, gauge.name, flow, trends.years[number], *trends.slopes[:, number]


def _basins(basins: list[BasinInflow]) -> Rows:
    yield (
        "basin",
        *(field.name for field in fields(BasinInflow)[1:-1]),
        "bias_raw",
        "bias_mean",
        "bias_corrected",
        "nested",
    )
    for basin in basins:
        yield *astuple(basin)[:-1], *map(basin.bias, (basin.raw, basin.mean, basin.corrected)), basin.nested


def _basin_scores(evaluation: Evaluation, basins: list[BasinInflow]) -> Rows:
    yield "basin", "gauges", "test", "flow", *SCORES
    for number, basin in enumerate(basins):
        for test, outcome in evaluation.outcomes.items():
            for flow, scores in outcome.basins.items():
                values = (getattr(scores, name)[number] for name in SCORES)
                yield basin.name, outcome.basin_gauges[number], test, flow, *values


def _rejected(evaluation: Evaluation) -> Rows:
    yield "station", "name", "reason", "file"
    for each in evaluation.records.rejected:
        yield each.gauge.id, each.gauge.name, each.reason, str(each.gauge.path)
