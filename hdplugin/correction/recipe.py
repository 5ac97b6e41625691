"""The choices that a fit depends on."""

from dataclasses import dataclass, field
from typing import Any

from ..arrays import Floats
from ..config.correction import CorrectionSettings
from ..config.fit import FitOptions
from .base import Correction
from .methods import Parameters, build
from .seasonal import month_positions

USUAL_FACTORS = (0.1, 10.0)  # beyond an order of magnitude, a gauge in the wrong cell or unit is likelier than a bias


@dataclass(frozen=True)
class Recipe:
    correction: CorrectionSettings = field(default_factory=CorrectionSettings)
    options: FitOptions = field(default_factory=FitOptions)

    @property
    def method(self) -> str:
        return self.correction.method

    def months(self, time: Any, count: int) -> Floats | None:
        """The `month_positions` of ``count`` dates, if the method needs them."""
        return month_positions(time, count) if self.method in ("seasonal", "auto") else None

    @property
    def limits(self) -> tuple[float, float]:
        """The least and the greatest factor."""
        return self.options.factor_limits or (USUAL_FACTORS if self.method == "auto" else (0.0, float("inf")))

    def build(self, parameters: Parameters) -> Correction:
        return build(self.method, parameters, self.correction.smoothing, self.correction.monotone)
