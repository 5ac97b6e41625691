"""Empirical quantile mapping: a curve through the simulated and observed quantiles, without negative flow."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..arrays import Floats, Ints
from .base import Correction, take_or
from .curve import CurveCorrection


@dataclass(frozen=True, eq=False)
class QuantileMapping(Correction):
    curve: CurveCorrection
    floor: Floats  # (site,), the least result: 0, or minus infinity at a site that has no table

    def __len__(self) -> int:
        return len(self.curve)

    def _take(self, sites: Ints) -> Self:
        return type(self)(self.curve._take(sites), take_or(self.floor, sites, -np.inf))

    def _scale(self, flow: Floats, level: Floats, date: Any, out: Floats) -> None:
        self.curve._scale(flow, level, date, out)
        np.maximum(out, self.floor, out=out)

    def _scale_rows(self, rows: Floats, time: Any, out: Floats) -> None:
        self.curve._scale_rows(rows, time, out)
        np.maximum(out, self.floor, out=out)
