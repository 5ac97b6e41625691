"""The results of an evaluation as plain tables."""

from collections.abc import Iterator
from dataclasses import astuple, fields
from typing import Any

import numpy as np

from .evaluation import Evaluation
from .inflow import BasinInflow
from .skill import Scores
from .trends import STATISTICS

SCORES = tuple(field.name for field in fields(Scores))
FITTED = ("factor_low", "factor_mid", "factor_high", "factor_mean", "threshold_low", "threshold_high")
FILES = ("scores.csv", "gauges.csv", "trends.csv", "basins.csv", "rejected.csv")

Rows = Iterator[tuple[Any, ...]]


def sheets(evaluation: Evaluation, basins: list[BasinInflow]) -> dict[str, Rows]:
    """By file name, the header and then the rows."""
    tables = _scores(evaluation), _gauges(evaluation), _trends(evaluation), _basins(basins), _rejected(evaluation)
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
    )
    fitted = np.array([getattr(evaluation.fitted, name) for name in FITTED]).T
    donors = evaluation.donors
    for number, (gauge, flags) in enumerate(zip(evaluation.records.gauges, evaluation.fitted.flags, strict=True)):
        place = gauge.id, gauge.name, gauge.lon, gauge.lat, gauge.area_km2
        lent = np.count_nonzero(donors.index[number] >= 0), donors.distance_km[number, 0]
        worse = " ".join(test for test, outcome in evaluation.outcomes.items() if outcome.worse[number])
        yield *place, *fitted[number], " ".join(flags), *lent, worse, str(gauge.path)


def _trends(evaluation: Evaluation) -> Rows:
    yield "station", "name", "flow", "years", *STATISTICS
    for number, gauge in enumerate(evaluation.records.gauges):
        for flow, trends in evaluation.trends.items():
            yield gauge.id, gauge.name, flow, trends.years[number], *trends.slopes[:, number]


def _basins(basins: list[BasinInflow]) -> Rows:
    yield "basin", *(field.name for field in fields(BasinInflow)[1:]), "bias_raw", "bias_mean", "bias_corrected"
    for basin in basins:
        yield *astuple(basin), *map(basin.bias, (basin.raw, basin.mean, basin.corrected))


def _rejected(evaluation: Evaluation) -> Rows:
    yield "station", "name", "reason", "file"
    for each in evaluation.records.rejected:
        yield each.gauge.id, each.gauge.name, each.reason, str(each.gauge.path)
