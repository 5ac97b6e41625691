"""The report of an evaluation: one HTML file that needs no other."""

import base64
import hashlib
from collections.abc import Callable
from importlib.resources import files

import numpy as np

from ... import __version__
from ...config.schema import Day
from ...correction.flags import USUAL_FACTORS
from ...rivers.network import RiverNetwork
from ..evaluation import FLOWS, NOTICEABLE, TESTS, Evaluation, Outcome, median
from ..inflow import SURE_COVERAGE, BasinInflow
from ..trends import MIN_DAYS, MIN_YEARS, STATISTICS
from . import maps
from .chart_data import chart_data
from .markup import Markup, joined, number, table, tag, text

FIRST_TEST = "split"
_MEANINGS = {
    "in": "Fitted and scored on the same days: the best case.",
    "split": "Fitted on the first half of each record, scored on the second: a gauged river in other years.",
    "splitrev": "Fitted on the second half of each record, scored on the first.",
    "loo": "Factors from neighbouring gauges only: an ungauged river. Gauges with no neighbour are not scored.",
}
_FLAGS = {
    "extreme": f"a factor beyond {USUAL_FACTORS[0]:g} to {USUAL_FACTORS[1]:g} (extreme); check its cell and its units",
    "limited": "a factor was cut to the limits",
    "low_neutral": "no factor for low flow",
    "mid_neutral": "no factor for middle flow",
    "high_neutral": "no factor for high flow",
    "season_missing": "too few days in some season",
}


def render(title: str, evaluation: Evaluation, basins: list[BasinInflow], network: RiverNetwork | None) -> str:
    """The page. ``title`` names the configuration."""
    records, method = evaluation.records, evaluation.recipe.method
    style, script = (files(__package__).joinpath(f"report.{kind}").read_text("utf-8") for kind in ("css", "js"))
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    facts = (
        f"{title} \u00b7 method {method} \u00b7 {Day(records.days[0])} to {Day(records.days[-1])} \u00b7 "
        f"{len(records.gauges)} gauges scored, {len(records.rejected)} left out"
    )
    buttons = (tag("button", label, value=test) for test, label in TESTS.items())
    body = tag(
        "body",
        tag("header", tag("h1", "How well the correction fits the gauges"), tag("p", facts)),
        _summary(evaluation),
        tag(
            "div",
            tag("nav", *buttons, _for_each_test(evaluation, lambda test, _: tag("span", _MEANINGS[test]))),
            _maps(evaluation, network),
            _section("Gauges that got worse", _for_each_test(evaluation, lambda _, each: _worse(evaluation, each))),
            _gauges(evaluation),
        ),
        _trends(evaluation),
        _basins(basins),
        _doubts(evaluation),
        tag("footer", f"Made by hdplugin {__version__}. The CSV files beside this page hold all scores in full."),
        tag("script", Markup(chart_data(evaluation)), type="application/json", id="data"),
        tag("script", Markup(script)),
        data_first=FIRST_TEST,
    )
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"{tag('title', f'hdplugin evaluation: {title}')}<style>{style}</style></head>{body}</html>\n"
    )


def _section(title: str, *content: Markup, about: str = "") -> Markup:
    return tag("section", tag("h2", title), *[tag("p", about, class_="about")] * bool(about), *content)


def _for_each_test(evaluation: Evaluation, part: Callable[[str, Outcome], Markup]) -> Markup:
    """One version of a part for each test, of which the page shows the chosen one."""
    return joined(
        tag("div", part(test, outcome), data_test=test, hidden=None if test == FIRST_TEST else "")
        for test, outcome in evaluation.outcomes.items()
    )


