"""What a stretch of a replay has to report."""

import json
import operator
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Floats
from ..step.budget import Budget, add_budgets
from ..step.setup import Setup
from .missing import Gaps
from .work_folder import Part

if TYPE_CHECKING:
    from ..tracers.budget import TracerBudget


@dataclass(frozen=True, eq=False)
class Summary:
    budget: Budget
    zeros: int  # missing values that were taken as 0
    peak: tuple[float, int]  # the highest flux in kg m-2 s-1 and its ocean cell; (0, -1) if unknown
    lost: Floats  # (site,), the mean flow that was not delivered, m3/s
    gaps: Gaps
    accounts: Floats  # as `Books.totals` gives them; empty unless a restart is written
    tracers: list[TracerBudget]  # in the order of the settings
    high_flux: Floats  # (2, peak): the number of a target, and a peak in kg m-2 s-1 that may be too much for it

    def lines(self, setup: Setup, rivers: bool = True) -> list[str]:
        """For printing, ending with the budget, and unless left out, the largest ``rivers`` that were not delivered."""
        flux, cell = self.peak
        lines = []
        if setup.mapping and cell >= 0:
            lines.append(f"Peak flux: {flux:.4g} kg m-2 s-1 in {setup.mapping.ocean.describe(cell)}")
        if self.zeros:
            lines.append(f"{self.zeros} missing values at mouths and sinks were taken as 0")
        lines += [each.line(self.budget.seconds) for each in self.tracers]
        return [*lines, str(setup.with_undelivered(self.budget, self.lost) if rivers else self.budget)]

    def as_json(self) -> str:
        """All but the `arrays`."""
        tracers = [asdict(each) for each in self.tracers]
        return json.dumps({"budget": asdict(self.budget), "zeros": self.zeros, "peak": self.peak, "tracers": tracers})

    def arrays(self) -> dict[str, Floats]:
        return {"lost": self.lost, "gaps": self.gaps.values, "accounts": self.accounts, "high_flux": self.high_flux}

    @staticmethod
    def read(part: Part) -> Summary:
        data = json.loads(part.summary())
        basins = {name: Budget(**basin) for name, basin in data["budget"]["basins"].items()}
        budget = Budget(**(data["budget"] | {"basins": basins}))
        gaps = Gaps(part.array("gaps").reshape(Gaps.ROWS, -1))
        accounts = part.array("accounts").reshape(2, -1)
        tracers = []
        if data["tracers"]:
            from ..tracers.budget import TracerBudget

            tracers = [TracerBudget(**each) for each in data["tracers"]]
        lost, high_flux = part.array("lost"), part.array("high_flux").reshape(2, -1)
        return Summary(budget, data["zeros"], tuple(data["peak"]), lost, gaps, accounts, tracers, high_flux)

    @staticmethod
    def total(parts: Iterable[Summary]) -> Summary:
        """Of consecutive stretches, of which only one is held at a time."""
        budgets = []
        tracers: list[TracerBudget] = []
        zeros, peak = 0, (0.0, -1)
        lost_volume = gaps = accounts = np.zeros(1)
        high_flux = np.empty((2, 0))
        for part in parts:
            budgets.append(part.budget)
            zeros += part.zeros
            peak = max(peak, part.peak)
            high_flux = _highest(np.hstack([high_flux, part.high_flux]))
            lost_volume = lost_volume + part.lost * part.budget.seconds
            gaps = gaps + part.gaps.values
            accounts = accounts + part.accounts
            tracers = list(map(operator.add, tracers, part.tracers, strict=False)) or part.tracers
        budget = add_budgets(budgets)
        return Summary(budget, zeros, peak, lost_volume / budget.seconds, Gaps(gaps), accounts, tracers, high_flux)


def _highest(high_flux: Floats) -> Floats:
    """Only the highest peak of each target."""
    falling = high_flux[:, np.argsort(-high_flux[1], kind="stable")]
    return falling[:, np.unique(falling[0], return_index=True)[1]]
