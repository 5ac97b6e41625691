"""The water budget: where every cubic metre at a mouth or sink went."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from ..errors import HdPluginError

TERMS = ("raw", "added", "delivered", "unlinked", "stored")
KM3 = 1e9  # m3


def check_term(term: str) -> None:
    """Refuse a name that is not among `TERMS`."""
    if term not in TERMS:
        raise HdPluginError(f"the budget has no term {term!r}. Choose one of: {', '.join(TERMS)}.")


@dataclass(frozen=True)
class Budget:
    """Where the water went: ``raw + added = delivered + unlinked + stored``. It prints as a table.

    The terms are in m3/s summed over the steps, whatever ``ocean.units``. `volume` gives them in m3.

    Attributes
    ----------
    raw : float
        The discharge at mouths and sinks.
    added : float
        By the correction; negative where it takes water away.
    delivered : float
        What the ocean's cells received.
    unlinked : float
        Water at unlinked mouths, and sink water that did not reach the ocean.
    stored : float
        Held back by ``correction.timing``; negative where it has sent water early.
    steps : int
        How many steps are counted.
    negative : int
        How many raw values at mouths and sinks were below 0.
    basins : dict of str to Budget
        The same for each of ``basins``, and for ``"elsewhere"``.
    sea : float
        The part of ``raw`` that is runoff on sea cells.
    filled : float
        The part of ``raw`` that a replay took from mean years.
    seconds : int
        How long the steps lasted; 0 if that is not known.

    Examples
    --------
    >>> budget = plugin.budget()
    >>> share_lost = budget.unlinked / (budget.raw + budget.added)
    """

    raw: float
    added: float
    delivered: float
    unlinked: float
    stored: float = 0.0
    steps: int = 0
    negative: int = 0
    basins: dict[str, Budget] = field(default_factory=dict)
    sea: float = 0.0
    filled: float = 0.0
    seconds: int = field(default=0, compare=False)
    volumes: dict[str, float] = field(default_factory=dict, compare=False)  # m3 for each term, if `seconds` is known
    note: str = field(default="", compare=False)  # the largest undelivered rivers; for a basin, its overlaps

    def volume(self, term: str) -> float:
        """Give a term in m3.

        Parameters
        ----------
        term : str
            ``"raw"``, ``"added"``, ``"delivered"``, ``"unlinked"``, ``"stored"`` or ``"filled"``.

        Raises
        ------
        HdPluginError
            If the steps had no times, and ``run.step_seconds`` is not set.

        Examples
        --------
        >>> delivered_km3 = plugin.budget().volume("delivered") / 1e9
        """
        if term != "filled":
            check_term(term)
        if self.steps and not self.seconds:
            raise HdPluginError("the length of the steps is not known. Pass time, or set run.step_seconds.")
        return self.volumes.get(term, 0.0)

    def _mean(self, term: str) -> float:
        if self.seconds:
            return self.volumes[term] / self.seconds
        return getattr(self, term) / max(self.steps, 1)

    def __str__(self) -> str:
        terms = [term for term in TERMS if term != "stored" or self.stored]
        header = f"  {'':10}{'sum, m3/s':>20}{'mean, m3/s':>16}"
        if self.seconds:
            header += f"{'volume, km3':>16}"
        lines = [f"Water budget over {self.steps} steps", header]
        lines += [self._row(term) for term in terms]
        lines += self._remarks(terms)
        lines += self._basin_rows(terms)
        if self.note:
            lines.append(self.note)
        return "\n".join(lines)

    def _row(self, term: str) -> str:
        row = f"  {term:10}{getattr(self, term):20.12g}{self._mean(term):16.3f}"
        if self.seconds:
            row += f"{self.volumes[term] / KM3:16.9g}"
        if term == "added":
            name, whole = "raw", self._mean("raw")
        else:
            name, whole = "corrected", self._mean("raw") + self._mean("added")
        if whole and term != "raw":
            row += f"{100 * self._mean(term) / whole:9.2f} % of {name}"
        return row

    def _remarks(self, terms: list[str]) -> list[str]:
        corrected = self.raw + self.added
        residual = corrected - self.delivered - self.unlinked - self.stored
        lines = [f"  raw + added - {' - '.join(terms[2:])} = {residual / (abs(corrected) or 1):.1e} of corrected"]
        if self.sea and self.raw:
            share = f"{100 * self.sea / self.raw:.2f} %"
            lines.append(f"  {share} of raw ({self.sea:.12g} in sum) is runoff on sea cells, which is not corrected")
        if self.filled and self.volumes["raw"]:
            filled = self.volumes["filled"]
            share = f"{100 * filled / self.volumes['raw']:.2f} %"
            lines.append(f"  {share} of raw ({filled / KM3:.6g} km3) is filled in from the mouths' mean years")
        if self.negative:
            lines.append(f"  {self.negative} raw values were negative")
        return lines

    def _basin_rows(self, terms: list[str]) -> list[str]:
        if not self.basins:
            return []
        width = max(len(name) for name in [*self.basins, "mean by basin"])
        lines = [f"  {'mean by basin':{width}}" + "".join(f"{term:>14}" for term in terms)]
        for name, part in self.basins.items():
            means = "".join(f"{part._mean(term):14.3f}" for term in terms)
            lines.append(f"  {name:{width}}{means}  {part.note}".rstrip())
        return lines


def add_budgets(parts: Sequence[Budget]) -> Budget:
    """The budget of consecutive stretches of one replay."""
    first = parts[0]
    terms = dict.fromkeys(term for part in parts for term in part.volumes)
    return Budget(
        raw=math.fsum(part.raw for part in parts),
        added=math.fsum(part.added for part in parts),
        delivered=math.fsum(part.delivered for part in parts),
        unlinked=math.fsum(part.unlinked for part in parts),
        stored=math.fsum(part.stored for part in parts),
        steps=sum(part.steps for part in parts),
        negative=sum(part.negative for part in parts),
        basins={name: add_budgets([part.basins[name] for part in parts]) for name in first.basins},
        sea=math.fsum(part.sea for part in parts),
        filled=math.fsum(part.filled for part in parts),
        seconds=sum(part.seconds for part in parts),
        volumes={term: math.fsum(part.volumes.get(term, 0.0) for part in parts) for term in terms},
        note=first.note,
    )
