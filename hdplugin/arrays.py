"""Array types, and look-up in sorted index lists."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


def positions(ascending: Ints, wanted: Ints) -> Ints:
    """Where each of ``wanted`` stands in ``ascending``, from 0; -1 where it does not."""
    if len(ascending) == 0:
        return np.full(np.shape(wanted), -1)
    found = np.minimum(np.searchsorted(ascending, wanted), len(ascending) - 1)
    return np.where(ascending[found] == wanted, found, -1)
