"""The report's sections on sea basins."""

from ..evaluation import Evaluation
from ..hidden import HALVINGS
from ..inflow import SURE_COVERAGE, BasinInflow
from ..outcome import FLOWS, PRESENT, ScoredTest
from .labels import LABELS, for_each_test, form_of, main_scores, section
from .markup import Heading, Markup, TextColumn, number, table, tag, text

_SCALED = ("m\u00b3/s", "coverage, %")  # the columns of `_scaled_cells`
_SUM_ERRORS = {
    "none_hidden": ("All gauged, %", "+.1f"),
    "half_hidden": ("Half hidden, %", ".1f"),
    "worst_case": ("Its worst case, %", ".1f"),
    "hidden_alone": ("The hidden alone, %", ".1f"),
}


def inflow_section(basins: list[BasinInflow]) -> Markup:
    if not basins:
        return Markup()
    header: list[Heading] = [
        TextColumn("Basin"),
        "Mouths",
        "km\u00b2",
        ("Inflow, m\u00b3/s", FLOWS),
        ("Reference", _SCALED),
        ("Bias to reference, %", FLOWS),
        ("From the gauges", _SCALED),
    ]
    about = (
        "Means over the period at all mouths of each basin. The reference and the sum of the gauges are divided by the "
        f"share of the catchment that they cover; in brackets where that is under {100 * SURE_COVERAGE:g} %."
    )
    return section("Inflow into sea basins", table(header, map(_inflow_row, basins), id="basins"), about=about)


def _inflow_row(basin: BasinInflow) -> Markup:
    flows = basin.raw, basin.mean, basin.corrected
    return tag(
        "tr",
        _name(basin),
        number(basin.mouths, ",.0f"),
        number(basin.area_km2, ",.0f"),
        *(number(flow, ",.1f") for flow in flows),
        *_scaled_cells(basin.reference, basin.reference_coverage),
        *(number(basin.bias(flow), "+.1f") for flow in flows),
        *_scaled_cells(basin.gauged, basin.gauged_coverage),
    )


def _scaled_cells(flow: float, coverage: float) -> list[Markup]:
    """A flow that was scaled up to the whole catchment, and the share of it that was covered."""
    is_rough = coverage < SURE_COVERAGE and flow >= 0
    return [number(flow, ",.1f", "rough" if is_rough else None), number(100 * coverage, ".0f")]


def skill_section(evaluation: Evaluation, basins: list[BasinInflow]) -> Markup:
    if not basins:
        return Markup()
    scores = main_scores(evaluation)
    header: list[Heading] = [TextColumn("Basin"), "Gauges", "Days", *((LABELS[score], FLOWS) for score in scores)]

    def listing(test: str, outcome: ScoredTest) -> Markup:
        rows = []
        for n, basin in enumerate(basins):
            cells = [number(outcome.basin_gauges[n], ".0f"), number(outcome.basins["raw"].days[n], ",.0f")]
            for score in scores:
                cells += [number(getattr(outcome.basins[flow], score)[n], form_of(score), flow) for flow in FLOWS]
            rows.append(tag("tr", _name(basin), *cells))
        return table(header, rows, class_="summed")

    about = (
        "What the sea feels: the sum of the most downstream gauges of each basin's rivers. A day counts if gauges "
        f"with {100 * PRESENT:g} % of their water have it; the others are then left out of every sum."
    )
    return section("Summed gauges of each basin", for_each_test(evaluation, listing), about=about)


def sums_section(evaluation: Evaluation) -> Markup:
    if not evaluation.sums:
        return Markup()
    header: list[Heading] = [TextColumn("Basin"), "Gauges", *((label, FLOWS) for label, _ in _SUM_ERRORS.values())]
    rows = []
    for n, name in enumerate(evaluation.basins.names):
        cells = [text(name), number(evaluation.basins.counts[n], ".0f")]
        for error, (_, form) in _SUM_ERRORS.items():
            cells += [number(getattr(evaluation.sums[flow], error)[n], form, flow) for flow in FLOWS]
        rows.append(tag("tr", *cells))
    about = (
        "What makes an ocean drift: the error of the summed volume of each basin's gauged rivers. A hidden river is "
        "corrected as one without a gauge is, from the others. The errors with gauges hidden are sizes, over "
        f"{2 * HALVINGS} random choices of half of the rivers."
    )
    return section("The volume of each basin, with gauges hidden", table(header, rows, id="sums"), about=about)


def _name(basin: BasinInflow) -> Markup:
    if basin.nested:
        return text(basin.name, " ", tag("small", basin.nested))
    return text(basin.name)
