"""A rank's running sums for the water budget."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Ints
from .accounts import Accounts
from .budget import Budget
from .clock import UNKNOWABLE, UNKNOWN
from .parallel import Group

FOLD_EVERY = 512  # steps; two levels of sums keep the rounding of a century of steps below 1e-12


@dataclass(frozen=True, eq=False)
class Books:
    """The sums of all ranks. An account's volume is its sum times ``length``, plus its surplus."""

    sums: Floats  # (3, account): recent steps and those before them in m3/s; the surplus of other lengths in m3
    steps: int
    negative: int
    length: int  # s, of the last step; see `clock` for values below 1
    surplus_seconds: int

    def totals(self) -> Floats:
        """(2, account): the sums in m3/s, and the volumes in m3. The steps' lengths must be known."""
        flows = self.sums[0] + self.sums[1]
        return np.array([flows, flows * self.length + self.sums[2]])

    def continued(self, totals: Floats, budget: Budget, length: int) -> "Books":
        """With further steps, of which ``budget`` is the budget and ``length`` the last one's, in s."""
        known = self if self.length > 0 else replace(self, length=length)  # as in `Ledger`
        flows, volumes = known.totals() + totals
        steps = self.steps + budget.steps
        seconds = self.steps * known.length + self.surplus_seconds + budget.seconds
        sums = np.array([np.zeros(len(flows)), flows, volumes - flows * length])
        return Books(sums, steps, self.negative + budget.negative, length, seconds - steps * length)


class Ledger:
    """A step fills `raw`, `corrected`, `lost`, `held` (site,) and `delivered` (slot,), in m3/s, and then books them."""

    def __init__(self, accounts: Accounts, group: Group, sites: Ints, targets: Ints, stores: bool) -> None:
        """``sites`` and ``targets`` are as `Accounts.addresses` takes them. Unless it ``stores``, `held` stays 0."""
        self._accounts, self._group = accounts, group
        addresses = accounts.addresses(sites, targets)
        self._counted = np.flatnonzero(addresses >= 0)
        self._addresses = addresses[self._counted]
        self._now = np.zeros(len(addresses))
        ends = np.cumsum([len(sites)] * 3 + [len(targets)])
        self.lost, self.raw, self.corrected, self.delivered, self.held = np.split(self._now, ends)
        self._end = len(addresses) if stores else int(ends[-1])
        self._sums = np.zeros((3, len(addresses)))
        self._recent = self._sums[0]
        self.steps = self.negative = self._surplus_seconds = 0
        self.length = UNKNOWN  # of the last step, s

    def book(self, lossless: int, length: int) -> None:
        """Count the current values as a step of ``length`` seconds, in which the first ``lossless`` lost nothing."""
        if length != self.length:
            self._change_length(length)
        recent = self._recent[lossless : self._end]
        recent += self._now[lossless : self._end]
        self.steps += 1
        if self.steps % FOLD_EVERY == 0:
            self._sums[1] += self._recent
            self._recent[:] = 0.0

    def _change_length(self, length: int) -> None:
        if length == UNKNOWN or self.length == UNKNOWABLE:
            return
        if min(length, self.length) > 0:  # steps of unknown length take the first that is known
            self._sums[2] += (self._sums[0] + self._sums[1]) * (self.length - length)
            self._surplus_seconds += self.steps * (self.length - length)
        self.length = length

    def unlinked_share(self) -> float:
        """Collective. The share of the corrected water so far that was not delivered."""
        count = len(self.raw)
        totals = np.array([self._sums[:2, n * count : (n + 1) * count].sum() for n in (0, 2)])
        lost, corrected = self._group.sum(totals)
        return float(lost / corrected) if corrected > 0 else 0.0

    def books(self) -> Books:
        """Collective."""
        sums = np.zeros((3, len(self._accounts)))
        for row, own in zip(sums, self._sums, strict=True):  # faster than all rows at once
            row[self._addresses] = own[self._counted]
        negative = int(self._group.sum(np.array([self.negative]))[0])
        return Books(self._group.sum(sums), self.steps, negative, self.length, self._surplus_seconds)

    def restore(self, books: Books) -> None:
        """The reverse of `books`, on any decomposition."""
        self.clear()
        self._sums[:, self._counted] = books.sums[:, self._addresses]
        self.steps, self.negative = books.steps, books.negative if self._group.rank == 0 else 0
        self.length, self._surplus_seconds = books.length, books.surplus_seconds

    def clear(self) -> None:
        """Start a new budget."""
        self._sums[:] = 0.0
        self.steps = self.negative = self._surplus_seconds = 0

    def budget(self, with_current: bool = False) -> tuple[Budget, Floats]:
        """Collective. ``with_current`` includes the values that are not booked yet.

        Also return the mean flow that was lost at each site of the set-up, in m3/s.
        """
        books, steps = self.books(), self.steps + with_current
        if with_current:
            current = np.zeros(len(self._accounts))
            current[self._addresses] = self._now[self._counted]
            books.sums[0] += self._group.sum(current)
        sums = books.sums[0] + books.sums[1]
        seconds = steps * books.length + books.surplus_seconds if books.length > 0 else 0
        volumes = sums * books.length + books.sums[2] if seconds else None
        means = sums / max(steps, 1) if volumes is None else volumes / seconds
        return self._accounts.budget(sums, volumes, steps, seconds, books.negative), self._accounts.split(means)[0]
