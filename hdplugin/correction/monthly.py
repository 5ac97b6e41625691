"""The days that each month's factors are fitted on: its own and those of its two neighbours."""

from typing import Any

import numpy as np

from ..arrays import Bools, Floats, Ints

MIN_SEASON_DAYS = 45
MIN_MONTH_DAYS = 10


def month_numbers(positions: Floats) -> Ints:
    """From `month_position` to 0 for January and 11 for December."""
    return np.floor(positions + 0.5).astype(np.int64)


def seasons(positions: Floats) -> Bools:
    """Whether each day counts for each month, (month, time)."""
    return np.asarray((month_numbers(positions) - np.arange(12)[:, None] + 1) % 12 <= 2)


def covered(positions: Floats, valid: Any) -> Bools:
    """Whether each month has enough of the days ``valid`` (..., time) for factors of its own, (month, ...)."""
    numbers = month_numbers(positions)
    own = np.array([np.count_nonzero(valid & (numbers == month), axis=-1) for month in range(12)])
    return np.asarray((own >= MIN_MONTH_DAYS) & (own + np.roll(own, 1, 0) + np.roll(own, -1, 0) >= MIN_SEASON_DAYS))
