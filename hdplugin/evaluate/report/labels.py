"""What the report calls the scores, which of them it shows, and the parts that its sections share."""

from collections.abc import Callable

from ..evaluation import Evaluation
from ..outcome import ScoredTest
from .markup import Markup, joined, tag

LABELS = {
    "kge": "KGE",
    "nse": "NSE",
    "climate": "Climate score",
    "bias": "Bias, %",
    "duration_error": "Flow-duration error, %",
    "year_error": "Mean-year error, %",
    "correlation": "Correlation",
    "variability": "Variability ratio",
    "nrmse": "Normalised RMSE",
    "crmse": "Centred RMSE, m\u00b3/s",
}
_DAY_BY_DAY = ("kge", "nse", "correlation", "nrmse", "crmse")


def shown_scores(evaluation: Evaluation) -> list[str]:
    """Scores that compare day by day say nothing of a run with its own weather."""
    hidden = _DAY_BY_DAY if evaluation.records.weather.own else ("climate",)
    return [name for name in LABELS if name not in hidden]


def main_scores(evaluation: Evaluation) -> list[str]:
    """The headline score, and those that stand beside it in a summary."""
    if evaluation.records.weather.own:
        return ["climate", "bias", "duration_error", "year_error"]
    return ["kge", "bias", "nse"]


def headline(evaluation: Evaluation) -> str:
    """The name of the headline score within a sentence."""
    return "climate score" if evaluation.records.weather.own else "KGE"


def form_of(score: str) -> str:
    """The format of its numbers."""
    if score == "bias":
        return "+.1f"
    return ".1f" if LABELS[score].endswith("%") else ".2f"


def first_test(evaluation: Evaluation) -> str:
    """The one that the page shows when it opens."""
    return "split" if "split" in evaluation.outcomes else "stored"


def section(title: str, *content: Markup, about: str = "") -> Markup:
    explanation = tag("p", about, class_="about") if about else Markup()
    return tag("section", tag("h2", title), explanation, *content)


def for_each_test(evaluation: Evaluation, part: Callable[[str, ScoredTest], Markup]) -> Markup:
    """One version of a part for each test, of which the page shows the chosen one."""
    return joined(
        tag("div", part(test, outcome), data_test=test, hidden=None if test == first_test(evaluation) else "")
        for test, outcome in evaluation.outcomes.items()
    )
