"""Everything that a run needs from files, read and checked once. It does not depend on the decomposition."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Bools, Ints
from ..config import Config
from ..config.correction import Period
from ..correction.base import Correction
from ..correction.factor_file import read_factors
from ..errors import HdPluginError, warn
from ..remap.basins import basin_of
from ..remap.loading import load_mapping
from ..remap.mapping import Mapping
from ..rivers.network import RiverNetwork
from ..rivers.network_file import read_network
from .budget import Accounts

if TYPE_CHECKING:
    from ..remap.cap import FluxCap


@dataclass(frozen=True, eq=False)
class Factors:
    """The content of one factor file."""

    period: Period
    cells: Ints  # river cells, ascending
    correction: Correction

    def neutral(self, cells: Ints) -> int:
        """How many of ``cells`` have factors that change no flow tried, as at a mouth without a gauge nearby."""
        correction = self.correction._take(np.flatnonzero(np.isin(self.cells, cells)))
        if len(correction) == 0:
            return 0
        flows = np.repeat(np.logspace(-3, 6, 12)[:, None], len(correction), axis=1)
        months = np.arange("2001-01", "2002-01", dtype="datetime64[M]")
        return int(np.isclose(correction.apply(flows, months), flows, rtol=1e-12, atol=0).all(axis=0).sum())


@dataclass(frozen=True, eq=False)
class Setup:
    """Sites are the cells that a step reads: the mouths, then the sinks. Targets are the ocean cells it writes."""

    config: Config
    network: RiverNetwork
    factors: tuple[Factors, ...]  # none if the correction is off
    mapping: Mapping | None  # None without an `ocean` section
    cap: "FluxCap | None"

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
        return self.cap.cells if self.cap else np.flatnonzero(np.bincount(self.mapping.target))

    @cached_property
    def accounts(self) -> Accounts:
        """A linked mouth belongs to the basin of its entry cell, any other site to the basin it lies in."""
        basins = list(self.config.basins.values())
        lon, lat = self.network.position(self.sites)
        if self.mapping is None:
            own = basin_of(basins, lon, lat)
            return Accounts(own, own[self.linked], tuple(self.config.basins))
        ocean = self.mapping.ocean
        lon[self.linked], lat[self.linked] = ocean.position(self.mapping.entry[self.mapping.entry >= 0])
        targets = basin_of(basins, *ocean.position(self.targets))
        return Accounts(basin_of(basins, lon, lat), targets, tuple(self.config.basins))

    def fingerprint(self) -> str:
        """Identifies the sites and the targets, for restarts."""
        return hashlib.sha256(self.network.fingerprint.encode() + self.targets.astype("<i8").tobytes()).hexdigest()

    def summary(self) -> str:
        """A few lines on what will be done."""
        config, mouths = self.config, self.network.mouths
        lines = [
            f"river network: {self.network.path}, shape {self.network.shape}",
            f"  {len(mouths)} mouths, {len(self.network.sinks)} sinks ({config.require('river').sinks})",
            f"correction: {config.correction.method if self.factors else 'off'}",
        ]
        for factors in self.factors:
            period, covered = factors.period, np.isin(mouths, factors.cells).sum()
            days = f"{period.start or 'start'} to {period.end or 'end'}: " if period.start or period.end else ""
            share = f"{covered} of {len(mouths)} mouths ({100 * covered / len(mouths):.1f} %)"
            lines.append(f"  {days}factors cover {share}, from {period.factors}")
            if neutral := factors.neutral(mouths):
                lines.append(f"  at {neutral} of those the factors are 1")
        if self.mapping and config.ocean:
            linked, outside = self.linked.sum(), (~self.mapping.inside).sum()
            lines += [
                f"ocean: {self.mapping.ocean.path}, shape {self.mapping.ocean.shape}, in {config.ocean.units}",
                f"  {linked} mouths linked to {len(self.targets)} cells; {len(mouths) - linked} unlinked, "
                f"of which {outside} lie outside the ocean grid",
            ]
        return "\n".join(lines)


def read_setup(config: Config) -> Setup:
    """Read the network, the factors and the mapping. Not collective."""
    network = read_network(config.require("river"))
    factors = tuple(_read_factors(config, network, period) for period in _periods(config))
    mapping, cap = load_mapping(config, network) if config.ocean else (None, None)
    return Setup(config, network, factors, mapping, cap)


def _periods(config: Config) -> tuple[Period, ...]:
    settings = config.correction
    if not config.enabled or settings.method == "none":
        return ()
    if not (settings.factors or settings.periods):
        raise HdPluginError(
            f"{config.path}: correction.factors is missing. Name the factor file, or set correction.method to none."
        )
    return (Period(factors=settings.factors),) if settings.factors else settings.periods


def _read_factors(config: Config, network: RiverNetwork, period: Period) -> Factors:
    settings = config.correction
    cells, correction = read_factors(period.factors, network, settings.method, settings.smoothing, settings.monotone)
    if not np.isin(network.mouths, cells).any():
        warn(f"{period.factors}: no mouth has factors, so the inflow is not corrected.")
    return Factors(period, cells, correction)
