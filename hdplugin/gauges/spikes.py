"""A few days far above all others, which would decide a gauge's factors if they were wrong."""

import numpy as np

from ..arrays import Floats, Ints, positions
from ..errors import warn
from ..files.date_forms import Day
from ..phrases import counted, first_few
from .gauge import Gauge

TIMES = 8  # above the greatest flow that is not among the few
SHARE = 0.1  # of the volume, from which they are named
_FEW = 10  # days
_FEW_SHARE = 0.01  # of the days, if that is more
_NAMED = 10  # gauges


def find_spikes(discharge: Floats) -> Ints:
    """The positions of the spikes in daily values, the highest first; none unless they carry much of the volume."""
    none = np.empty(0, np.int64)
    few = max(_FEW, int(_FEW_SHARE * len(discharge)))
    if np.count_nonzero(discharge) < 5 * few:  # in a river that is mostly dry, every flood is one
        return none
    greatest_of_the_rest = np.partition(discharge, -few - 1)[-few - 1]
    spikes = np.flatnonzero(discharge > TIMES * greatest_of_the_rest)
    spikes = spikes[np.argsort(-discharge[spikes], kind="stable")]
    return spikes if discharge[spikes].sum() >= SHARE * discharge.sum() else none


def warn_of_spikes(gauges: list[Gauge], period: Ints | None) -> None:
    """Name the daily gauges that have spikes on the days ``period`` (YYYYMMDD), else on any. The values stay."""
    found = []
    for gauge in gauges:
        if gauge.monthly:  # ten months are too many to count as a few
            continue
        within = slice(None) if period is None else positions(period, gauge.days) >= 0
        days = gauge.days[within]
        flow = gauge.discharge[within]
        spikes = find_spikes(flow)
        if not len(spikes):
            continue
        share = flow[spikes].sum() / flow.sum()
        listed = first_few([f"{flow[n]:.5g} m3/s on {Day(days[n])}" for n in spikes])
        message = (
            f"{gauge.path}: {gauge.id}: {100 * share:.0f} % of its volume is in {counted(len(spikes), 'spike')} "
            f"far above the other days ({listed}). They are used as they are: clear those that are no real floods."
        )
        found.append((-share, message))
    for _, message in sorted(found)[:_NAMED]:
        warn(message)
    if len(found) > _NAMED:
        warn(f"{len(found) - _NAMED:,} more gauges have spikes with at least {100 * SHARE:g} % of their volume.")
