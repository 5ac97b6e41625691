"""A tracer's budget, and what it has to warn of."""

from collections import Counter
from dataclasses import dataclass

from ..config.tracers import TEMPERATURE
from ..phrases import first_few
from ..rivers.network.river_network import RiverNetwork


@dataclass(frozen=True)
class TracerBudget:
    """Amounts over a stretch of time."""

    name: str
    unit: str  # of the amounts: kg or mol, and for temperature degC m3
    raw: float  # with the uncorrected flow
    corrected: float
    delivered: float
    unlinked: float  # in rivers that do not reach the ocean
    without_flow: float  # in rivers that reach it, at times when they are dry
    water: float  # m3 that were delivered
    water_without_value: float  # m3 of those for which the source has no value
    # The largest parts of the last and of `without_flow`. Keys are river cells as text, since they pass through JSON.
    rivers_without_value: dict[str, float]
    rivers_without_flow: dict[str, float]

    def __add__(self, other: TracerBudget) -> TracerBudget:
        return TracerBudget(
            name=self.name,
            unit=self.unit,
            raw=self.raw + other.raw,
            corrected=self.corrected + other.corrected,
            delivered=self.delivered + other.delivered,
            unlinked=self.unlinked + other.unlinked,
            without_flow=self.without_flow + other.without_flow,
            water=self.water + other.water,
            water_without_value=self.water_without_value + other.water_without_value,
            rivers_without_value=_added(self.rivers_without_value, other.rivers_without_value),
            rivers_without_flow=_added(self.rivers_without_flow, other.rivers_without_flow),
        )

    def line(self, seconds: float) -> str:
        """The budget as mean rates over ``seconds``."""
        parts = {"raw": self.raw, "corrected": self.corrected, "delivered": self.delivered, "unlinked": self.unlinked}
        if self.without_flow:
            parts["without flow"] = self.without_flow
        rates = ", ".join(f"{name} {amount / seconds:.7g}" for name, amount in parts.items())
        text = f"Budget of {self.name}, means in {self.unit} s-1: {rates}"
        if not self.water:
            return text
        per_water = "degC" if self.name == TEMPERATURE else f"{self.unit} m-3"
        return f"{text}; the delivered water has {self.delivered / self.water:.5g} {per_water}"


def _added(one: dict[str, float], other: dict[str, float]) -> dict[str, float]:
    return dict(Counter(one) + Counter(other))


def largest(rivers: dict[str, float], network: RiverNetwork) -> str:
    """The names of the first few, by amount."""
    cells = sorted(rivers, key=rivers.__getitem__, reverse=True)
    return first_few([network.describe(int(cell)) for cell in cells[:3]])
