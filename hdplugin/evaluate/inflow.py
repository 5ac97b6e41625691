"""Mean inflow into sea basins, before and after the correction, and what there is to compare it with."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, positions
from ..config.basins import Basin
from ..correction.correction import Correction
from ..correction.whole_series import SeriesRun
from ..errors import warn
from ..gauges.matching import most_downstream
from ..gauges.pairs import Pairs
from ..remap.basins import members, nesting
from ..rivers.network.drainage import upstream_area
from ..step.balance import Balance
from ..step.parallel import Group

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
    nested: str  # such as "within Baltic", if its water is in another basin's too

    def bias(self, flow: float) -> float:
        """Per cent by which ``flow`` is above the reference."""
        return 100 * (flow / self.reference - 1) if self.reference else math.nan


def basin_gauges(pairs: Pairs, basins: dict[str, Basin]) -> Bools:
    """(basin, gauge): the most downstream gauges of the rivers whose mouths each basin holds."""
    chosen = most_downstream(pairs.matches, np.count_nonzero(~np.isnan(pairs.simulated + pairs.observed), axis=0))[0]
    mouths = np.array([pairs.matches[number].mouth for number in chosen], dtype=np.int64)
    held = np.zeros((len(basins), len(pairs.matches)), dtype=bool)
    held[:, chosen] = members(list(basins.values()), *pairs.network.position(mouths))[:-1]
    return held


def basin_inflows(pairs: Pairs, basins: dict[str, Basin], flows: dict[str, Floats]) -> list[BasinInflow]:
    """Sum the mean ``flows`` (mouth,) of each basin's mouths. Those without a raw flow are left out with a warning."""
    network = pairs.network
    held = members(list(basins.values()), *network.position(network.mouths))[:-1]
    nested, known = nesting(list(basins), held), ~np.isnan(flows["raw"])
    area = upstream_area(network)[network.mouths] if network.routed else np.full(len(known), np.nan)
    observed = np.nanmean(pairs.observed, axis=0)
    gauge_area = np.array([match.area_km2 for match in pairs.matches])
    flowing = known[positions(network.mouths, np.array([match.mouth for match in pairs.matches]))]

    found = []
    for (name, settings), within, gauged in zip(
        basins.items(), held, basin_gauges(pairs, basins) & flowing, strict=True
    ):
        if not within.any():
            warn(f"{pairs.path}: no mouth lies in the basin {name}. Check its edges.")
        elif (lacking := within & ~known).any():
            drained = f", which drain {area[lacking].sum():,.0f} km2" if network.routed else ""
            warn(
                f"{pairs.path}: the inflow into {name} lacks {lacking.sum()} mouths without values in the run{drained}."
            )
        inside = within & known
        total = float(area[inside].sum())
        coverage = float(gauge_area[gauged].sum()) / total if total else math.nan
        sums = {
            flow: float(flows[flow][inside].sum()) if flow in flows else math.nan
            for flow in ("raw", "mean", "corrected")
        }
        stated = settings.reference is not None
        found.append(
            BasinInflow(
                name=name,
                mouths=int(inside.sum()),
                area_km2=total,
                **sums,
                reference=(settings.reference or 0) / settings.coverage if stated else math.nan,
                reference_coverage=settings.coverage if stated else math.nan,
                gauges=int(gauged.sum()),
                gauged=float(observed[gauged].sum()) / coverage if coverage else math.nan,
                gauged_coverage=coverage,
                nested=nested.get(name, ""),
            )
        )
    return found


def mouth_means(pairs: Pairs, correction: Correction | None, balanced: bool = False) -> Floats:
    """Each mouth's mean flow over its days with a value, corrected day by day as a run does it; NaN without any.

    If ``balanced``, all mouths count as reaching the ocean.
    """
    dates, count = pairs.time.dates(), len(pairs.network.mouths)
    valued = np.flatnonzero(~np.isnan(np.fmax.reduce(pairs.at_mouths, axis=0)))
    balance = Balance(Group(), len(valued)).run if balanced else None
    run = None if correction is None else SeriesRun(correction._take(valued), balance)
    sums, counts = np.zeros((2, len(valued)))
    for first in range(0, len(dates), _DAYS_AT_ONCE):
        rows = slice(first, first + _DAYS_AT_ONCE)
        raw = np.ascontiguousarray(pairs.at_mouths[rows][:, valued], dtype=np.float64)
        given = ~np.isnan(raw)
        flow = raw if run is None else run.correct(raw, dates[rows])
        sums += np.sum(flow, axis=0, where=given)
        counts += given.sum(axis=0)
    means = np.full(count, np.nan)
    means[valued] = sums / counts
    return means
