"""The running sums behind the budget, cell by cell."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Bools, Floats, Ints
from .budget import Budget

ELSEWHERE = "elsewhere"
_ALL = slice(None)


@dataclass(frozen=True, eq=False)
class Terms:
    """Named views into one array of accounts, in which they stand in this order. Restart files store that array."""

    lost: Floats  # (site,)
    raw: Floats  # (site,)
    corrected: Floats  # (site,): what the store has let pass
    delivered: Floats  # (target,)
    held: Floats  # (site,): what the store has kept back

    @staticmethod
    def of(values: np.ndarray, sites: int) -> Terms:
        """``values`` (account,) are for so many ``sites``; those left over are the targets'."""
        return Terms(*np.split(values, [sites, 2 * sites, 3 * sites, len(values) - sites]))

    def totals(self, sites: Ints | slice, targets: Ints | slice) -> dict[str, float]:
        """The terms of the budget for some sites and targets."""
        added = self.corrected[sites] - self.raw[sites] + self.held[sites]
        return {
            "raw": float(self.raw[sites].sum()),
            "added": float(added.sum()),
            "delivered": float(self.delivered[targets].sum()),
            "unlinked": float(self.lost[sites].sum()),
            "stored": float(self.held[sites].sum()),
        }


@dataclass(frozen=True, eq=False)
class Accounts:
    """Which accounts a set-up has, and to which basins they belong.

    Sums are kept per cell and never per rank, so the budget has the same bits on any decomposition.
    """

    site_in: Bools  # (basin + 1, site); the last row is for those in none
    target_in: Bools  # (basin + 1, target)
    basins: dict[str, str]  # for each name, how it overlaps others, if it does
    at_sea: Bools  # (site,)

    def __len__(self) -> int:
        return 4 * self.site_in.shape[1] + self.target_in.shape[1]

    def terms(self, values: np.ndarray) -> Terms:
        """Views into the ``values`` of all accounts."""
        return Terms.of(values, self.site_in.shape[1])

    def addresses(self, sites: Ints, targets: Ints) -> Ints:
        """Where the accounts of some sites and targets stand, in the order of `Terms`. A target of -1 stays -1."""
        address = self.terms(np.arange(len(self)))
        delivered = np.where(targets < 0, -1, address.delivered[targets])
        in_order = address.lost[sites], address.raw[sites], address.corrected[sites], delivered, address.held[sites]
        return np.concatenate(in_order).astype(np.int64)

    def budget(self, sums: Floats, volumes: Floats | None, steps: int, seconds: int, negative: int) -> Budget:
        """Add up all accounts: ``sums`` in m3/s, and ``volumes`` in m3 if the steps' lengths are known."""
        flows = self.terms(sums)

        def budget_of(sites: Ints | slice, targets: Ints | slice) -> Budget:
            total = flows.totals(sites, targets)
            return Budget(
                raw=total["raw"],
                added=total["added"],
                delivered=total["delivered"],
                unlinked=total["unlinked"],
                stored=total["stored"],
                steps=steps,
                seconds=seconds,
                volumes={} if volumes is None else self.terms(volumes).totals(sites, targets),
            )

        basins = {}
        if self.basins:
            for row, (name, note) in enumerate([*self.basins.items(), (ELSEWHERE, "")]):
                part = budget_of(np.flatnonzero(self.site_in[row]), np.flatnonzero(self.target_in[row]))
                basins[name] = replace(part, note=note)
        sea = float(flows.raw[self.at_sea].sum())
        return replace(budget_of(_ALL, _ALL), negative=negative, sea=sea, basins=basins)
