"""What rivers carry beside their water, and how a format stores it."""

from dataclasses import dataclass
from enum import Enum, auto

from ...config.tracers import TEMPERATURE
from ...errors import warn

# The substances that biogeochemical models count in moles: other names for each, and what its mass is usually that of.
_NUTRIENTS = {
    "NO3": (("nitrate",), "N"),
    "NH4": (("ammonium",), "N"),
    "PO4": (("phosphate",), "P"),
    "Si": (("silicate", "dsi"), "Si"),
    "DIC": (("tic",), "C"),
    "DOC": ((), "C"),
    "DON": ((), "N"),
    "TALK": (("alkalinity", "alkalini"), "CaCO3"),
    "O2": (("oxygen", "oxyg"), "O2"),
    "Fer": (("iron", "fe"), "Fe"),
}
GRAMS_PER_MOLE = {
    "N": 14.007,
    "NO3": 62.004,
    "NH4": 18.039,
    "P": 30.974,
    "PO4": 94.971,
    "Si": 28.085,
    "SiO2": 60.083,
    "C": 12.011,
    "CaCO3": 50.043,  # of an equivalent of alkalinity
    "O2": 31.998,
    "Fe": 55.845,
}


@dataclass(frozen=True)
class Tracer:
    """What adds up is its rate: ``unit`` per second, or for temperature degrees Celsius times m3/s."""

    name: str  # in the configuration
    unit: str  # degC, kg or mol
    weighed_as: str = ""  # the key of `GRAMS_PER_MOLE` that its units name, as in mg N/l

    @property
    def is_temperature(self) -> bool:
        return self.name == TEMPERATURE

    @property
    def nutrient(self) -> str | None:
        """The usual short name, such as NO3 for nitrate; None for any other tracer."""
        for short, (others, _) in _NUTRIENTS.items():
            if self.name.lower() in (short.lower(), *others):
                return short
        return None

    def moles_per_unit(self, model: str) -> float:
        """For a tracer that ``model`` counts in moles. It must be a `nutrient`, or say what was weighed."""
        if self.unit == "mol":
            return 1.0
        substance = self.weighed_as
        if not substance:
            assert self.nutrient
            substance = _NUTRIENTS[self.nutrient][1]
            warn(
                f"tracers.{self.name}: {model} counts it in moles, so its mass is taken as that of {substance}. "
                f"Name what was weighed in tracers.{self.name}.units, as in mg {substance}/l or t {substance}/yr."
            )
        return 1000 / GRAMS_PER_MOLE[substance]


class Per(Enum):
    """What a tracer's rate is divided by before it is stored."""

    WATER = auto()  # the flow: a temperature or a concentration
    CELL = auto()  # nothing: a load
    AREA = auto()  # the cell's area: a flux


@dataclass(frozen=True)
class TracerVariable:
    """A tracer in a model's file. Its records have the times, the type and the places of the water's."""

    name: str
    units: str
    per: Per
    scale: float = 1.0  # from the tracer's unit, metres and seconds to `units`
    dry: float = 0.0  # what stands where there is no water
    levels: int = 0  # a record repeats its values for so many levels, if any
