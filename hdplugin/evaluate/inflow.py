"""Mean inflow into sea basins, before and after the correction, and what there is to compare it with."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats, positions
from ..config.basins import Basin
from ..correction.recipe import Recipe
from ..fit.mouths import fit_mouths
from ..gauges.pairs import Pairs
from ..remap.basins import basin_of
from ..rivers.drainage import upstream_area

SURE_COVERAGE = 0.75  # below this share of the catchment, an up-scaled inflow is a rough guess
_DAYS_AT_ONCE = 256


@dataclass(frozen=True)
class BasinInflow:
    """Flows are means over the period in m3/s. What is not known is NaN."""

    name: str
    mouths: int
    area_km2: float  # of the catchment on the network
    raw: float
    mean: float  # with the method `mean`
    corrected: float
    reference: float  # the user's, scaled up to the whole catchment
    reference_coverage: float
    gauges: int
    gauged: float  # the sum of each river's most downstream gauges, scaled up to the whole catchment
    gauged_coverage: float

    def bias(self, flow: float) -> float:
        """Per cent by which ``flow`` is above the reference."""
        return 100 * (flow / self.reference - 1) if self.reference else math.nan


def basin_inflows(pairs: Pairs, basins: dict[str, Basin], recipes: tuple[Recipe, Recipe]) -> list[BasinInflow]:
    """Fit with ``recipes`` (`mean`, then the chosen method) as `hdplugin fit` does; sum each basin's mouths."""
    network = pairs.network
    basin = basin_of(list(basins.values()), *network.position(network.mouths))
    area = upstream_area(network)[network.mouths] if network.routed else np.full(len(basin), np.nan)
    fits = [fit_mouths(pairs, recipe) for recipe in recipes]
    flows = _means(pairs, [fit.correction().apply for fit in fits])
    gauges = fits[0].gauges
    observed = np.nanmean(pairs.observed[:, [pairs.matches.index(match) for match in gauges]], axis=0)
    gauge_basin = basin[positions(network.mouths, np.array([match.mouth for match in gauges]))]
    gauge_area = np.array([match.area_km2 for match in gauges])

    found = []
    for number, (name, settings) in enumerate(basins.items()):
        inside, gauged = basin == number, gauge_basin == number
        total = float(area[inside].sum())
        coverage = float(gauge_area[gauged].sum()) / total if total else math.nan
        raw, mean, corrected = flows[:, inside].sum(axis=1).tolist()
        known = settings.reference is not None
        found.append(
            BasinInflow(
                name=name,
                mouths=int(inside.sum()),
                area_km2=total,
                raw=raw,
                mean=mean,
                corrected=corrected,
                reference=(settings.reference or 0) / settings.coverage if known else math.nan,
                reference_coverage=settings.coverage if known else math.nan,
                gauges=int(gauged.sum()),
                gauged=float(observed[gauged].sum()) / coverage if coverage else math.nan,
                gauged_coverage=coverage,
            )
        )
    return found


def _means(pairs: Pairs, corrections: list[Callable[[Floats, Any], Floats]]) -> Floats:
    """The mean of the raw flow and of each corrected one, (flow, mouth), over each mouth's days with a value."""
    dates = pairs.time.dates()
    sums, counts = np.zeros((1 + len(corrections), len(pairs.network.mouths))), 0
    for first in range(0, len(dates), _DAYS_AT_ONCE):
        rows = slice(first, first + _DAYS_AT_ONCE)
        raw = pairs.at_mouths[rows].astype(np.float64)
        sums += [np.nansum(flow, axis=0) for flow in (raw, *(apply(raw, dates[rows]) for apply in corrections))]
        counts += np.count_nonzero(~np.isnan(raw), axis=0)
    return sums / np.maximum(counts, 1)
