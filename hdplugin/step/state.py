"""What ``correction.keep_change`` and ``correction.timing`` carry from step to step."""

from typing import Any

import numpy as np

from ..arrays import Floats, Ints, positions
from ..correction.state import Memory
from ..files.dates import DAY
from .balance import Balance
from .ledger import Ledger
from .setup import Setup


class State:
    """The memory of a rank's sites, under the rule of the current period. Not collective, but for the balance."""

    def __init__(self, setup: Setup, cells: Ints) -> None:
        self._rules = [each.memory.take(positions(each.cells, cells)) for each in setup.factors if each.memory]
        self._memory = Memory(self._rules[0])
        self.stores: bool = self._rules[0].timing
        self.rows, self.started = len(self._memory.state), False

    def values(self) -> Floats | None:
        """A copy of the whole state, (row, site); None before the first step."""
        return self._memory.state.copy() if self.started else None

    def restore(self, values: Any) -> None:
        """The reverse of `values`. A site with NaN starts cold."""
        self.started = values is not None
        if self.started:
            self._memory.reset()
            np.copyto(self._memory.state, values, where=~np.isnan(values))

    def advance(self, period: int, seconds: int, ledger: Ledger, balance: Balance | None) -> None:
        """One step from ``ledger.raw`` and ``ledger.corrected``, which it changes. It fills ``ledger.held``."""
        memory = self._memory
        memory.rule = self._rules[period]
        if not self.started or seconds <= 0:  # a host that passes times does not know how long its first step is
            seconds = DAY
        if not self.started:
            memory.reset()
            self.started = True
        memory.keep_change(seconds, ledger.raw, ledger.corrected)
        if balance:
            balance.run(ledger.raw, ledger.corrected)
        memory.delay(seconds, ledger.corrected, ledger.held)
