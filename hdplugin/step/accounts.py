"""The running sums behind the budget, cell by cell."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Bools, Floats, Ints
from .budget import TERMS, Budget

ELSEWHERE = "elsewhere"


@dataclass(frozen=True, eq=False)
class Accounts:
    """The layout of the sums: lost, raw and corrected water by site, delivered by target, and held back by site.

    Corrected water is what the store has let pass.
    Sums are kept per cell and never per rank, so the budget has the same bits on any decomposition.
    """

    site_in: Bools  # (basin + 1, site); the last row is for those in none
    target_in: Bools  # (basin + 1, target)
    basins: dict[str, str]  # for each name, how it overlaps others, if it does
    at_sea: Bools  # (site,)

    def __len__(self) -> int:
        return 4 * self.site_in.shape[1] + self.target_in.shape[1]

    def _starts(self) -> Ints:
        return np.cumsum([self.site_in.shape[1]] * 3 + [self.target_in.shape[1]])

    def addresses(self, sites: Ints, targets: Ints) -> Ints:
        """Where the accounts of some sites and targets stand; a target of -1 stays -1."""
        raw, corrected, delivered, held = self._starts()
        counted = np.where(targets < 0, -1, targets + delivered)
        return np.concatenate([sites, sites + raw, sites + corrected, counted, sites + held])

    def split(self, sums: Floats) -> list[Floats]:
        """Lost, raw, corrected, delivered and held."""
        return np.split(sums, self._starts())

    def budget(self, sums: Floats, volumes: Floats | None, steps: int, seconds: int, negative: int) -> Budget:
        """Add up all accounts: ``sums`` in m3/s, and ``volumes`` in m3 if the steps' lengths are known."""

        def terms(values: Floats, sites: Ints | slice, targets: Ints | slice) -> dict[str, Any]:
            lost, raw, corrected, delivered, held = self.split(values)
            parts = (
                raw[sites],
                corrected[sites] - raw[sites] + held[sites],
                delivered[targets],
                lost[sites],
                held[sites],
            )
            return {name: float(part.sum()) for name, part in zip(TERMS, parts, strict=True)}

        def part(sites: Ints | slice, targets: Ints | slice, **more: Any) -> Budget:
            weighted = {} if volumes is None else terms(volumes, sites, targets)
            return Budget(**(terms(sums, sites, targets) | more), steps=steps, seconds=seconds, volumes=weighted)

        basins = {
            name: part(np.flatnonzero(self.site_in[n]), np.flatnonzero(self.target_in[n]), note=note)
            for n, (name, note) in enumerate([*self.basins.items(), (ELSEWHERE, "")] if self.basins else ())
        }
        sea = float(self.split(sums)[1][self.at_sea].sum())
        return part(slice(None), slice(None), negative=negative, sea=sea, basins=basins)
