"""Scores of an ensemble against observations."""

import numpy as np

from ...arrays import Floats


def errors(members: Floats, observed: Floats) -> Floats:
    """Error of the ensemble mean, its square and the CRPS, shape (3, ...), for ``members`` (..., member).

    Missing members are left out. All three are NaN where no member or no observation is there.
    """
    departures = np.sort(members - observed[..., None], axis=-1)
    present = np.isfinite(departures)
    count = present.sum(axis=-1)
    departures[~present] = 0
    ranks = np.arange(1, members.shape[-1] + 1, dtype=departures.dtype)
    with np.errstate(invalid="ignore"):
        mean = departures.sum(axis=-1) / count
        half_spread = (2 * np.einsum("...m,m->...", departures, ranks) / count - (count + 1) * mean) / count
        return np.stack([mean, mean**2, np.abs(departures).sum(axis=-1) / count - half_spread])
