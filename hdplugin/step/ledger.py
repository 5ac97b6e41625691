"""A rank's running sums for the water budget."""

import numpy as np

from ..arrays import Floats, Ints
from .budget import Accounts, Budget
from .parallel import Group

FOLD_EVERY = 512  # steps; two levels of sums keep the rounding of a century of steps below 1e-12


class Ledger:
    """A step fills `raw`, `corrected`, `lost` (site,) and `delivered` (slot,), in m3/s, and then books them."""

    def __init__(self, accounts: Accounts, group: Group, sites: Ints, targets: Ints) -> None:
        """``sites`` and ``targets`` number this rank's entries as `Accounts.addresses` takes them."""
        self._accounts, self._group = accounts, group
        addresses = accounts.addresses(sites, targets)
        self._counted = np.flatnonzero(addresses >= 0)
        self._addresses = addresses[self._counted]
        self._now = np.zeros(len(addresses))
        self.lost, self.raw, self.corrected, self.delivered = np.split(self._now, len(sites) * np.arange(1, 4))
        self._sums = np.zeros((2, len(addresses)))  # recent steps, and all before them
        self._recent = self._sums[0]
        self.steps = self.negative = 0

    def book(self, lossless: int) -> None:
        """Count the current values as a step, in which the first ``lossless`` sites lost nothing."""
        recent = self._recent[lossless:]
        recent += self._now[lossless:]
        self.steps += 1
        if self.steps % FOLD_EVERY == 0:
            self._sums[1] += self._recent
            self._recent[:] = 0.0

    def unlinked_share(self) -> float:
        """Collective. The share of the corrected water so far that was not delivered."""
        count = len(self.raw)
        totals = np.array([self._sums[:, n * count : (n + 1) * count].sum() for n in (0, 2)])
        lost, corrected = self._group.sum(totals)
        return float(lost / corrected) if corrected > 0 else 0.0

    def state(self) -> tuple[Floats, int]:
        """Collective. All ranks' sums, (2, account), and their count of negative values."""
        sums = np.zeros((2, len(self._accounts)))
        sums[:, self._addresses] = self._sums[:, self._counted]
        return self._group.sum(sums), int(self._group.sum(np.array([self.negative]))[0])

    def restore(self, sums: Floats, steps: int, negative: int) -> None:
        """The reverse of `state`, on any decomposition."""
        self.clear()
        self._sums[:, self._counted] = sums[:, self._addresses]
        self.steps, self.negative = steps, negative if self._group.rank == 0 else 0

    def clear(self) -> None:
        """Start a new budget."""
        self._sums[:] = 0.0
        self.steps = self.negative = 0

    def budget(self, with_current: bool = False) -> Budget:
        """Collective. ``with_current`` includes the values that are not booked yet."""
        sums, negative = self.state()
        if with_current:
            current = np.zeros(len(self._accounts))
            current[self._addresses] = self._now[self._counted]
            sums[0] += self._group.sum(current)
        return self._accounts.budget(sums.sum(axis=0), self.steps + with_current, negative)
