"""Everything that a run needs from files, read and checked once. It does not depend on the decomposition."""

import hashlib
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..config import Config
from ..config.correction import FactorPeriod
from ..correction.correction import Correction
from ..correction.factor_file import read_factor_file
from ..correction.state import MemoryRule
from ..errors import HdPluginError, warn
from ..remap.basins import members, nesting
from ..remap.loading import load_mapping
from ..remap.mapping import Mapping
from ..remap.sea_runoff import add_sea_mouths, read_sea_cells
from ..remap.undelivered import undelivered_lines
from ..rivers.network.reader import read_config_network
from ..rivers.network.river_network import RiverNetwork
from .accounts import Accounts
from .budget import Budget

if TYPE_CHECKING:
    from ..remap.cap import FluxCap


@dataclass(frozen=True, eq=False)
class Factors:
    """The content of one factor file."""

    period: FactorPeriod
    cells: Ints  # river cells, ascending
    correction: Correction
    memory: MemoryRule | None

    def summary(self, mouths: Ints, linked: Bools) -> list[str]:
        """Lines on how many of the cells ``mouths`` they cover, of which the ``linked`` ones feed the ocean."""
        period = self.period
        days = ""
        if period.start or period.end:
            days = f"{period.start or 'start'} to {period.end or 'end'}: "
        covered = np.isin(mouths, self.cells)
        share = f"{covered.sum()} of {len(mouths)} mouths ({100 * covered.mean():.1f} %)"
        if not (covered.all() or linked.all()):  # as with a global network and a regional ocean
            share += f", and {covered[linked].sum()} of the {linked.sum()} that feed the ocean"
        lines = [f"  {days}factors cover {share}, from {period.factors}"]
        neutral = self.neutral(mouths)
        if neutral:
            lines.append(f"  at {neutral} of those the factors are 1")
        return lines

    def neutral(self, cells: Ints) -> int:
        """How many of ``cells`` have factors that change no flow tried, as at a mouth without a gauge nearby."""
        correction = self.correction._take(np.flatnonzero(np.isin(self.cells, cells)))
        if len(correction) == 0:
            return 0
        trickle_to_amazon = np.logspace(-3, 6, 12)  # m3/s, one for each month
        flows = np.repeat(trickle_to_amazon[:, None], len(correction), axis=1)
        months = np.arange("2001-01", "2002-01", dtype="datetime64[M]")
        unchanged = np.isclose(correction.apply(flows, months), flows, rtol=1e-12, atol=0)
        return int(unchanged.all(axis=0).sum())


