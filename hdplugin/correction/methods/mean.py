"""One factor per site: HD's ``ibc_type`` 1."""

from dataclasses import dataclass
from typing import ClassVar, Self

import cftime
import numpy as np

from ...arrays import Floats, Ints
from ...config.correction import CorrectionSettings
from ...config.fit import FitOptions
from ..correction import Correction, take_or
from ..samples import ratio
from .interface import DailyFlow, Method, Parameters, StoredParameter


@dataclass(frozen=True, eq=False)
class MeanCorrection(Correction):
    """All flows of a site are multiplied by one factor."""

    factor_mean: Floats  # (site,)

    def __len__(self) -> int:
        return len(self.factor_mean)

    def _take(self, sites: Ints) -> Self:
        return type(self)(take_or(self.factor_mean, sites, neutral=1.0))

    def _scale(self, flow: Floats, level: Floats, date: cftime.datetime | None, out: Floats) -> None:
        np.multiply(flow, self.factor_mean, out=out)


class Mean(Method):
    """The factor is the observed over the simulated mean."""

    stored: ClassVar = {"Factor_Mean": StoredParameter("factor for the mean bias")}

    def fit(self, simulated: DailyFlow, observed: DailyFlow, options: FitOptions, plain: Parameters) -> Parameters:
        factor = ratio(observed.samples.mean(), simulated.samples.mean())
        return {"Factor_Mean": factor}

    def rule(self, parameters: Parameters, settings: CorrectionSettings) -> Correction:
        return MeanCorrection(parameters["Factor_Mean"])


METHOD = Mean()
