"""What ``correction.keep_change`` and ``correction.timing`` carry from step to step."""

import numpy as np

from ..arrays import Floats, Ints, positions
from ..correction.state import Memory
from .setup import Setup


class State:
    """The memory of a rank's sites, under the rule of the current period. Not collective."""

    def __init__(self, setup: Setup, cells: Ints) -> None:
        self._rules = [each.memory.take(positions(each.cells, cells)) for each in setup.factors if each.memory]
        self.memory = Memory(self._rules[0])
        self.stores = self._rules[0].timing
        self.rows = len(self.memory.state)

    def values(self) -> Floats | None:
        """A copy of the whole state, (row, site); None before the first step."""
        return self.memory.state.copy() if self.memory.started else None

    def restore(self, values: Floats | None) -> None:
        """The reverse of `values`. A site with NaN starts cold."""
        self.memory.started = values is not None
        if values is not None:
            self.memory.reset()
            np.copyto(self.memory.state, values, where=~np.isnan(values))

    def enter(self, period: int) -> None:
        """Follow the rule of one of ``correction.periods``, counted from 0."""
        self.memory.rule = self._rules[period]
