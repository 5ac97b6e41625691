"""The water budget: where every cubic metre at a mouth or sink went."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Floats, Ints

ELSEWHERE = "elsewhere"
TERMS = ("raw", "added", "delivered", "unlinked")


@dataclass(frozen=True)
class Budget:
    """``raw + added = delivered + unlinked``. Each is m3/s summed over the steps so far, whatever ``ocean.units``."""

    raw: float
    added: float  # by the correction; negative where it takes water away
    delivered: float
    unlinked: float  # at unlinked mouths, and sink water that did not reach the ocean
    steps: int = 0
    negative: int = 0  # how many raw values at mouths and sinks were below 0
    basins: dict[str, "Budget"] = field(default_factory=dict)

    def __str__(self) -> str:
        names = TERMS
        steps, corrected = max(self.steps, 1), self.raw + self.added
        lines = [f"Water budget over {self.steps} steps", f"  {'':10}{'sum, m3/s':>20}{'mean, m3/s':>16}"]
        for name, whole, of in zip(
            names, (0, self.raw, corrected, corrected), ("", "raw", *["corrected"] * 2), strict=True
        ):
            value = getattr(self, name)
            share = f"{100 * value / whole:9.2f} % of {of}" if whole else ""
            lines.append(f"  {name:10}{value:20.12g}{value / steps:16.3f}{share}")
        residual = corrected - self.delivered - self.unlinked
        lines.append(f"  raw + added - delivered - unlinked = {residual / (abs(corrected) or 1):.1e} of corrected")
        if self.negative:
            lines.append(f"  {self.negative} raw values were negative")
        if self.basins:
            width = max(len(name) for name in [*self.basins, "mean by basin"])
            lines.append(f"  {'mean by basin':{width}}" + "".join(f"{name:>14}" for name in names))
            for title, part in self.basins.items():
                lines.append(f"  {title:{width}}" + "".join(f"{getattr(part, name) / steps:14.3f}" for name in names))
        return "\n".join(lines)


def add_budgets(parts: Sequence[Budget]) -> Budget:
    """The budget of consecutive stretches of one run."""
    raw, added, delivered, unlinked = (math.fsum(getattr(part, name) for part in parts) for name in TERMS)
    basins = {name: add_budgets([part.basins[name] for part in parts]) for name in parts[0].basins}
    return Budget(raw, added, delivered, unlinked, sum(p.steps for p in parts), sum(p.negative for p in parts), basins)


@dataclass(frozen=True, eq=False)
class Accounts:
    """The layout of the running sums: lost, raw and corrected water for each site, then delivered for each target.

    Sums are kept per cell and never per rank, so the budget has the same bits on any decomposition.
    """

    site_basin: Ints  # (site,), position in `basins`, or its length for none
    target_basin: Ints  # (target,)
    basins: tuple[str, ...]

    def __len__(self) -> int:
        return 3 * len(self.site_basin) + len(self.target_basin)

    def addresses(self, sites: Ints, targets: Ints) -> Ints:
        """Where the accounts of some sites and targets stand; a target of -1 stays -1."""
        count = len(self.site_basin)
        return np.concatenate([sites, sites + count, sites + 2 * count, np.where(targets < 0, -1, targets + 3 * count)])

    def budget(self, sums: Floats, steps: int, negative: int) -> Budget:
        """Add up all accounts."""
        lost, raw, corrected, delivered = np.split(sums, len(self.site_basin) * np.arange(1, 4))

        def terms(sites: Ints | slice, targets: Ints | slice) -> tuple[float, float, float, float]:
            added = (corrected[sites] - raw[sites]).sum()
            return float(raw[sites].sum()), float(added), float(delivered[targets].sum()), float(lost[sites].sum())

        basins = {
            name: Budget(*terms(np.flatnonzero(self.site_basin == n), np.flatnonzero(self.target_basin == n)), steps)
            for n, name in enumerate((*self.basins, ELSEWHERE) if self.basins else ())
        }
        return Budget(*terms(slice(None), slice(None)), steps, negative, basins)
