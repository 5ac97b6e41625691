"""The rivers whose water does not reach the ocean: which, how large, and why."""

from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..config import Config
from ..rivers.network.drainage import river_sizes
from ..rivers.network.outlets import nearest_outlet
from ..rivers.network.river_network import RiverNetwork
from ..sphere import unit_vectors
from .mapping import Mapping

LARGE_SHARE = 0.05  # of the water near the ocean's coast
NEAR_KM = 200.0  # half of it beyond the grid's edge; for a mouth within the grid, at least twice the search radius
_LISTED_OUTSIDE = 3  # else the world's rivers would crowd a regional ocean's own out of the list


class _Places:
    """Where each site, that is each mouth and then each sink, lies on the ocean. Worked out once for all budgets."""

    def __init__(self, network: RiverNetwork, mapping: Mapping, has_mask: bool) -> None:
        self._ocean, self._targets, self._has_mask = mapping.ocean, mapping.target, has_mask
        self._anywhere, self._cells = network.runoff, np.concatenate([network.mouths, network.sinks])
        self._position = network.position
        lon, lat = network.position(network.sinks)
        sinks = self._ocean.in_box(lon, lat, margin=0)
        if has_mask and sinks.any():
            from .search import locate  # SciPy is slow to import, and a run from a ready mapping does without

            sinks[sinks] = locate(self._ocean, unit_vectors(lon[sinks], lat[sinks]), 0)[1]
        self.inside: Bools = np.concatenate([mapping.inside, sinks])
        self._unlinked = np.concatenate([mapping.entry < 0, np.ones(len(sinks), dtype=bool)])

    @cached_property
    def coast(self) -> tuple[Ints, Floats]:
        """For sites without a link, the nearest cell of the coast and its distance in km; else 0 and infinity."""
        from .search import nearest
        from .water import Water

        ocean, cells, km = self._ocean, np.zeros(len(self._cells), np.int64), np.full(len(self._cells), np.inf)
        coast = np.unique(self._targets)
        if self._has_mask:
            water = Water(ocean, False, 0, "")
            shore = water.coast() & water.usable
            coast = np.flatnonzero(shore if shore.any() and not self._anywhere else water.usable)
        if len(coast := coast[np.isfinite(np.add(*ocean.position(coast)))]):
            points = unit_vectors(*self._position(self._cells[self._unlinked]))
            cells[self._unlinked], km[self._unlinked] = nearest(ocean, coast, points)
        return cells, km


_PLACES: WeakKeyDictionary[Mapping, _Places] = WeakKeyDictionary()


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
    def _places(self) -> "_Places":
        assert self._mapping
        if self._mapping not in _PLACES:
            _PLACES[self._mapping] = _Places(self._network, self._mapping, bool(self._config.require("ocean").grid))
        return _PLACES[self._mapping]

    @cached_property
    def inside(self) -> Bools:
        """Whether each lies within the ocean grid."""
        return self._places.inside[self._sites] if self._mapping else np.ones(len(self.cells), dtype=bool)

    @cached_property
    def _left_out(self) -> Bools:
        network, overrides = self._network, self._config.ocean.overrides if self._config.ocean else ()
        names = {str(each.name).casefold() for each in overrides if each.unlinked and each.name}
        cells = [nearest_outlet(network, *each.mouth)[0] for each in overrides if each.unlinked and each.mouth]
        return np.isin(self.cells, cells + [n for n, name in enumerate(network.names) if name.casefold() in names])

    @cached_property
    def _coast(self) -> tuple[Ints, Floats]:
        """The nearest cell of the ocean's coast, and its distance in km."""
        cell, km = self._places.coast
        return cell[self._sites], km[self._sites]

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
        if delivered is not None and np.abs(self.sizes).sum() <= LARGE_SHARE * delivered:  # spares the search
            return None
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
