"""A few days far above all others, which would decide a gauge's factors if they were wrong."""

import numpy as np

from ..arrays import Floats, Ints, positions
from ..errors import warn
from ..files.date_forms import Day
from .gauge import Gauge

TIMES = 8  # above the greatest flow that is not among the few
SHARE = 0.1  # of the volume, from which they are named
_FEW, _FEW_SHARE = 10, 0.01  # days, or this share of them if that is more
_NAMED = 10  # gauges


def find_spikes(discharge: Floats) -> Ints:
    """The positions of the spikes in daily values, the highest first; none unless they carry much of the volume."""
    few = max(_FEW, int(_FEW_SHARE * len(discharge)))
    if np.count_nonzero(discharge) < 5 * few:  # in a river that is mostly dry, every flood is one
        return np.empty(0, np.int64)
    spikes = np.flatnonzero(discharge > TIMES * np.partition(discharge, -few - 1)[-few - 1])
    spikes = spikes[np.argsort(-discharge[spikes], kind="stable")]
    return spikes if discharge[spikes].sum() >= SHARE * discharge.sum() else spikes[:0]


def warn_of_spikes(gauges: list[Gauge], period: Ints | None) -> None:
    """Name the gauges that have spikes on the days ``period`` (YYYYMMDD), else on any. The values stay."""
    found = []
    for gauge in gauges:
        within = slice(None) if period is None else positions(period, gauge.days) >= 0
        days, flow = gauge.days[within], gauge.discharge[within]
        if len(spikes := find_spikes(flow)):
            listed = ", ".join(f"{flow[n]:.5g} m3/s on {Day(days[n])}" for n in spikes[:5])
            share = flow[spikes].sum() / flow.sum()
            message = (
                f"{gauge.path}: {gauge.id}: {100 * share:.0f} % of its volume is in {len(spikes)} "
                f"spike{'s' * (len(spikes) > 1)} far above the other days ({listed}{', ...' * (len(spikes) > 5)}). "
                "They are used as they are: clear those that are no real floods."
            )
            found.append((-share, message))
    for _, message in sorted(found)[:_NAMED]:
        warn(message)
    if len(found) > _NAMED:
        warn(f"{len(found) - _NAMED:,} more gauges have spikes with at least {100 * SHARE:g} % of their volume.")
