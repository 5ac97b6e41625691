"""The report of an evaluation: one HTML file that needs no other."""

import base64
import hashlib
from importlib.resources import files

import numpy as np

from ... import __version__
from ...config.schema import Day
from ...correction.change import CHANGE
from ...correction.flags import USUAL_FACTORS
from ...rivers.network.river_network import RiverNetwork
from ..evaluation import TESTS, Evaluation
from ..inflow import BasinInflow
from ..outcome import FLOWS, NOTICEABLE, ScoredTest, median
from ..trends import MIN_DAYS, MIN_YEARS, STATISTICS
from . import maps
from .basins import inflow_section, skill_section
from .chart_data import chart_data
from .labels import LABELS, first_test, for_each_test, form_of, headline, main_scores, section
from .markup import Markup, joined, number, table, tag, text

_MEANINGS = {
    "in": "Fitted and scored on the same days: the best case.",
    "split": "Fitted on the first half of each record, scored on the second: a gauged river in other years.",
    "splitrev": "Fitted on the second half of each record, scored on the first.",
    "loo": "Factors from neighbouring gauges only: an ungauged river. Gauges with no neighbour are not scored.",
    "stored": "The factor file as it is. A gauge takes the factors of its river's mouth.",
}
_FLAGS = {
    "extreme": f"a factor beyond {USUAL_FACTORS[0]:g} to {USUAL_FACTORS[1]:g} (extreme); check its cell and its units",
    "limited": "a factor was cut to the limits",
    "low_neutral": "no factor for low flow",
    "mid_neutral": "no factor for middle flow",
    "high_neutral": "no factor for high flow",
    "tied": "many dry or equal days, so its factors were scaled to keep the volume",
    "season_missing": "too few days in some season",
}


def render(title: str, evaluation: Evaluation, basins: list[BasinInflow], network: RiverNetwork | None) -> str:
    """The page. ``title`` names the configuration."""
    records, settings = evaluation.records, evaluation.recipe.correction
    options = [name for name in ("timing", "keep_change") if getattr(settings, name)]
    options += ["balance"] * (settings.balance != "none")
    method = settings.method + (f" with {', '.join(options)}" if options else "")
    style, script = (files(__package__).joinpath(f"report.{kind}").read_text("utf-8") for kind in ("css", "js"))
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    facts = (
        f"{title} \u00b7 method {method} \u00b7 {Day(records.days[0])} to {Day(records.days[-1])} \u00b7 "
        f"{len(records.gauges)} gauges scored, {len(records.rejected)} left out"
    )
    buttons = (tag("button", TESTS[test], value=test) for test in evaluation.outcomes)
    notes = (tag("p", f"{note[0].upper()}{note[1:]}.", class_="note") for note in records.notes)
    body = tag(
        "body",
        tag("header", tag("h1", "How well the correction fits the gauges"), tag("p", facts), *notes),
        _summary(evaluation),
        tag(
            "div",
            tag("nav", *buttons, for_each_test(evaluation, lambda test, _: tag("span", _MEANINGS[test]))),
            _maps(evaluation, network),
            section("Gauges that got worse", for_each_test(evaluation, lambda _, each: _worse(evaluation, each))),
            _gauges(evaluation),
            skill_section(evaluation, basins),
        ),
        _trends(evaluation),
        _change(evaluation),
        inflow_section(basins),
        _doubts(evaluation),
        *[section("How the run was read", *(tag("p", line) for line in records.reading))] * bool(records.reading),
        tag("footer", f"Made by hdplugin {__version__}. The CSV files beside this page hold all scores in full."),
        tag("script", Markup(chart_data(evaluation)), type="application/json", id="data"),
        tag("script", Markup(script)),
        data_first=first_test(evaluation),
    )
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"{tag('title', f'hdplugin evaluation: {title}')}<style>{style}</style></head>{body}</html>\n"
    )


def _summary(evaluation: Evaluation) -> Markup:
    scores = {
        name: (LABELS[name].replace("Bias", "Size of bias"), form_of(name).lstrip("+"))
        for name in main_scores(evaluation)
    }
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
    best = "KGE and NSE are 1 at best."
    if evaluation.records.weather.own:
        best = "The errors are in per cent of the observed volume; the climate score joins the three, and is 1 at best."
    about = (
        f"Medians over the gauges for the model's raw flow, for one mean factor, and for the flow corrected by "
        f"{evaluation.recipe.method}. {best} Better and worse count the gauges whose {headline(evaluation)} the "
        f"correction moves by more than {NOTICEABLE}."
    )
    return section("Summary", table(header, rows, id="summary"), about=about)


