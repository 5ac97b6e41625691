"""The report's sections on what the correction does to trends and to a change of climate."""

import numpy as np

from ...correction.change import CHANGE
from ..evaluation import Evaluation
from ..outcome import median
from ..trends import MIN_DAYS, MIN_YEARS, STATISTICS
from .labels import section
from .markup import Heading, Markup, TextColumn, number, table, tag, text

_QUANTILES = {"least": 0, "10th": 0.1, "median": 0.5, "90th": 0.9, "greatest": 1}
_NOTICEABLE_DISTORTION = 0.5  # per cent of the flow


def trends_section(evaluation: Evaluation) -> Markup:
    slopes = {flow: trends.slopes for flow, trends in evaluation.trends.items()}
    if np.isnan(slopes["raw"]).all():
        return section("Trends", about=f"The period is too short: a trend needs {MIN_YEARS} whole years.")
    rows = []
    for row, statistic in enumerate(STATISTICS):
        raw, corrected = slopes["raw"][row], slopes["corrected"][row]
        change = abs(corrected - raw)
        reversed_signs = (raw * corrected < 0).sum()
        cells = [number(median(each[row]), "+.2f") for each in slopes.values()]
        cells += [number(median(change)), number(np.fmax.reduce(change)), number(reversed_signs, ".0f")]
        rows.append(tag("tr", text(f"Annual {statistic}"), *cells))
    header: list[Heading] = [
        TextColumn(""),
        ("Trend", tuple(slopes)),
        ("Change by the correction", ("median", "largest", "signs reversed")),
    ]
    about = (
        "In per cent per year, as medians over the gauges, with the hydrographs' factors. "
        f"A trend needs {MIN_YEARS} years of at least {MIN_DAYS} days; observed years may be fewer than simulated."
    )
    return section("Trends", table(header, rows, id="trends"), about=about)


def change_section(evaluation: Evaluation) -> Markup:
    """What the factors alone would make of a change in the model's flow."""
    given = 100 * CHANGE
    results = 100 * evaluation.change[~np.isnan(evaluation.change)]
    if len(results) == 0:
        return Markup()
    cells = [number(value, "+.1f") for value in (given, *np.quantile(results, list(_QUANTILES.values())))]
    header: list[Heading] = ["Raw flow, %", ("Corrected flow at the gauges, %", tuple(_QUANTILES))]
    about = f"What {given:g} % more raw flow on every day does to the corrected mean, without keep_change. "
    if evaluation.recipe.correction.keep_change:
        about += "It is set here, so over the decades the model's own change is kept instead."
    elif np.abs(results - given).max() >= _NOTICEABLE_DISTORTION:
        about += "Factors that depend on the flow distort it. For a climate run, set correction.keep_change."
    return section("A change of climate", table(header, [tag("tr", *cells)], id="change"), about=about)
