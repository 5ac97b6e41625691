"""The water budget: where every cubic metre at a mouth or sink went."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from ..errors import HdPluginError

TERMS = ("raw", "added", "delivered", "unlinked", "stored")


def check_term(term: str) -> None:
    """Refuse a name that is not among `TERMS`."""
    if term not in TERMS:
        raise HdPluginError(f"the budget has no term {term!r}. Choose one of: {', '.join(TERMS)}.")


@dataclass(frozen=True)
class Budget:
    """``raw + added = delivered + unlinked + stored``. Each is m3/s summed over the steps, whatever ``ocean.units``."""

    raw: float
    added: float  # by the correction; negative where it takes water away
    delivered: float
    unlinked: float  # at unlinked mouths, and sink water that did not reach the ocean
    stored: float = 0.0  # held back by `correction.timing`; negative where it has sent water early
    steps: int = 0
    negative: int = 0  # how many raw values at mouths and sinks were below 0
    basins: dict[str, "Budget"] = field(default_factory=dict)
    sea: float = 0.0  # the part of `raw` that is runoff on sea cells
    filled: float = 0.0  # the part of `raw` that a replay took from mean years
    seconds: int = field(default=0, compare=False)  # that the steps lasted; 0 if that is not known
    volumes: dict[str, float] = field(default_factory=dict, compare=False)  # m3 for each term, if `seconds` is known
    note: str = field(default="", compare=False)  # the largest undelivered rivers; for a basin, its overlaps

    def volume(self, term: str) -> float:
        """A term in m3."""
        if term != "filled":
            check_term(term)
        if self.steps and not self.seconds:
            raise HdPluginError("the length of the steps is not known. Pass time, or set run.step_seconds.")
        return self.volumes.get(term, 0.0)

    def _mean(self, term: str) -> float:
        return self.volumes[term] / self.seconds if self.seconds else getattr(self, term) / max(self.steps, 1)

    def __str__(self) -> str:
        names = TERMS if self.stored else TERMS[:-1]
        lines = [
            f"Water budget over {self.steps} steps",
            f"  {'':10}{'sum, m3/s':>20}{'mean, m3/s':>16}" + (f"{'volume, km3':>16}" if self.seconds else ""),
        ]
        wholes = {"raw": self._mean("raw"), "corrected": self._mean("raw") + self._mean("added")}
        for name in names:
            of = "raw" if name == "added" else "corrected"
            volume = f"{self.volumes[name] / 1e9:16.9g}" if self.seconds else ""
            share = f"{100 * self._mean(name) / wholes[of]:9.2f} % of {of}" if wholes[of] and name != "raw" else ""
            lines.append(f"  {name:10}{getattr(self, name):20.12g}{self._mean(name):16.3f}{volume}{share}")
        corrected = self.raw + self.added
        residual = corrected - self.delivered - self.unlinked - self.stored
        lines.append(f"  raw + added - {' - '.join(names[2:])} = {residual / (abs(corrected) or 1):.1e} of corrected")
        if self.sea and self.raw:
            share = f"{100 * self.sea / self.raw:.2f} %"
            lines.append(f"  {share} of raw ({self.sea:.12g} in sum) is runoff on sea cells, which is not corrected")
        if self.filled:
            filled = self.volumes["filled"]
            share = f", {100 * filled / self.volumes['raw']:.2f} % of raw," if self.volumes["raw"] else ""
            lines.append(f"  {filled / 1e9:.6g} km3{share} were filled in from the mouths' mean years")
        if self.negative:
            lines.append(f"  {self.negative} raw values were negative")
        if self.basins:
            width = max(len(name) for name in [*self.basins, "mean by basin"])
            lines.append(f"  {'mean by basin':{width}}" + "".join(f"{name:>14}" for name in names))
            for title, part in self.basins.items():
                means = "".join(f"{part._mean(name):14.3f}" for name in names)
                lines.append(f"  {title:{width}}{means}  {part.note}".rstrip())
        return "\n".join([*lines, self.note] if self.note else lines)


def add_budgets(parts: Sequence[Budget]) -> Budget:
    """The budget of consecutive stretches of one replay."""
    first = parts[0]
    totals: dict[str, Any] = {
        name: math.fsum(getattr(part, name) for part in parts) for name in (*TERMS, "sea", "filled")
    }
    totals |= {name: sum(getattr(part, name) for part in parts) for name in ("steps", "negative", "seconds")}
    basins = {name: add_budgets([part.basins[name] for part in parts]) for name in first.basins}
    names = dict.fromkeys(name for part in parts for name in part.volumes)
    volumes = {name: math.fsum(part.volumes.get(name, 0.0) for part in parts) for name in names}
    return Budget(**totals, basins=basins, volumes=volumes, note=first.note)