def _maps(evaluation: Evaluation, network: RiverNetwork | None) -> Markup:
    lon, lat = evaluation.records.position
    if np.isnan(lon + lat).all():
        return section("Maps", about="No gauge has a position. Give a station table to get maps.")
    frame = maps.Maps(lon, lat, network)

    def figures(test: str, outcome: ScoredTest) -> Markup:
        raw, corrected = outcome.scores["raw"], outcome.scores["corrected"]
        return tag(
            "div",
            *(
                frame.figure(f"{LABELS[outcome.headline]}, {flow}", outcome.main(flow), maps.KGE)
                for flow in ("raw", "corrected")
            ),
            frame.figure(f"Gain in {headline(evaluation)}; red is worse", outcome.gain, maps.KGE_GAIN),
            frame.figure("Bias in %, raw", raw.bias, maps.BIAS),
            frame.figure("Bias in %, corrected", corrected.bias, maps.BIAS),
            frame.figure("Bias removed, % points; red is worse", abs(raw.bias) - abs(corrected.bias), maps.BIAS_GAIN),
            class_="maps",
        )

    about = "Click a gauge to see its charts. A hollow one has no score in this test."
    return section("Maps", frame.backdrop(), for_each_test(evaluation, figures), about=about)


def _gauge_row(evaluation: Evaluation, n: int, *cells: Markup) -> Markup:
    gauge = evaluation.records.gauges[n]
    name = text(tag("b", gauge.id), f" {gauge.name}" if gauge.name != gauge.id else "")
    return tag("tr", name, *cells, data_gauge=n, tabindex=0)


def _headline_cells(outcome: ScoredTest, n: int) -> list[Markup]:
    verdict = "bad" if outcome.worse[n] else "good" if outcome.better[n] else None
    return [*(number(outcome.main(flow)[n]) for flow in FLOWS), number(outcome.gain[n], "+.2f", verdict)]


def _worse(evaluation: Evaluation, outcome: ScoredTest) -> Markup:
    if not outcome.worse.any():
        return tag("p", f"No gauge loses more than {NOTICEABLE} of {headline(evaluation)} in this test.")
    causes = main_scores(evaluation)[1:] if evaluation.records.weather.own else ["bias", "variability", "correlation"]
    scores = {name: (LABELS[name], form_of(name)) for name in causes}
    sides = ("raw", "corrected")
    rows = []
    for n in np.argsort(outcome.gain)[: outcome.worse.sum()]:
        parts = (number(getattr(outcome.scores[f], name)[n], form) for name, (_, form) in scores.items() for f in sides)
        rows.append(_gauge_row(evaluation, n, *_headline_cells(outcome, n), *parts))
    header = ["Gauge ", (LABELS[outcome.headline], (*FLOWS, "gain")), *((label, sides) for label, _ in scores.values())]
    about = f"{len(rows)} of {np.isfinite(outcome.gain).sum()} lose more than {NOTICEABLE}. The worst is first."
    return joined([tag("p", about, class_="about"), table(header, rows, class_="sortable worse")])


def _gauges(evaluation: Evaluation) -> Markup:
    def listing(test: str, outcome: ScoredTest) -> Markup:
        rows = (_gauge_row(evaluation, n, *_headline_cells(outcome, n)) for n in range(len(outcome.gain)))
        return table(["Gauge ", (LABELS[outcome.headline], (*FLOWS, "gain"))], rows, class_="sortable")

    search = Markup('<input id="search" type="search" placeholder="Find a gauge" aria-label="Find a gauge">')
    listed = tag("div", search, for_each_test(evaluation, listing), id="list")
    detail = tag("div", tag("noscript", "The charts of each gauge need JavaScript."), id="detail")
    return section("Each gauge", tag("div", listed, detail, class_="panes"))


def _trends(evaluation: Evaluation) -> Markup:
    slopes = {flow: trends.slopes for flow, trends in evaluation.trends.items()}
    if np.isnan(slopes["raw"]).all():
        return section("Trends", about=f"The period is too short: a trend needs {MIN_YEARS} whole years.")
    about = (
        "In per cent per year, as medians over the gauges, with the hydrographs' factors. "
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
    return section("Trends", table(header, rows, id="trends"), about=about)


def _change(evaluation: Evaluation) -> Markup:
    """What the factors alone would make of a change in the model's flow."""
    title, known = "A change of climate", 100 * evaluation.change[~np.isnan(evaluation.change)]
    if not len(known):
        return Markup()
    cells = [number(value, "+.1f") for value in (100 * CHANGE, *np.quantile(known, [0, 0.1, 0.5, 0.9, 1]))]
    header = ["Raw flow, %", ("Corrected flow at the gauges, %", ("least", "10th", "median", "90th", "greatest"))]
    about = f"What {100 * CHANGE:g} % more raw flow on every day does to the corrected mean, without keep_change. "
    if evaluation.recipe.correction.keep_change:
        about += "It is set here, so over the decades the model's own change is kept instead."
    elif np.abs(known - 100 * CHANGE).max() >= 0.5:
        about += "Factors that depend on the flow distort it. For a climate run, set correction.keep_change."
    return section(title, table(header, [tag("tr", *cells)], id="change"), about=about)


def _doubts(evaluation: Evaluation) -> Markup:
    notes = ["; ".join(_FLAGS[flag] for flag in flags if flag in _FLAGS) for flags in evaluation.flags]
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
    return joined(section(title, content) for title, content in parts.items() if content)