def _summary(evaluation: Evaluation) -> Markup:
    scores = {"kge": ("KGE", ".2f"), "bias": ("Size of bias, %", ".1f"), "nse": ("NSE", ".2f")}
    rows = []
    for test, outcome in evaluation.outcomes.items():
        cells = [
            number(outcome.median(flow, score), form, flow) for score, (_, form) in scores.items() for flow in FLOWS
        ]
        counts = (
            number(outcome.better.sum(), ".0f"),
            number(outcome.worse.sum(), ".0f", "bad" * outcome.worse.any().item()),
        )
        rows.append(tag("tr", text(TESTS[test]), number(np.isfinite(outcome.gain).sum(), ".0f"), *cells, *counts))
    header = ["Test ", "Gauges", *((label, FLOWS) for label, _ in scores.values()), ("Gauges", ("better", "worse"))]
    about = (
        f"Medians over the gauges for the model's raw flow, for one mean factor, and for the flow corrected by "
        f"{evaluation.recipe.method}. KGE and NSE are 1 at best. Better and worse count the gauges whose KGE the "
        f"correction moves by more than {NOTICEABLE}."
    )
    return _section("Summary", table(header, rows, id="summary"), about=about)


def _maps(evaluation: Evaluation, network: RiverNetwork | None) -> Markup:
    lon, lat = evaluation.records.position
    if np.isnan(lon + lat).all():
        return _section("Maps", about="No gauge has a position. Give a station table to get maps.")
    frame = maps.Maps(lon, lat, network)

    def figures(test: str, outcome: Outcome) -> Markup:
        raw, corrected = outcome.scores["raw"], outcome.scores["corrected"]
        return tag(
            "div",
            frame.figure("KGE, raw", raw.kge, maps.KGE),
            frame.figure("KGE, corrected", corrected.kge, maps.KGE),
            frame.figure("Gain in KGE; red is worse", outcome.gain, maps.KGE_GAIN),
            frame.figure("Bias in %, raw", raw.bias, maps.BIAS),
            frame.figure("Bias in %, corrected", corrected.bias, maps.BIAS),
            frame.figure("Bias removed, % points; red is worse", abs(raw.bias) - abs(corrected.bias), maps.BIAS_GAIN),
            class_="maps",
        )

    about = "Click a gauge to see its charts. A hollow one has no score in this test."
    return _section("Maps", frame.backdrop(), _for_each_test(evaluation, figures), about=about)


def _gauge_row(evaluation: Evaluation, n: int, *cells: Markup) -> Markup:
    gauge = evaluation.records.gauges[n]
    name = text(tag("b", gauge.id), f" {gauge.name}" if gauge.name != gauge.id else "")
    return tag("tr", name, *cells, data_gauge=n, tabindex=0)


def _kge_cells(outcome: Outcome, n: int) -> list[Markup]:
    verdict = "bad" if outcome.worse[n] else "good" if outcome.better[n] else None
    return [*(number(outcome.scores[flow].kge[n]) for flow in FLOWS), number(outcome.gain[n], "+.2f", verdict)]


def _worse(evaluation: Evaluation, outcome: Outcome) -> Markup:
    if not outcome.worse.any():
        return tag("p", f"No gauge loses more than {NOTICEABLE} of KGE in this test.")
    scores = {
        "bias": ("Bias, %", "+.1f"),
        "variability": ("Variability ratio", ".2f"),
        "correlation": ("Correlation", ".2f"),
    }
    sides = ("raw", "corrected")
    rows = []
    for n in np.argsort(outcome.gain)[: outcome.worse.sum()]:
        parts = (number(getattr(outcome.scores[f], name)[n], form) for name, (_, form) in scores.items() for f in sides)
        rows.append(_gauge_row(evaluation, n, *_kge_cells(outcome, n), *parts))
    header = ["Gauge ", ("KGE", (*FLOWS, "gain")), *((label, sides) for label, _ in scores.values())]
    about = f"{len(rows)} of {np.isfinite(outcome.gain).sum()} lose more than {NOTICEABLE} of KGE. The worst is first."
    return joined([tag("p", about, class_="about"), table(header, rows, class_="sortable worse")])


