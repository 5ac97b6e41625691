"""The rivers that a run lacks because its discharge covers only a window or a mask of the network."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...arrays import Bools, Ints
from ...errors import HdPluginError, warn
from ..network.drainage import name_largest, river_sizes
from ..network.river_network import DIRECTIONS, RiverNetwork
from .source import Discharge


@dataclass(frozen=True, eq=False)
class LeftOut:
    """Mouths outside the window, among ``count`` that matter. Areas are NaN without flow directions."""

    path: Path  # of the discharge
    mouths: Ints  # cells
    count: int
    area_km2: float  # that they drain
    inside_km2: float  # that all mouths and sinks within the window drain
    share: float  # of the area that all ``count`` drain, or else of their number
    largest: str

    def text(self, mean_m3s: float | None = None) -> str:
        """For printing. From the mean raw discharge of all within the window, it estimates the water at stake."""
        stake = f" They drain {self.area_km2:,.0f} km2, {100 * self.share:.3g} % of the area" * (self.area_km2 >= 0)
        if stake and mean_m3s is not None and self.inside_km2 > 0:
            water = mean_m3s * self.area_km2 / self.inside_km2
            stake += f", or about {float(f'{water:.2g}'):,.10g} m3/s at the runoff per area within the window"
        return (
            f"{self.path}: {len(self.mouths):,} of {self.count:,} mouths lie outside the window of the discharge, and "
            f"have no water.{stake and stake + '.'} The largest: {self.largest}. Give a larger window to include them."
        )


def left_out(source: Discharge, network: RiverNetwork, mouths: Ints | None = None) -> LeftOut | None:
    """Of the cells ``mouths``, by default all of the network's, those that ``source`` lacks; None if it has all."""
    mouths = network.mouths if mouths is None else mouths
    if (inside := source.covers(mouths)).all():
        return None
    areas = river_sizes(network, mouths)
    lacking = float(areas[~inside].sum())
    share = lacking / areas.sum() if areas.sum() > 0 else float(np.mean(~inside))
    ends = np.concatenate([network.mouths, network.sinks])
    within = float(river_sizes(network, ends[source.covers(ends)]).sum())
    outside = mouths[~inside]
    return LeftOut(source.path_of(0), outside, len(mouths), lacking, within, share, name_largest(network, outside))


def masked_out(source: Discharge, network: RiverNetwork, cells: Ints) -> Bools:
    """Which of the outlets ``cells`` the river model did not compute, as it ran on a mask. Warns of them.

    Their whole basins are missing in both the first and the last record, and other outlets are
    not. That takes a read of its own, so ask only after meeting a missing value. HD has no such mask.
    """
    masked = np.zeros(len(cells), dtype=bool)
    if not (network.routed and network.land_mouths):
        return masked
    empty = ~_has_values(source, cells)
    inside = source.covers(cells)
    if empty.all() and not inside.all():
        raise HdPluginError(
            f"{source.path_of(0)}: has no value at any mouth or sink of {network.path}, so its rivers leave its window "
            "before they end. Give a window that includes their mouths. Or cut the network to the same box, and "
            "deliver the sinks at its edge with ocean.overrides."
        )
    if empty.all():
        return masked
    basin, outlet = _upstream(network, cells, np.flatnonzero(empty & inside))
    empty[outlet[_has_values(source, basin)]] = False  # the river was computed, so its mouth is a hole
    if (masked := empty & inside).any():
        warn(
            f"{source.path_of(0)}: {masked.sum():,} mouths and sinks of {network.path} lie outside the mask that the "
            f"river model ran on, and have no water. They drain {river_sizes(network, cells[masked]).sum():,.0f} km2. "
            f"The largest: {name_largest(network, cells[masked])}."
        )
    return masked


def _has_values(source: Discharge, cells: Ints) -> Bools:
    """In the first or the last record."""
    ends = [values for n in {0, len(source.time) - 1} for values in source.read(cells, n, n + 1)]
    return np.asarray(~np.isnan(ends).all(axis=0))


def _upstream(network: RiverNetwork, outlets: Ints, chosen: Ints) -> tuple[Ints, Ints]:
    """All cells that drain to the ``chosen`` positions in ``outlets``, and that position for each."""
    cells, owners = [outlets[chosen]], [chosen]
    while len(cells[-1]):
        around = network.neighbour(cells[-1][:, None], np.array(DIRECTIONS))
        below, side = np.nonzero((around >= 0) & (network.downstream(np.maximum(around, 0)) == cells[-1][:, None]))
        cells.append(around[below, side])
        owners.append(owners[-1][below])
    return np.concatenate(cells), np.concatenate(owners)
