"""Corrected flow as a table of raw flow, joined by straight lines."""

from dataclasses import dataclass
from typing import Self

import cftime
import numpy as np

from ..arrays import Floats, Ints
from ..kernels import kernel
from .correction import Correction, Time, take_or

_VALUES_PER_CALL = 2**16  # bounds the NumPy kernel's temporary arrays


@dataclass(frozen=True, eq=False)
class CurveCorrection(Correction):
    """The curve runs through the points (knot, knot * factor). Beyond them the outer factors hold."""

    knots: Floats  # contiguous (site, knot), m3/s, not negative and not falling; at least two
    factors: Floats  # contiguous (site, knot)

    @classmethod
    def rising(cls, knots: Floats, factors: Floats) -> Self:
        """From arrays (knot, site), with factors raised as far as needed for the curve never to fall."""
        knots = np.maximum(knots, 0)
        corrected = knots * factors
        highest_so_far = np.maximum.accumulate(corrected)
        would_fall = (corrected < highest_so_far) & (knots > 0)
        raised = np.array(factors)
        raised[would_fall] = highest_so_far[would_fall] / knots[would_fall]
        return cls(np.ascontiguousarray(knots.T), np.ascontiguousarray(raised.T))

    def __len__(self) -> int:
        return len(self.knots)

    def _take(self, sites: Ints) -> Self:
        knots = take_or(self.knots.T, sites, neutral=0.0)
        factors = take_or(self.factors.T, sites, neutral=1.0)
        return type(self)(knots.T.copy(), factors.T.copy())

    def _scale(self, flow: Floats, level: Floats, date: cftime.datetime | None, out: Floats) -> None:
        knots_per_site = self.knots.shape[1]
        kernel().look_up(flow, level, self.knots.ravel(), self.factors.ravel(), knots_per_site, out)

    def _scale_rows(self, rows: Floats, time: Time, out: Floats) -> None:
        """The kernel takes several rows end to end, as the curve is the same on all dates."""
        rows_per_call = max(1, _VALUES_PER_CALL // len(self))
        for first in range(0, len(rows), rows_per_call):
            block = slice(first, first + rows_per_call)
            flow = rows[block].ravel()
            self._scale(flow, flow, None, out[block].ravel())
