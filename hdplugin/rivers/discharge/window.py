"""The rivers that a run lacks because its discharge covers only a window or a mask of the network."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...arrays import Bools, Ints
from ...errors import HdPluginError, warn
from ...phrases import counted
from ..network.drainage import basins, name_largest, river_sizes
from ..network.river_network import RiverNetwork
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

    def text(self) -> str:
        """The warning, which comes before any discharge is read."""
        stake = ""
        if not np.isnan(self.area_km2):
            stake = f" They drain {self.area_km2:,.0f} km2, {100 * self.share:.3g} % of the area."
        return (
            f"{self.path}: {len(self.mouths):,} of {self.count:,} mouths lie outside the window of the discharge, and "
            f"have no water.{stake} The largest: {self.largest}. Give a larger window to include them."
        )

    def estimate(self, mean_m3s: float) -> str:
        """A line for the summary: their water, judged by the mean raw discharge of all within the window."""
        line = f"Not in the budget: {counted(len(self.mouths), 'mouth')} outside the window of the discharge"
        if np.isnan(self.area_km2) or not self.inside_km2 > 0:
            return line
        to_two_digits = float(f"{mean_m3s * self.area_km2 / self.inside_km2:.2g}")
        return f"{line}, with about {to_two_digits:,.10g} m3/s at the runoff per area within it"


def left_out(source: Discharge, network: RiverNetwork, mouths: Ints | None = None) -> LeftOut | None:
    """Of the cells ``mouths``, by default all of the network's, those that ``source`` lacks; None if it has all."""
    mouths = network.mouths if mouths is None else mouths
    inside = source.covers(mouths)
    if inside.all():
        return None
    areas = river_sizes(network, mouths)
    lacking = float(areas[~inside].sum())
    share = lacking / areas.sum() if areas.sum() > 0 else float(np.mean(~inside))
    ends = np.concatenate([network.mouths, network.sinks])
    within = float(river_sizes(network, ends[source.covers(ends)]).sum())
    outside = mouths[~inside]
    return LeftOut(source.path_of(0), outside, len(mouths), lacking, within, share, name_largest(network, outside))


def masked_out(source: Discharge, network: RiverNetwork, cells: Ints, matter: Bools | None = None) -> Bools:
    """Which of the outlets ``cells`` the river model did not compute, as it ran on a mask.

    Their whole basins are missing in both the first and the last record, and other outlets are
    not. That takes a read of its own, so ask only after meeting a missing value. HD has no such mask.
    It warns of those that ``matter``, by default of all.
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
    suspects = np.flatnonzero(empty & inside)
    if len(suspects) == 0:
        return masked
    basin, suspect = basins(network, cells[suspects])
    empty[suspects[suspect[_has_values(source, basin)]]] = False  # the river was computed, so its mouth is a hole
    masked = empty & inside
    named = cells[masked if matter is None else masked & matter]
    if len(named):
        warn(
            f"{source.path_of(0)}: {len(named):,} mouths and sinks of {network.path} lie outside the mask that the "
            f"river model ran on, and have no water. They drain {river_sizes(network, named).sum():,.0f} km2. "
            f"The largest: {name_largest(network, named)}."
        )
    return masked


def _has_values(source: Discharge, cells: Ints) -> Bools:
    """In the first or the last record."""
    ends = [values for n in {0, len(source.time) - 1} for values in source.read(cells, n, n + 1)]
    return np.asarray(~np.isnan(ends).all(axis=0))
