"""The report's tables of gauges. A click on a row shows that gauge's charts."""

import numpy as np

from ...correction.flags import USUAL_FACTORS
from ..evaluation import Evaluation
from ..outcome import FLOWS, NOTICEABLE, ScoredTest
from .labels import LABELS, for_each_test, form_of, headline, main_scores, section
from .markup import Heading, Markup, TextColumn, joined, number, table, tag, text

_FLAGS = {
    "extreme": f"a factor beyond {USUAL_FACTORS[0]:g} to {USUAL_FACTORS[1]:g} (extreme); check its cell and its units",
    "limited": "a factor was cut to the limits",
    "low_neutral": "no factor for low flow",
    "mid_neutral": "no factor for middle flow",
    "high_neutral": "no factor for high flow",
    "tied": "many dry or equal days, so its factors were scaled to keep the volume",
    "season_missing": "too few days in some season",
}
_PARTS_OF_KGE = ["bias", "variability", "correlation"]
_BEFORE_AND_AFTER = ("raw", "corrected")


def worse_section(evaluation: Evaluation) -> Markup:
    """The gauges that lose by the correction, with the parts of the score that tell why."""
    causes = main_scores(evaluation)[1:] if evaluation.records.weather.own else _PARTS_OF_KGE

    def listing(test: str, outcome: ScoredTest) -> Markup:
        if not outcome.worse.any():
            return tag("p", f"No gauge loses more than {NOTICEABLE} of {headline(evaluation)} in this test.")
        rows = []
        for gauge in np.argsort(outcome.gain)[: outcome.worse.sum()]:
            cells = _headline_cells(outcome, gauge)
            for cause in causes:
                values = (getattr(outcome.scores[flow], cause)[gauge] for flow in _BEFORE_AND_AFTER)
                cells += [number(value, form_of(cause)) for value in values]
            rows.append(_row(evaluation, gauge, *cells))
        header = _headline_header(outcome) + [(LABELS[cause], _BEFORE_AND_AFTER) for cause in causes]
        about = f"{len(rows)} of {np.isfinite(outcome.gain).sum()} lose more than {NOTICEABLE}. The worst is first."
        return joined([tag("p", about, class_="about"), table(header, rows, class_="sortable worse")])

    return section("Gauges that got worse", for_each_test(evaluation, listing))


def each_gauge_section(evaluation: Evaluation) -> Markup:
    """A list of all, and the room in which report.js draws the chosen one."""

    def listing(test: str, outcome: ScoredTest) -> Markup:
        rows = (_row(evaluation, gauge, *_headline_cells(outcome, gauge)) for gauge in range(len(outcome.gain)))
        return table(_headline_header(outcome), rows, class_="sortable")

    search = Markup('<input id="search" type="search" placeholder="Find a gauge" aria-label="Find a gauge">')
    listed = tag("div", search, for_each_test(evaluation, listing), id="list")
    detail = tag("div", tag("noscript", "The charts of each gauge need JavaScript."), id="detail")
    return section("Each gauge", tag("div", listed, detail, class_="panes"))


def flagged_section(evaluation: Evaluation) -> Markup:
    """Gauges with an extreme factor come first."""
    rows = []
    for gauge, flags in sorted(enumerate(evaluation.flags), key=lambda entry: "extreme" not in entry[1]):
        notes = [_FLAGS[flag] for flag in flags if flag in _FLAGS]
        if notes:
            rows.append(_row(evaluation, gauge, text("; ".join(notes))))
    if not rows:
        return Markup()
    return section("Gauges that need a look", table([TextColumn("Gauge"), TextColumn("Why")], rows, id="flagged"))


def left_out_section(evaluation: Evaluation) -> Markup:
    rows = [
        tag("tr", text(tag("b", each.gauge.id)), text(each.reason), text(each.gauge.path.name))
        for each in evaluation.records.rejected
    ]
    if not rows:
        return Markup()
    header = [TextColumn("Gauge"), TextColumn("Why"), TextColumn("File")]
    return section("Gauges left out", table(header, rows, id="rejected"))


def _row(evaluation: Evaluation, place: int, *cells: Markup) -> Markup:
    gauge = evaluation.records.gauges[place]
    name = text(tag("b", gauge.id), f" {gauge.name}" if gauge.name != gauge.id else "")
    return tag("tr", name, *cells, data_gauge=place, tabindex=0)


def _headline_header(outcome: ScoredTest) -> list[Heading]:
    return [TextColumn("Gauge"), (LABELS[outcome.headline], (*FLOWS, "gain"))]


def _headline_cells(outcome: ScoredTest, gauge: int) -> list[Markup]:
    verdict = None
    if outcome.worse[gauge]:
        verdict = "bad"
    elif outcome.better[gauge]:
        verdict = "good"
    return [*(number(outcome.main(flow)[gauge]) for flow in FLOWS), number(outcome.gain[gauge], "+.2f", verdict)]
