"""The lists of links that `check` prints, each with the rivers that matter most first."""

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..remap.links import Links
from ..remap.undelivered import amount
from ..rivers.network.drainage import river_sizes
from ..step.setup import Setup

_FEW = 5  # rivers in the lesser lists


class LinkLists:
    """``flow`` is the mean of each site in m3/s; without it, rivers count by area. ``limit`` None lists all."""

    def __init__(self, setup: Setup, links: Links, flow: Floats | None, limit: int | None) -> None:
        self._setup = setup
        self._links = links
        self._by_flow = flow is not None
        self._sizes = river_sizes(setup.network, setup.sites) if flow is None else np.abs(flow)
        self._ranked = bool(np.isfinite(self._sizes).all())
        self._limit = limit
        self._rivers = ~setup.at_sea & ~links.is_sink
        if limit is not None and self._ranked:
            self._rivers &= self._sizes > 0

    def lines(self) -> list[str]:
        unlinked = np.count_nonzero((self._links.entry < 0) & ~self._links.is_sink)
        return [f"unlinked mouths: {unlinked}", *self._farthest(), *self._from_other_seas(), *self._misplaced()]

    def _farthest(self) -> list[str]:
        links, mapping = self._links, self._setup.mapping
        assert mapping
        heading, weight = "longest links:", links.distance_km
        if self._ranked:
            heading = f"links, by {'mean flow' if self._by_flow else 'upstream area'} times distance:"
            weight = weight * self._sizes
        lines = [heading]
        for site in _largest(self._rivers & (links.entry >= 0), weight)[: self._limit]:
            note = f"; it {links.reason(site)}" if links.moved[site] else ""
            way = (
                f"{links.distance_km[site]:6.1f} km: {self._name(site)} to {mapping.ocean.describe(links.entry[site])}"
            )
            lines.append(f"  {self._size(site)}{way}{note}")
        return lines

    def _from_other_seas(self) -> list[str]:
        links, sites = self._links, _largest(self._rivers & self._links.from_afar, self._sizes)
        lines = [
            f"  {self._size(site)}{self._name(site)}: {links.way_km(site):,.0f} km by water"
            for site in self._first_few(sites)
        ]
        return self._with_heading("rivers that come from a sea which the ocean leaves out", sites, lines)

    def _misplaced(self) -> list[str]:
        links = self._links
        sites = _largest(self._rivers & (links.misplaced | links.linked_by_water), self._sizes)
        lines = [
            f"  {self._size(site)}{self._name(site)}: by water it {links.place_by_water(site)}; {links.override(site)}"
            for site in self._first_few(sites)
        ]
        return self._with_heading("rivers that ocean.search: water would place elsewhere", sites, lines)

    def _first_few(self, sites: Ints) -> Ints:
        return sites if self._limit is None else sites[:_FEW]

    def _with_heading(self, heading: str, sites: Ints, lines: list[str]) -> list[str]:
        if len(sites) == 0:
            return []
        total = f" with {amount(self._sizes[sites].sum(), self._by_flow)}; the largest:" if self._ranked else ""
        return [f"{heading}: {len(sites):,}{total}", *lines]

    def _name(self, site: int) -> str:
        return self._setup.network.describe(self._setup.sites[site])

    def _size(self, site: int) -> str:
        return f"{amount(self._sizes[site], self._by_flow):>15}  " if self._ranked else ""


def _largest(chosen: Bools, weight: Floats) -> Ints:
    sites = np.flatnonzero(chosen)
    return sites[np.argsort(-weight[sites], kind="stable")]
