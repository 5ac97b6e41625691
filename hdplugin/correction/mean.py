"""One factor per site: HD's ``ibc_type`` 1."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..arrays import Floats, Ints
from .base import Correction, take_or


@dataclass(frozen=True, eq=False)
class MeanCorrection(Correction):
    factor_mean: Floats  # (site,)

    def __len__(self) -> int:
        return len(self.factor_mean)

    def _take(self, sites: Ints) -> Self:
        return type(self)(take_or(self.factor_mean, sites, 1.0))

    def _scale(self, flow: Floats, level: Floats, date: Any, out: Floats) -> None:
        np.multiply(flow, self.factor_mean, out=out)
