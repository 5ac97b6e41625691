"""Mean inflow into sea basins, before and after the correction, and what there is to compare it with."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, positions
from ..config.basins import Basin
from ..errors import warn
from ..gauges.pairs import Pairs
from ..remap.basins import members, nesting
from ..rivers.network.drainage import upstream_area

SURE_COVERAGE = 0.75  # below this share of the catchment, an up-scaled inflow is a rough guess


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
    nested: str  # such as "within Baltic", if its water is in another basin's too

    def bias(self, flow: float) -> float:
        """Per cent by which ``flow`` is above the reference."""
        return 100 * (flow / self.reference - 1) if self.reference else math.nan


def basin_inflows(pairs: Pairs, basins: dict[str, Basin], gauges: Bools, flows: dict[str, Floats]) -> list[BasinInflow]:
    """Sum the mean ``flows`` (mouth,) of each basin's mouths. Those without a raw flow are left out with a warning.

    ``gauges`` (basin, gauge) marks the most downstream gauges of each basin's rivers.
    """
    network = pairs.network
    held = members(list(basins.values()), *network.position(network.mouths))[:-1]
    nested = nesting(list(basins), held)
    known = ~np.isnan(flows["raw"])
    area = np.full(len(known), np.nan)
    if network.routed:
        area = upstream_area(network)[network.mouths]
    observed = np.nanmean(pairs.observed, axis=0)
    gauge_area = np.array([match.area_km2 for match in pairs.matches])
    mouth_of_gauge = positions(network.mouths, np.array([match.mouth for match in pairs.matches]))
    gauges = gauges & known[mouth_of_gauge]

    found = []
    for (name, basin), within, gauged in zip(basins.items(), held, gauges, strict=True):
        _warn_of_lacking(pairs, name, within, known, area)
        inside = within & known
        sums = {flow: float(means[inside].sum()) for flow, means in flows.items()}
        catchment = float(area[inside].sum())
        gauged_coverage = _share(float(gauge_area[gauged].sum()), catchment)
        reference = basin.whole_reference
        found.append(
            BasinInflow(
                name=name,
                mouths=int(inside.sum()),
                area_km2=catchment,
                raw=sums["raw"],
                mean=sums.get("mean", math.nan),
                corrected=sums["corrected"],
                reference=math.nan if reference is None else reference,
                reference_coverage=math.nan if reference is None else basin.coverage,
                gauges=int(gauged.sum()),
                gauged=_share(float(observed[gauged].sum()), gauged_coverage),
                gauged_coverage=gauged_coverage,
                nested=nested.get(name, ""),
            )
        )
    return found


def _share(part: float, whole: float) -> float:
    return part / whole if whole else math.nan


def _warn_of_lacking(pairs: Pairs, name: str, within: Bools, known: Bools, area: Floats) -> None:
    """All arrays are (mouth,)."""
    lacking = within & ~known
    if not within.any():
        warn(f"{pairs.path}: no mouth lies in the basin {name}. Check its edges.")
    elif lacking.any():
        message = f"{pairs.path}: the inflow into {name} lacks {lacking.sum()} mouths without values in the run"
        if pairs.network.routed:
            message += f", which drain {area[lacking].sum():,.0f} km2"
        warn(f"{message}.")
