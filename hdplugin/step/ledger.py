"""A rank's running sums for the water budget."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Ints
from .accounts import Accounts, Terms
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
        """(2, account): the sums in m3/s, and the volumes in m3, which mean nothing without the steps' lengths."""
        flows = self.sums[0] + self.sums[1]
        return np.array([flows, flows * self.length + self.sums[2]])

    def continued(self, totals: Floats, budget: Budget, length: int) -> Books:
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
        self._accounts = accounts
        self._group = group
        addresses = accounts.addresses(sites, targets)
        self._counted = np.flatnonzero(addresses >= 0)  # another rank counts the others
        self._addresses = addresses[self._counted]

        self._now = np.zeros(len(addresses))
        now = Terms.of(self._now, len(sites))
        self.raw = now.raw
        self.corrected = now.corrected
        self.lost = now.lost
        self.held = now.held
        self.delivered = now.delivered
        self._end = len(addresses) if stores else len(addresses) - len(sites)  # of the accounts that can change

        self._sums = np.zeros((3, len(addresses)))  # as in `Books`
        self._recent, self._earlier, self._surplus = self._sums
        self._so_far = [Terms.of(row, len(sites)) for row in (self._recent, self._earlier)]
        self.steps = 0
        self.negative = 0
        self.length = UNKNOWN  # of the last step, s
        self._surplus_seconds = 0

    def book(self, lossless: int, length: int) -> None:
        """Count the current values as a step of ``length`` seconds, in which the first ``lossless`` lost nothing."""
        if length != self.length:
            self._change_length(length)
        recent = self._recent[lossless : self._end]
        recent += self._now[lossless : self._end]
        self.steps += 1
        if self.steps % FOLD_EVERY == 0:
            self._earlier += self._recent
            self._recent[:] = 0.0

    def _change_length(self, length: int) -> None:
        if length == UNKNOWN or self.length == UNKNOWABLE:
            return
        if min(length, self.length) > 0:  # steps of unknown length take the first that is known
            self._surplus += (self._recent + self._earlier) * (self.length - length)
            self._surplus_seconds += self.steps * (self.length - length)
        self.length = length

    def unlinked_share(self) -> float:
        """Collective. The share of the corrected water so far that was not delivered."""
        recent, earlier = self._so_far
        totals = np.array([recent.lost.sum() + earlier.lost.sum(), recent.corrected.sum() + earlier.corrected.sum()])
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
        self.steps = books.steps
        self.length = books.length
        self._surplus_seconds = books.surplus_seconds
        if self._group.rank == 0:  # the ranks' counts are added up
            self.negative = books.negative

    def clear(self) -> None:
        """Start a new budget."""
        self._sums[:] = 0.0
        self.steps = self.negative = self._surplus_seconds = 0

    def budget(self, with_current: bool = False) -> tuple[Budget, Floats]:
        """Collective. ``with_current`` includes the values that are not booked yet.

        Also return the mean flow that was lost at each site of the set-up, in m3/s.
        """
        books = self.books()
        steps = self.steps
        if with_current:
            steps += 1
            current = np.zeros(len(self._accounts))
            current[self._addresses] = self._now[self._counted]
            books.sums[0] += self._group.sum(current)
        sums, volumes = books.totals()
        seconds = steps * books.length + books.surplus_seconds if books.length > 0 else 0
        if seconds:
            budget = self._accounts.budget(sums, volumes, steps, seconds, books.negative)
            return budget, self._accounts.terms(volumes / seconds).lost
        budget = self._accounts.budget(sums, None, steps, seconds, books.negative)
        return budget, self._accounts.terms(sums / max(steps, 1)).lost
