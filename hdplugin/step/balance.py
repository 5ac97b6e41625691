"""``correction.balance: global``: the correction moves water between mouths, and adds none."""

import math

import numpy as np

from ..arrays import Floats
from ..kernels import kernel
from .parallel import Group

_PARTS = 3  # the kernel splits each sum into so many, which add without rounding


class Balance:
    """Works on a rank's sites in the stepper's order, of which the first ``linked`` reach the ocean."""

    def __init__(self, group: Group, linked: int) -> None:
        self._group = group
        self._linked = linked
        self._sums = np.zeros(2 * _PARTS)

    def run(self, raw: Floats, flow: Floats) -> None:
        """Collective. Change ``flow`` (site,) in m3/s so that the ocean gets the total of ``raw``.

        Linked mouths share the difference by their size. Other sites pass raw flow on: their correction would leave
        the model's water cycle, or through ``river.sinks`` reach the ocean unbalanced.
        """
        linked = self._linked
        kernel().balance_sums(raw[:linked], flow[:linked], self._sums)
        parts = self._group.sum(self._sums).tolist()
        lacking, size = math.fsum(parts[:_PARTS]), math.fsum(parts[_PARTS:])
        if size:
            kernel().balance(lacking / size, flow[:linked])
            flow[linked:] = raw[linked:]
        else:
            flow[:] = raw
