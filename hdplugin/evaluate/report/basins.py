"""The report's sections on sea basins."""

from ..evaluation import Evaluation
from ..inflow import SURE_COVERAGE, BasinInflow
from ..outcome import FLOWS, PRESENT, ScoredTest
from .labels import LABELS, for_each_test, form_of, main_scores, section
from .markup import Markup, number, table, tag, text


def inflow_section(basins: list[BasinInflow]) -> Markup:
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
        rows.append(tag("tr", _name(basin), *cells, *scaled(basin.gauged, basin.gauged_coverage)))
    source = ("m\u00b3/s", "coverage, %")
    header = ["Basin ", "Mouths", "km\u00b2", ("Inflow, m\u00b3/s", FLOWS), ("Reference", source)]
    header += [("Bias to reference, %", FLOWS), ("From the gauges", source)]
    about = (
        "Means over the period at all mouths of each basin. The reference and the sum of the gauges are divided by the "
        f"share of the catchment that they cover; in brackets where that is under {100 * SURE_COVERAGE:g} %."
    )
    return section("Inflow into sea basins", table(header, rows, id="basins"), about=about) if basins else Markup()


def skill_section(evaluation: Evaluation, basins: list[BasinInflow]) -> Markup:
    shown = main_scores(evaluation)

    def listing(test: str, outcome: ScoredTest) -> Markup:
        rows = []
        for n, basin in enumerate(basins):
            cells = [number(outcome.basin_gauges[n], ".0f"), number(outcome.basins["raw"].days[n], ",.0f")]
            cells += [
                number(getattr(outcome.basins[flow], name)[n], form_of(name), flow) for name in shown for flow in FLOWS
            ]
            rows.append(tag("tr", _name(basin), *cells))
        return table(["Basin ", "Gauges", "Days", *((LABELS[name], FLOWS) for name in shown)], rows, class_="summed")

    about = (
        "What the sea feels: the sum of the most downstream gauges of each basin's rivers. A day counts if gauges "
        f"with {100 * PRESENT:g} % of their water have it; the others are then left out of every sum."
    )
    return (
        section("Summed gauges of each basin", for_each_test(evaluation, listing), about=about) if basins else Markup()
    )


def _name(basin: BasinInflow) -> Markup:
    return text(basin.name, *[" ", tag("small", basin.nested)] * bool(basin.nested))
