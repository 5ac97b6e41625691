"""The rivers that a run lacks because its discharge covers only a window or a mask of the network."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..arrays import Bools, Ints
from ..errors import HdPluginError, warn
from .drainage import name_largest, river_sizes
from .network import RiverNetwork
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

    They and the cells that drain into them are missing in both the first and the last record, and other outlets are
    not. That takes a read of its own, so ask only after meeting a missing value. HD has no such mask.
    """
    masked = np.zeros(len(cells), dtype=bool)
    if not (network.routed and network.land_mouths):
        return masked
    height, width = network.shape
    rows, columns = np.divmod(cells, width)
    steps = [(row, column) for row in (-1, 0, 1) for column in (-1, 0, 1)]
    around = np.array(
        [np.clip(rows + row, 0, height - 1) * width + (columns + column) % width for row, column in steps]
    )
    around = np.where(network.downstream(around.ravel()).reshape(around.shape) == cells, around, cells)
    ends = [values for n in {0, len(source.time) - 1} for values in source.read(around.ravel(), n, n + 1)]
    empty = np.isnan(ends).reshape(-1, len(cells)).all(axis=0)
    inside = source.covers(cells)
    if empty.all() and not inside.all():
        raise HdPluginError(
            f"{source.path_of(0)}: has no value at any mouth or sink of {network.path}, so its rivers leave its window "
            "before they end. Give a window that includes their mouths. Or cut the network to the same box, and "
            "deliver the sinks at its edge with ocean.overrides."
        )
    if not empty.all() and (masked := empty & inside).any():
        warn(
            f"{source.path_of(0)}: {masked.sum():,} mouths and sinks of {network.path} lie outside the mask that the "
            f"river model ran on, and have no water. They drain {river_sizes(network, cells[masked]).sum():,.0f} km2. "
            f"The largest: {name_largest(network, cells[masked])}."
        )
    return masked
