"""The ``evaluate`` section."""

from dataclasses import dataclass
from pathlib import Path

from .schema import Day, Files, setting


@dataclass(frozen=True)
class EvaluateSettings:
    output: Path | None = setting(
        None, "The folder for the report and its tables; `evaluation` beside this file if left out.", output=True
    )
    factors: Path | None = setting(
        None, "A factor file to score as it is, on any period. Without it the factors are fitted anew for each test."
    )
    simulated: Files | None = setting(
        None, "In place of `fit.simulated`. Without a `river` section, these are series at the stations."
    )
    variable: str | None = setting(None, "In place of `fit.variable`.")
    observed: Files | None = setting(None, "In place of `fit.observed`.")
    start: Day | None = setting(None, "In place of `fit.start`.")
    end: Day | None = setting(None, "In place of `fit.end`.")
