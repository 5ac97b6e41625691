"""What a stretch of a replay has to report."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ..arrays import Floats
from ..step.budget import Budget, add_budgets
from ..step.setup import Setup


@dataclass(frozen=True, eq=False)
class Summary:
    budget: Budget
    filled: int  # missing values that `replay.missing` turned into 0
    peak: tuple[float, int]  # the highest flux in kg m-2 s-1 and its ocean cell; (0, -1) if unknown
    lost: Floats  # (site,), the mean flow that was not delivered, m3/s

    def lines(self, setup: Setup, rivers: bool = True) -> list[str]:
        """For printing, ending with the budget, and unless left out, the largest ``rivers`` that were not delivered."""
        (flux, cell), lines = self.peak, []
        if setup.mapping and cell >= 0:
            lines.append(f"Peak flux: {flux:.4g} kg m-2 s-1 in {setup.mapping.ocean.describe(cell)}")
        if self.filled:
            lines.append(f"{self.filled} missing values at mouths and sinks were taken as 0")
        return [*lines, str(setup.with_undelivered(self.budget, self.lost) if rivers else self.budget)]

    def as_json(self) -> dict[str, Any]:
        """All but `lost`."""
        return {"budget": asdict(self.budget), "filled": self.filled, "peak": self.peak}

    @staticmethod
    def from_json(data: dict[str, Any], lost: Floats) -> "Summary":
        basins = {name: Budget(**part) for name, part in data["budget"]["basins"].items()}
        return Summary(Budget(**(data["budget"] | {"basins": basins})), data["filled"], tuple(data["peak"]), lost)

    @staticmethod
    def total(parts: Iterable["Summary"]) -> "Summary":
        """Of consecutive stretches, of which only one is held at a time."""
        budgets, filled, peak, lost = [], 0, (0.0, -1), np.zeros(1)
        for part in parts:
            budgets.append(part.budget)
            filled, peak, lost = filled + part.filled, max(peak, part.peak), lost + part.lost * part.budget.seconds
        budget = add_budgets(budgets)
        return Summary(budget, filled, peak, lost / budget.seconds)
