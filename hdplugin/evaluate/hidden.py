"""The volume that reaches each basin if half of its rivers have no gauge.

An ocean drifts with the sum of its rivers, and scores at single gauges hide whether their errors cancel.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..correction.samples import Samples, ratio
from ..correction.sites import paired_days
from .records import ComparedSeries
from .validation import AsUngauged

HALVINGS = 5  # each gives two cases, as either half is hidden in turn
_SEED = 0  # the same gauges always give the same figures


@dataclass(frozen=True, eq=False)
class SumErrors:
    """Errors of the summed volume of each basin's gauged rivers, (basin,) in per cent; NaN where it has none."""

    none_hidden: Floats  # with its sign
    half_hidden: Floats  # its size, in the mean over the cases
    worst_case: Floats  # its size in the worst of them
    hidden_alone: Floats  # as ``half_hidden``, for the sum of the hidden rivers


def halvings(rivers: Ints, count: int = HALVINGS) -> Bools:
    """Random halves of the rivers, (halving, gauge). ``rivers`` is equal for gauges that must go together."""
    distinct, river_of = np.unique(rivers, return_inverse=True)
    random = np.random.default_rng(_SEED)
    return np.array([random.permutation(len(distinct))[river_of] < len(distinct) // 2 for _ in range(count)])


def hidden_sums(records: ComparedSeries, basins: Bools, gauged: Floats, ungauged: AsUngauged | None) -> SumErrors:
    """Score the sums of the gauges that ``basins`` (basin, gauge) marks.

    A visible river has its flow in ``gauged`` (day, gauge). A hidden one is corrected by ``ungauged`` from the visible
    ones, also from those of other basins; without it, it stays as it is. Each counts with its mean on its paired days.
    """
    paired = paired_days(records.simulated, records.observed)

    def mean(series: Floats) -> Floats:
        return np.nan_to_num(Samples(np.where(paired, series, np.nan).T).mean())

    lowest = records.rivers >= 0
    lon, lat = records.outlets
    lon = np.where(lowest, lon, np.nan)  # a gauge above another has no say, as in the fit
    halves = np.zeros((HALVINGS, len(lowest)), dtype=bool)
    halves[:, lowest] = halvings(records.rivers[lowest])
    if_visible = mean(gauged)
    if_hidden = [mean(ungauged.by_other_half(lon, lat, half)) if ungauged else if_visible for half in halves]
    return sum_errors(mean(records.observed), if_visible, if_hidden, halves, basins)


def sum_errors(
    observed: Floats, if_visible: Floats, if_hidden: list[Floats], halves: Bools, basins: Bools
) -> SumErrors:
    """From mean flows (gauge,). ``if_hidden`` has them for each of ``halves``, as corrected by the other half."""

    def error(flows: Floats, summed: Bools) -> Floats:
        return 100 * (ratio(summed @ flows, summed @ observed) - 1)

    whole, alone = [], []
    for half, flows in zip(halves, if_hidden, strict=True):
        for hidden in (half, ~half):
            whole.append(np.abs(error(np.where(hidden, flows, if_visible), basins)))
            alone.append(np.abs(error(flows, basins & hidden)))
    return SumErrors(
        none_hidden=error(if_visible, basins),
        half_hidden=np.mean(whole, axis=0),
        worst_case=np.max(whole, axis=0),
        hidden_alone=Samples(np.transpose(alone)).mean(),
    )
