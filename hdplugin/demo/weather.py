"""Synthetic daily discharge on a network."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Floats
from ..rivers.network.drainage import upstream_area
from ..rivers.network.river_network import MOUTH, RiverNetwork
from .world import smooth_noise

RUNOFF = 0.012  # m3/s per km2, about 380 mm a year
_PATTERNS = 4  # regions, each with wet spells of its own
_WETTEST_DAY = 45  # of the year
_LOGNORMAL_EXCESS = 0.13  # by which the seasons and spells would raise the logarithm of the mean


def mean_flow(network: RiverNetwork) -> Floats:
    """Return about the long-term mean of `daily_flow`, m3/s, flat over the grid."""
    return RUNOFF * (upstream_area(network) + (network.fdir.ravel() == MOUTH))


def daily_flow(network: RiverNetwork, days: int, seed: int = 0) -> Iterator[Floats]:
    """Yield fields in m3/s from 1 January on: a wet winter, a dry summer, and wet spells that differ by region."""
    random = np.random.default_rng(seed)
    mean = mean_flow(network)
    wet = np.flatnonzero(mean)
    mean = mean[wet]
    patterns = np.array([smooth_noise(network.shape, 40, random).ravel()[wet] for _ in range(_PATTERNS)])
    spells = random.standard_normal(_PATTERNS)
    for day in range(days):
        spells = 0.9 * spells + 0.44 * random.standard_normal(_PATTERNS)  # red noise that keeps a variance of 1
        season = 0.45 * np.cos(2 * np.pi * (day - _WETTEST_DAY) / 365.25)
        weather = 0.2 * np.einsum("p,pc->c", spells, patterns)
        field = np.zeros(network.shape)
        field.ravel()[wet] = mean * np.exp(season + weather - _LOGNORMAL_EXCESS)
        yield field