@dataclass(frozen=True, eq=False)
class Setup:
    """Sites are the cells that a step reads: the mouths, then the sinks. Targets are the ocean cells it writes."""

    config: Config
    network: RiverNetwork
    factors: tuple[Factors, ...]  # none if the correction is off
    mapping: Mapping | None  # None without an `ocean` section
    cap: FluxCap | None
    without_sea: Setup | None = field(default=None, compare=False)  # as it was before `with_sea`

    def with_sea(self, cells: Ints) -> Setup:
        """This set-up with the ascending sea ``cells`` as further mouths, which are not corrected."""
        if len(cells) == 0:
            return self
        network, mapping, cap = add_sea_mouths(self.config, self.network, self.mapping, self.cap, cells)
        return replace(self, network=network, mapping=mapping, cap=cap, without_sea=self.without_sea or self)

    @cached_property
    def at_sea(self) -> Bools:
        """Whether each site is runoff on a sea cell."""
        if self.without_sea is None:
            return np.zeros(len(self.sites), dtype=bool)
        return ~np.isin(self.sites, self.without_sea.sites)

    @property
    def sea_cells(self) -> Ints:
        """The river cells of those, ascending."""
        return self.sites[self.at_sea]

    @cached_property
    def sites(self) -> Ints:
        """River cells, (site,)."""
        return np.concatenate([self.network.mouths, self.network.sinks])

    @cached_property
    def linked(self) -> Bools:
        """Whether each site's water reaches the ocean. Without a mapping the host delivers that of all mouths."""
        linked = np.zeros(len(self.sites), dtype=bool)
        linked[: len(self.network.mouths)] = self.mapping.entry >= 0 if self.mapping else True
        return linked

    @cached_property
    def targets(self) -> Ints:
        """Ocean cells that can receive water, ascending, without halo copies."""
        if self.mapping is None:
            return np.empty(0, dtype=np.int64)
        if self.cap:
            return self.cap.cells
        links_by_cell = np.bincount(self.mapping.target)  # quicker than sorting millions of links
        return np.flatnonzero(links_by_cell)

    @cached_property
    def accounts(self) -> Accounts:
        """A linked mouth belongs to the basin of its entry cell, any other site to the basin it lies in."""
        names = list(self.config.basins)
        basins = list(self.config.basins.values())
        lon, lat = self.network.position(self.sites)
        if self.mapping is None:
            target_in = members(basins, lon[self.linked], lat[self.linked])
        else:
            ocean = self.mapping.ocean
            entry_cells = self.mapping.entry[self.mapping.entry >= 0]
            lon[self.linked], lat[self.linked] = ocean.position(entry_cells)
            target_in = members(basins, *ocean.position(self.targets))
        site_in = members(basins, lon, lat)
        overlaps = nesting(names, site_in)
        notes = {name: overlaps.get(name, "") for name in names}
        return Accounts(site_in, target_in, notes, self.at_sea)

    @property
    def stateful(self) -> bool:
        """Whether the correction of a step depends on all steps before it."""
        return any(each.memory for each in self.factors)

    @property
    def uses_daily_mean(self) -> bool:
        """Whether the mean of the last 24 hours chooses a step's factor."""
        return bool(self.factors) and self.config.correction.factor_from == "daily_mean"

    @property
    def remembers(self) -> bool:
        """Whether a restart changes the correction, and not only the budget."""
        return self.stateful or self.uses_daily_mean

    def with_undelivered(self, budget: Budget, lost: Floats) -> Budget:
        """``budget``, naming the largest rivers by the mean flow ``lost`` (site,) in m3/s."""
        return replace(budget, note="\n".join(undelivered_lines(self.config, self.network, self.mapping, lost)))

    def fingerprint(self) -> str:
        """Identifies the sites and the targets, for restarts."""
        return hashlib.sha256(self.network.fingerprint.encode() + self.targets.astype("<i8").tobytes()).hexdigest()

    def summary(self, rivers: bool = True) -> str:
        """A few lines on what will be done, and unless left out, the largest ``rivers`` that it will not deliver."""
        if self.without_sea:
            unlinked = np.count_nonzero(self.at_sea & ~self.linked)
            sea = f"runoff on {len(self.sea_cells)} sea cells is delivered uncorrected; {unlinked} of them are unlinked"
            return f"{self.without_sea.summary(rivers)}\n{sea}"
        config, network = self.config, self.network
        lines = [
            f"river network: {network.path}, shape {network.shape}",
            f"  {len(network.mouths)} mouths, {len(network.sinks)} sinks ({config.require('river').sinks})",
            f"correction: {self._method()}",
        ]
        for factors in self.factors:
            lines += factors.summary(network.mouths, self.linked[: len(network.mouths)])
        if self.mapping and config.ocean:
            linked = self.linked.sum()
            outside = (~self.mapping.inside).sum()
            lines += [
                f"ocean: {self.mapping.ocean.path}, shape {self.mapping.ocean.shape}, in {config.ocean.units}",
                f"  {linked} mouths linked to {len(self.targets)} cells; {len(network.mouths) - linked} unlinked, "
                f"of which {outside} lie outside the ocean grid",
            ]
        if rivers:
            lines += undelivered_lines(config, network, self.mapping)
        return "\n".join(lines)

    def _method(self) -> str:
        settings = self.config.correction
        return ", ".join([settings.method, *settings.options]) if self.factors else "off"


def read_setup(config: Config, network: RiverNetwork | None = None) -> Setup:
    """Read the network, unless the caller has done so, the factors and the mapping. Not collective."""
    network = network or read_config_network(config)
    factors = tuple(_read_factors(config, network, period) for period in _periods(config))
    mapping, cap = load_mapping(config, network) if config.ocean else (None, None)
    return Setup(config, network, factors, mapping, cap).with_sea(read_sea_cells(config, network))


def _periods(config: Config) -> tuple[FactorPeriod, ...]:
    """The factor files, each with the days on which it holds."""
    settings = config.correction
    if not config.enabled or settings.method == "none":
        return ()
    if settings.factors:
        return (FactorPeriod(factors=settings.factors),)
    if not settings.periods:
        raise HdPluginError(
            f"{config.path}: correction.factors is missing. Name the factor file, or set correction.method to none."
        )
    return settings.periods


def _read_factors(config: Config, network: RiverNetwork, period: FactorPeriod) -> Factors:
    if config.fit and config.fit.output == period.factors and not period.factors.exists():
        raise HdPluginError(f"{period.factors}: the factors do not exist yet. Run `hdplugin fit` first.")
    file = read_factor_file(period.factors, network, config.correction)
    if not np.isin(network.mouths, file.cells).any():
        warn(f"{period.factors}: no mouth has factors, so the inflow is not corrected.")
    return Factors(period, file.cells, file.correction, file.memory)
