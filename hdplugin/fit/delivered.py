"""The mean flow that a run delivers at the mouths, by the run's own code."""

import numpy as np

from ..arrays import Bools, Floats
from ..correction.correction import Correction
from ..correction.whole_series import SeriesRun
from ..gauges.pairs import Pairs
from ..step.balance import Balance
from ..step.parallel import Group

_DAYS_AT_ONCE = 256


def mouth_means(
    pairs: Pairs, correction: Correction | None, balanced: bool = False, wanted: Bools | None = None
) -> Floats:
    """Each mouth's mean flow in m3/s over its days with a value; NaN without any, or if it is not ``wanted``.

    Without ``correction`` it is the raw flow. If ``balanced``, all mouths count as reaching the ocean.
    """
    means = np.full(len(pairs.network.mouths), np.nan)
    if wanted is None:
        wanted = ~np.isnan(np.fmax.reduce(pairs.at_mouths, axis=0))
    mouths = np.flatnonzero(wanted)
    run = None
    if correction is not None:
        balance = Balance(Group(), len(mouths)).run if balanced else None
        run = SeriesRun(correction._take(mouths), balance)

    sums, counts = np.zeros((2, len(mouths)))
    for first in range(0, len(pairs.dates), _DAYS_AT_ONCE):
        days = slice(first, first + _DAYS_AT_ONCE)
        raw = np.ascontiguousarray(pairs.at_mouths[days][:, mouths], dtype=np.float64)
        given = ~np.isnan(raw)
        flow = raw if run is None else run.correct(raw, pairs.dates[days])
        sums += np.sum(flow, axis=0, where=given)
        counts += given.sum(axis=0)
    means[mouths] = sums / counts
    return means
