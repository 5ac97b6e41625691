"""The rivers whose water does not reach the ocean, ranked by size, and the warning if they are many."""

from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..config import Config
from ..rivers.network.drainage import river_sizes
from ..rivers.network.river_network import RiverNetwork
from .links import Links, Status
from .mapping import Mapping

LARGE_SHARE = 0.05  # of the water near the ocean's coast
_LISTED_OUTSIDE = 3  # else the world's rivers would crowd a regional ocean's own out of the list
_REGION_DEGREES = 3.0  # around the grid: a model of the Black Sea hears of the Don, and not of the Amazon


def amount(size: float, by_flow: bool) -> str:
    """A river's mean flow, or else its upstream area, with its unit."""
    number = f"{size:,.0f}" if abs(size) >= 100 else f"{size:.3g}"
    return f"{number} {'m3/s' if by_flow else 'km2'}"


class Undelivered:
    """Unlinked mouths and sinks, the largest first.

    ``lost`` is the mean m3/s lost at each site, that is each mouth and then each sink. Without it, rivers are
    ranked by their upstream area. Those that lost nothing count only with ``dry``.
    """

    def __init__(
        self, config: Config, network: RiverNetwork, mapping: Mapping | None, lost: Floats | None, dry: bool = False
    ) -> None:
        self._config = config
        self._network = network
        self._mapping = mapping
        self.by_flow = lost is not None
        cells = np.concatenate([network.mouths, network.sinks])
        is_sink = np.arange(len(cells)) >= len(network.mouths)

        sinks_may_be_lost = self.by_flow or config.require("river").sinks != "to_mouths"
        dropped = is_sink & sinks_may_be_lost
        if mapping:
            dropped[~is_sink] = mapping.entry < 0
        if lost is not None and not dry:
            dropped &= lost != 0
        sites = np.flatnonzero(dropped)
        sizes = river_sizes(network, cells[sites]) if lost is None else lost[sites]

        order = np.argsort(-np.abs(sizes), kind="stable")
        self._sites = sites[order]
        self.cells: Ints = cells[self._sites]
        self.sizes: Floats = sizes[order]  # m3/s or km2; NaN if neither is known
        self.sink: Bools = is_sink[self._sites]

    @cached_property
    def _links(self) -> Links:
        assert self._mapping
        return Links(self._config, self._network, self._mapping)

    @cached_property
    def inside(self) -> Bools:
        """Whether each lies within the ocean grid."""
        return self._links.inside[self._sites] if self._mapping else np.ones(len(self.cells), dtype=bool)

    @cached_property
    def coastal(self) -> Bools:
        """Which belong to the ocean's own coast, and were not left out on purpose."""
        if self._mapping is None or len(self.cells) == 0:
            return np.zeros(len(self.cells), dtype=bool)
        return self._links.dropped_at_coast[self._sites]

    def listed(self, limit: int | None) -> Ints:
        """The positions in `cells` of the rivers that a list of ``limit`` names; None names all."""
        if limit is None:
            return np.arange(len(self.cells))
        outside = self._outside_in_region()
        among_first_outside = outside & (np.cumsum(outside) <= min(_LISTED_OUTSIDE, limit // 2))
        return np.flatnonzero(self.inside | among_first_outside)[:limit]

    def _outside_in_region(self) -> Bools:
        """Those beyond the ocean grid that lie in its region, or all of them if none does."""
        outside = ~self.inside
        if self._mapping is None or not outside.any():
            return outside
        near = outside & self._mapping.ocean.in_box(*self._network.position(self.cells), _REGION_DEGREES)
        return near if near.any() else outside

    def lines(self, limit: int | None) -> list[str]:
        """A heading and a line for each listed river; nothing if all water arrives."""
        if len(self.cells) == 0:
            return []
        ranked = bool(np.isfinite(self.sizes).all())
        heading = f"undelivered rivers: {len(self.cells):,}"
        if ranked:
            heading += f" with {self.amount(self.sizes.sum())}"
        if not self.inside.all():
            heading += f", {np.count_nonzero(~self.inside):,} of them outside the ocean grid"
        if ranked:
            of_other_regions = ~self.inside & ~self._outside_in_region()
            where = " in its region" if limit and of_other_regions.any() else ""
            heading += f"; the largest{where} by {'mean flow' if self.by_flow else 'upstream area'}:"
        lines = [heading]
        for n in self.listed(limit):
            size = f"{self.amount(self.sizes[n]):>15}  " if ranked else ""
            lines.append(f"  {size}{self._network.describe(self.cells[n])}: {self._reason(n)}")
        return lines

    def amount(self, size: float) -> str:
        """A value of `sizes` with its unit."""
        return amount(size, self.by_flow)

    def _reason(self, n: int) -> str:
        return self._links.reason(self._sites[n]) if self._mapping else "a sink"

    def coastal_share(self, delivered: float | None) -> float:
        """What is dropped near the coast, of that and the delivered: by flow, else by area, else by number.

        ``delivered`` is the mean in m3/s, if by flow.
        """
        if self._mapping is None or not self.coastal.any():
            return 0.0
        dropped = float(self.sizes[self.coastal].sum())
        linked = self._network.mouths[self._mapping.entry >= 0]
        if np.isnan(dropped):
            dropped, delivered = float(self.coastal.sum()), len(linked)
        elif delivered is None:
            delivered = river_sizes(self._network, linked).sum()
        return float(dropped / ((dropped + delivered) or 1))

    def warning(self, delivered: float | None) -> str | None:
        """The message if `coastal_share` is large."""
        if delivered is not None and np.abs(self.sizes).sum() <= LARGE_SHARE * delivered:  # spares the search
            return None
        share = self.coastal_share(delivered)
        if not share > LARGE_SHARE:
            return None
        first = int(self.coastal.argmax())
        dropped = self.sizes[self.coastal].sum()
        what, size = "mouths near the ocean's coast", ""
        if not np.isnan(dropped):
            what = f"{'water' if self.by_flow else 'drained area'} near the ocean's coast ({self.amount(dropped)})"
            size = f" {self.amount(self.sizes[first])}"
        return (
            f"{self._config.path}: {100 * share:.1f} % of the {what} is not delivered, first{size} at "
            f"{self._network.describe(self.cells[first])}: {self._reason(first)}. {self._advice(first)}"
        )

    def _advice(self, n: int) -> str:
        settings, links, site = self._config.require("ocean"), self._links, self._sites[n]
        prerequisite = "" if settings.grid else "set ocean.grid and "
        alternative = ""
        if settings.grid and links.status[site] == Status.BEYOND_RADIUS:
            too_far = self._sites[self.coastal & self.inside & ~self.sink]
            longest_way_km = np.nanmax(links.way_km(too_far), initial=0)
            alternative = f"set ocean.search_radius_km to {longest_way_km + 1:.0f}, or "
        add_override = f"{prerequisite}add {links.override(site)} to ocean.overrides"
        if links.target(site) < 0:
            return (
                f"If it does not belong to this ocean, {add_override}. "
                "If it does, give that entry a target in the river's own sea in place of `unlinked`."
            )
        return (
            f"To deliver it, {alternative}{add_override}; "
            "if it does not belong there, give it `unlinked: true` in place of a target."
        )


def undelivered_lines(
    config: Config, network: RiverNetwork, mapping: Mapping | None, lost: Floats | None = None, limit: int | None = 5
) -> list[str]:
    """`Undelivered.lines`."""
    return Undelivered(config, network, mapping, lost).lines(limit)


def coastal_loss(
    config: Config,
    network: RiverNetwork,
    mapping: Mapping | None,
    lost: Floats | None = None,
    delivered: float | None = None,
) -> str | None:
    """`Undelivered.warning`."""
    return Undelivered(config, network, mapping, lost).warning(delivered)
