"""The choices that a fit depends on."""

from dataclasses import dataclass, field, replace

from ..arrays import Floats
from ..config.correction import CorrectionSettings
from ..config.fit import FitOptions
from .correction import Correction, Time
from .methods.interface import Method, Parameters
from .methods.registry import METHODS
from .monthly import month_positions
from .state import MemoryRule
from .whole_series import WholeCorrection


@dataclass(frozen=True)
class Recipe:
    """The settings of the correction and of its fit, and what was found out about the run."""

    correction: CorrectionSettings = field(default_factory=CorrectionSettings)
    options: FitOptions = field(default_factory=FitOptions)
    own_weather: bool = False  # whether the run's days are not the gauges' days

    @property
    def method(self) -> str:
        return self.correction.method

    @property
    def kind(self) -> Method:
        return METHODS[self.method]

    def months(self, time: Time, count: int) -> Floats | None:
        """The `month_positions` of ``count`` dates, if the method needs them."""
        return month_positions(time, count) if self.kind.needs_time else None

    @property
    def limits(self) -> tuple[float, float]:
        """The least and the greatest factor."""
        return self.options.factor_limits or self.kind.limits

    def build(self, parameters: Parameters) -> Correction:
        """The whole correction, as a run applies it but for the balance, which needs all mouths."""
        factors = self.kind.rule(parameters, self.correction)
        memory = MemoryRule.of(parameters, self.correction)
        clips = self.correction.negative == "clip"
        if memory is None and not clips:
            return factors
        return WholeCorrection(factors, memory, clips)

    def for_own_weather(self) -> Recipe:
        """The same choices without what needs the run's days to be the gauges' days."""
        return replace(self, correction=replace(self.correction, timing=False), own_weather=True)
