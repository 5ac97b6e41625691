"""The rivers whose water does not reach the ocean: which, how large, and why."""

from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..config import Config
from ..rivers.drainage import river_sizes
from ..rivers.network import RiverNetwork
from ..rivers.outlets import nearest_outlet
from ..sphere import unit_vectors
from .mapping import Mapping

LARGE_SHARE = 0.05  # of the water near the ocean's coast
NEAR_KM = 200.0  # half of it beyond the grid's edge; for a mouth within the grid, at least twice the search radius
_LISTED_OUTSIDE = 3  # else the world's rivers would crowd a regional ocean's own out of the list


class Undelivered:
    """Unlinked mouths and sinks, the largest first.

    ``lost`` is the mean m3/s lost at each site, that is each mouth and then each sink. Without it, rivers are
    ranked by their upstream area. Those that lost nothing count only with ``dry``.
    """

    def __init__(
        self, config: Config, network: RiverNetwork, mapping: Mapping | None, lost: Floats | None, dry: bool = False
    ) -> None:
        self._config, self._network, self._mapping, self.by_flow = config, network, mapping, lost is not None
        cells, mouths = np.concatenate([network.mouths, network.sinks]), len(network.mouths)
        dropped = np.full(len(cells), config.require("river").sinks != "to_mouths" or self.by_flow)
        dropped[:mouths] = mapping.entry < 0 if mapping else False
        sites = np.flatnonzero(dropped if lost is None or dry else dropped & (lost != 0))
        sizes = river_sizes(network, cells[sites]) if lost is None else lost[sites]
        order = np.argsort(-np.abs(sizes), kind="stable")
        self._sites = sites[order]
        self.cells: Ints = cells[self._sites]
        self.sizes: Floats = sizes[order]  # m3/s or km2; NaN if neither is known
        self.sink: Bools = self._sites >= mouths

    @cached_property
    def inside(self) -> Bools:
        """Whether each lies within the ocean grid."""
        if (mapping := self._mapping) is None:
            return np.ones(len(self.cells), dtype=bool)
        inside = mapping.ocean.in_box(*self._network.position(self.cells), margin=0)
        if self._config.require("ocean").grid and (sinks := self.sink & inside).any():
            from .search import locate  # SciPy is slow to import, and a run from a ready mapping does without

            inside[sinks] = locate(mapping.ocean, unit_vectors(*self._network.position(self.cells[sinks])), 0)[1]
        inside[~self.sink] = mapping.inside[self._sites[~self.sink]]
        return inside

    @cached_property
    def _left_out(self) -> Bools:
        network, overrides = self._network, self._config.ocean.overrides if self._config.ocean else ()
        names = {str(each.name).casefold() for each in overrides if each.unlinked and each.name}
        cells = [nearest_outlet(network, *each.mouth)[0] for each in overrides if each.unlinked and each.mouth]
        return np.isin(self.cells, cells + [n for n, name in enumerate(network.names) if name.casefold() in names])

    @cached_property
    def _coast(self) -> tuple[Ints, Floats]:
        """The nearest cell of the ocean's coast, and its distance in km."""
        from .search import nearest
        from .water import Water

        assert self._mapping
        ocean, coast = self._mapping.ocean, np.unique(self._mapping.target)
        if self._config.require("ocean").grid:
            water = Water(ocean, False, 0, "")
            usable = water.usable & np.isfinite(ocean.lat).ravel()
            shore = water.coast() & usable
            coast = np.flatnonzero(shore if shore.any() and not self._network.runoff else usable)
        return nearest(ocean, coast, unit_vectors(*self._network.position(self.cells)))

    @cached_property
    def coastal(self) -> Bools:
        """Which lie near the ocean's own coast, and were not left out on purpose."""
        if self._mapping is None or len(self.cells) == 0:
            return np.zeros(len(self.cells), dtype=bool)
        (cell, km), shape = self._coast, self._mapping.ocean.shape
        reach = np.where(self.sink, NEAR_KM, max(NEAR_KM, 2 * self._config.require("ocean").search_radius_km))
        # Where the coast leaves the grid, the rivers beyond belong to another sea.
        ends = np.zeros(len(cell), dtype=bool)
        for index, length in zip(np.unravel_index(cell, shape), shape, strict=True):
            ends |= (np.minimum(index, length - 1 - index) < 3) & (len(shape) == 2)
        return np.where(self.inside, km <= reach, ~ends & (km <= NEAR_KM / 2)) & ~self._left_out

    def listed(self, limit: int | None) -> Ints:
        """The positions in `cells` of the rivers that a list of ``limit`` names; None names all."""
        if limit is None:
            return np.arange(len(self.cells))
        return np.flatnonzero(self.inside | (np.cumsum(~self.inside) <= min(_LISTED_OUTSIDE, limit // 2)))[:limit]

    def lines(self, limit: int | None) -> list[str]:
        """A heading and a line for each listed river; nothing if all water arrives."""
        if len(self.cells) == 0:
            return []
        measure = "mean flow" if self.by_flow else "upstream area"
        ranked = bool(np.isfinite(self.sizes).all())
        total = f" with {self.amount(self.sizes.sum())}" if ranked else ""
        outside = f", {np.count_nonzero(~self.inside):,} of them outside the ocean grid" * (not self.inside.all())
        lines = [f"undelivered rivers: {len(self.cells):,}{total}{outside}" + f"; the largest by {measure}:" * ranked]
        for n in self.listed(limit):
            size = f"{self.amount(self.sizes[n]):>15}  " if ranked else ""
            lines.append(f"  {size}{self._network.describe(self.cells[n])}: {self._reason(n)}")
        return lines

    def amount(self, size: float) -> str:
        """A value of `sizes` with its unit."""
        number = f"{size:,.0f}" if abs(size) >= 100 else f"{size:.3g}"
        return f"{number} {'m3/s' if self.by_flow else 'km2'}"

    def _reason(self, n: int) -> str:
        settings = self._config.ocean
        if self._left_out[n]:
            return "left out by an override"
        if not self.inside[n]:
            return "a sink outside the ocean grid" if self.sink[n] else "outside the ocean grid"
        away = f", {self._coast[1][n]:.0f} km from the ocean's coast" if settings and settings.grid else ""
        if self.sink[n]:
            around = self._network.neighbour(self.cells[[n]], np.array([2, 4, 6, 8]))
            return ("a sink" if (around >= 0).all() else "a sink at the network's edge") + away
        assert settings
        if settings.mapping:
            return f"has no target in {settings.mapping.name}{away}"
        return f"no target within ocean.search_radius_km ({settings.search_radius_km:g}){away}"

    def coastal_share(self, delivered: float | None) -> float:
        """What is dropped near the coast, of that and the delivered: by flow, else by area, else by number.

        ``delivered`` is the mean in m3/s, if by flow.
        """
        if self._mapping is None or not self.coastal.any():
            return 0.0
        dropped, linked = self.sizes[self.coastal].sum(), self._network.mouths[self._mapping.entry >= 0]
        if np.isnan(dropped):
            dropped, delivered = self.coastal.sum(), len(linked)
        elif delivered is None:
            delivered = river_sizes(self._network, linked).sum()
        return float(dropped / ((dropped + delivered) or 1))

    def warning(self, delivered: float | None) -> str | None:
        """The message if `coastal_share` is large."""
        if self._mapping is None or not (share := self.coastal_share(delivered)) > LARGE_SHARE:
            return None
        first, dropped = int(self.coastal.argmax()), self.sizes[self.coastal].sum()
        what, size = "mouths near the ocean's coast", ""
        if not np.isnan(dropped):
            what = f"{'water' if self.by_flow else 'drained area'} near the ocean's coast ({self.amount(dropped)})"
            size = f" {self.amount(self.sizes[first])}"
        return (
            f"{self._config.path}: {100 * share:.1f} % of the {what} is not delivered, first{size} at "
            f"{self._network.describe(self.cells[first])}: {self._reason(first)}. {self._advice(first)}"
        )

    def _advice(self, n: int) -> str:
        assert self._mapping
        settings, (coast, km) = self._config.require("ocean"), self._coast
        ends = *self._network.position(self.cells[[n]]), *self._mapping.ocean.position(coast[[n]])
        override = "{{mouth: [{:.4f}, {:.4f}], target: [{:.4f}, {:.4f}]}}".format(*np.ravel(ends))
        first = "" if settings.grid else "set ocean.grid and "
        if not (self.sink[n] or settings.mapping) and self.inside[n]:
            first = f"set ocean.search_radius_km to {km[self.coastal & self.inside & ~self.sink].max() + 1:.0f}, or "
        return (
            f"To deliver it, {first}add {override} to ocean.overrides; if it does not belong there, give it "
            "`unlinked: true` in place of a target."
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
