"""The report of an evaluation: one HTML file that needs no other."""

from importlib.resources import files

import numpy as np

from ... import __version__
from ...config.schema import Day
from ...maps.web import content_policy
from ...rivers.network.river_network import RiverNetwork
from ..evaluation import TESTS, Evaluation
from ..inflow import BasinInflow
from ..outcome import FLOWS, NOTICEABLE, ScoredTest
from .basins import inflow_section, skill_section, sums_section
from .chart_data import chart_data
from .climate import change_section, trends_section
from .gauges import each_gauge_section, flagged_section, left_out_section, worse_section
from .labels import LABELS, first_test, for_each_test, form_of, headline, main_scores, section
from .maps import maps_section
from .markup import Heading, Markup, TextColumn, number, table, tag, text

_SCRIPTS = ("elements.js", "charts.js", "save.js", "report.js")  # each uses those before it
_MEANINGS = {
    "in": "Fitted and scored on the same days: the best case.",
    "split": "Fitted on the first half of each record, scored on the second: a gauged river in other years.",
    "splitrev": "Fitted on the second half of each record, scored on the first.",
    "loo": "Factors from neighbouring gauges only: an ungauged river. Gauges with no neighbour are not scored.",
    "stored": "The factor file as it is. A gauge takes the factors of its river's mouth.",
}


def render(title: str, evaluation: Evaluation, basins: list[BasinInflow], network: RiverNetwork | None) -> str:
    """The page. ``title`` names the configuration."""
    own = files(__package__)
    style = (own / "report.css").read_text("utf-8")
    script = "\n".join((own / name).read_text("utf-8") for name in _SCRIPTS)
    by_test = tag(
        "div",
        _choice_of_test(evaluation),
        maps_section(evaluation, network),
        worse_section(evaluation),
        each_gauge_section(evaluation),
        skill_section(evaluation, basins),
    )
    body = tag(
        "body",
        _header(title, evaluation),
        _summary(evaluation),
        sums_section(evaluation),
        by_test,
        trends_section(evaluation),
        change_section(evaluation),
        inflow_section(basins),
        flagged_section(evaluation),
        left_out_section(evaluation),
        _reading(evaluation),
        tag("footer", f"Made by hdplugin {__version__}. The CSV files beside this page hold all scores in full."),
        tag("script", Markup(chart_data(evaluation)), type="application/json", id="data"),
        tag("script", Markup(script)),
        data_first=first_test(evaluation),
    )
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        f'<meta http-equiv="Content-Security-Policy" content="{content_policy([script])}">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"{tag('title', f'hdplugin evaluation: {title}')}<style>{style}</style></head>{body}</html>\n"
    )


def _header(title: str, evaluation: Evaluation) -> Markup:
    records = evaluation.records
    facts = [
        title,
        f"method {_method(evaluation)}",
        f"{Day(records.days[0])} to {Day(records.days[-1])}",
        f"{len(records.gauges)} gauges scored, {len(records.rejected)} left out",
    ]
    notes = (tag("p", f"{note[0].upper()}{note[1:]}.", class_="note") for note in records.notes)
    return tag("header", tag("h1", "How well the correction fits the gauges"), tag("p", " \u00b7 ".join(facts)), *notes)


def _method(evaluation: Evaluation) -> str:
    settings = evaluation.recipe.correction
    options = {"timing": settings.timing, "keep_change": settings.keep_change, "balance": settings.balance != "none"}
    chosen = [name for name, is_set in options.items() if is_set]
    return f"{settings.method} with {', '.join(chosen)}" if chosen else settings.method


def _choice_of_test(evaluation: Evaluation) -> Markup:
    buttons = (tag("button", TESTS[test], value=test) for test in evaluation.outcomes)
    return tag("nav", *buttons, for_each_test(evaluation, lambda test, _: tag("span", _MEANINGS[test])))


def _summary(evaluation: Evaluation) -> Markup:
    scores = main_scores(evaluation)
    header: list[Heading] = [TextColumn("Test"), "Gauges"]
    header += [("Size of bias, %" if score == "bias" else LABELS[score], FLOWS) for score in scores]
    header.append(("Gauges", ("better", "worse")))
    rows = [_summary_row(test, outcome, scores) for test, outcome in evaluation.outcomes.items()]
    best = "KGE and NSE are 1 at best."
    if evaluation.records.weather.own:
        best = "The errors are in per cent of the observed volume; the climate score joins the three, and is 1 at best."
    about = (
        f"Medians over the gauges for the model's raw flow, for one mean factor, and for the flow corrected by "
        f"{evaluation.recipe.method}. {best} Better and worse count the gauges whose {headline(evaluation)} the "
        f"correction moves by more than {NOTICEABLE}."
    )
    return section("Summary", table(header, rows, id="summary"), about=about)


def _summary_row(test: str, outcome: ScoredTest, scores: list[str]) -> Markup:
    cells = [text(TESTS[test]), number(int(np.isfinite(outcome.gain).sum()), ".0f")]
    for score in scores:
        unsigned = form_of(score).lstrip("+")
        cells += [number(outcome.median(flow, score), unsigned, flow) for flow in FLOWS]
    cells.append(number(int(outcome.better.sum()), ".0f"))
    cells.append(number(int(outcome.worse.sum()), ".0f", "bad" if outcome.worse.any() else None))
    return tag("tr", *cells)


def _reading(evaluation: Evaluation) -> Markup:
    lines = evaluation.records.reading
    if not lines:
        return Markup()
    return section("How the run was read", *(tag("p", line) for line in lines))