def _gauges(evaluation: Evaluation) -> Markup:
    def listing(test: str, outcome: Outcome) -> Markup:
        rows = (_gauge_row(evaluation, n, *_kge_cells(outcome, n)) for n in range(len(outcome.gain)))
        return table(["Gauge ", ("KGE", (*FLOWS, "gain"))], rows, class_="sortable")

    search = Markup('<input id="search" type="search" placeholder="Find a gauge" aria-label="Find a gauge">')
    listed = tag("div", search, _for_each_test(evaluation, listing), id="list")
    detail = tag("div", tag("noscript", "The charts of each gauge need JavaScript."), id="detail")
    return _section("Each gauge", tag("div", listed, detail, class_="panes"))


def _trends(evaluation: Evaluation) -> Markup:
    slopes = {flow: trends.slopes for flow, trends in evaluation.trends.items()}
    if np.isnan(slopes["raw"]).all():
        return _section("Trends", about=f"The period is too short: a trend needs {MIN_YEARS} whole years.")
    about = (
        "In per cent per year, as medians over the gauges, with factors fitted on all days. "
        f"A trend needs {MIN_YEARS} years of at least {MIN_DAYS} days; observed years may be fewer than simulated."
    )
    rows = []
    for row, name in enumerate(STATISTICS):
        raw, corrected = slopes["raw"][row], slopes["corrected"][row]
        change = abs(corrected - raw)
        cells = [number(median(each[row]), "+.2f") for each in slopes.values()]
        cells += [number(median(change)), number(np.fmax.reduce(change)), number((raw * corrected < 0).sum(), ".0f")]
        rows.append(tag("tr", text(f"Annual {name}"), *cells))
    header = [" ", ("Trend", tuple(slopes)), ("Change by the correction", ("median", "largest", "signs reversed"))]
    return _section("Trends", table(header, rows, id="trends"), about=about)


def _basins(basins: list[BasinInflow]) -> Markup:
    def scaled(flow: float, coverage: float) -> list[Markup]:
        rough = "rough" if coverage < SURE_COVERAGE and flow >= 0 else None
        return [number(flow, ",.1f", rough), number(100 * coverage, ".0f")]

    rows = []
    for basin in basins:
        flows = basin.raw, basin.mean, basin.corrected
        cells = [
            number(basin.mouths, ",.0f"),
            number(basin.area_km2, ",.0f"),
            *(number(flow, ",.1f") for flow in flows),
        ]
        cells += scaled(basin.reference, basin.reference_coverage) + [number(basin.bias(f), "+.1f") for f in flows]
        rows.append(tag("tr", text(basin.name), *cells, *scaled(basin.gauged, basin.gauged_coverage)))
    source = ("m\u00b3/s", "coverage, %")
    header = ["Basin ", "Mouths", "km\u00b2", ("Inflow, m\u00b3/s", FLOWS), ("Reference", source)]
    header += [("Bias to reference, %", FLOWS), ("From the gauges", source)]
    about = (
        "Means over the period at all mouths of each basin. The reference and the sum of the gauges are divided by the "
        f"share of the catchment that they cover; in brackets where that is under {100 * SURE_COVERAGE:g} %."
    )
    return _section("Inflow into sea basins", table(header, rows, id="basins"), about=about) if basins else Markup()


def _doubts(evaluation: Evaluation) -> Markup:
    notes = ["; ".join(_FLAGS[flag] for flag in flags if flag in _FLAGS) for flags in evaluation.fitted.flags]
    order = sorted(range(len(notes)), key=lambda n: "extreme" not in notes[n])
    flagged = [_gauge_row(evaluation, n, text(notes[n])) for n in order if notes[n]]
    left_out = [
        tag("tr", text(tag("b", each.gauge.id)), text(each.reason), text(each.gauge.path.name))
        for each in evaluation.records.rejected
    ]
    parts = {
        "Gauges that need a look": table(["Gauge ", "Why "], flagged, id="flagged") if flagged else None,
        "Gauges left out": table(["Gauge ", "Why ", "File "], left_out, id="rejected") if left_out else None,
    }
    return joined(_section(title, content) for title, content in parts.items() if content)
