"""Whether a run has the gauges' weather, as a hindcast does, or its own, as a climate run does.

The seasons make any run correlate with a gauge. So what is compared is the wet and dry spells that remain when the
mean year and all slower changes are taken out.
"""

from dataclasses import dataclass

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft
from scipy.ndimage import uniform_filter1d

from ..arrays import Floats, Ints

MIN_DAYS = 360  # paired, for a gauge to have a say; twice as many where its spells are too few to be sure
MAX_LAG = 30  # days by which a model may be early or late
CLEAR = 4.0  # standard errors from which a correlation is no chance
PROMPT_LAG, PROMPT_CLEAR = 2, 3.0  # the same two near the same day, where chance has fewer tries
FOLLOWING = 0.25  # the share of such gauges below which the weather is the run's own
_SLOW = 91  # days
_HARMONICS = 6
_STRONG = 0.6  # a correlation that counts however few the spells
_SURE = 0.45  # a correlation that any hindcast reaches, if the spells are few
_SMOOTH = 0.015  # spread of the spells, in ranks, below which a series is all season
_MAX_GAUGES = 200


@dataclass(frozen=True)
class Weather:
    judged: int  # gauges with enough days, and with spells in both series
    following: int  # those of them whose spells the run has too

    @property
    def own(self) -> bool:
        """False also where the records are too short to tell."""
        return self.following < FOLLOWING * self.judged

    def __str__(self) -> str:
        found = f"its wet and dry spells coincide with the observed ones at {self.following} of {self.judged} gauges"
        if self.own:
            return f"the run has its own weather, so its days are not the gauges' days: {found}"
        return f"the run has the gauges' weather: {found}" if self.judged else "the records tell nothing of the weather"


def compare_weather(simulated: Floats, observed: Floats, days: Ints) -> Weather:
    """Daily series (day, gauge), NaN where missing, on ascending ``days`` (YYYYMMDD)."""
    angle = 2 * np.pi * (days // 100 % 100 + days % 100 / 30.5) / 12
    waves = np.outer(angle, np.arange(1, _HARMONICS + 1))
    year = np.column_stack([np.ones(len(days)), np.cos(waves), np.sin(waves)])
    paired = np.isfinite(simulated) & np.isfinite(observed)
    long = np.flatnonzero(paired.sum(axis=0) >= MIN_DAYS)
    verdicts = []
    for n in long[:: 1 + len(long) // _MAX_GAUGES]:
        spells = [_spells(np.where(paired[:, n], each[:, n], np.nan), year) for each in (simulated, observed)]
        if all(each[paired[:, n]].std() > _SMOOTH for each in spells):
            correlation, prompt, error = _best_correlation(spells[0], spells[1], int(paired[:, n].sum()))
            follows = correlation > min(CLEAR * error, _STRONG) or prompt > PROMPT_CLEAR * error
            if follows or CLEAR * error < _SURE or paired[:, n].sum() >= 2 * MIN_DAYS:
                verdicts.append(follows)
    return Weather(len(verdicts), int(sum(verdicts)))


def _spells(flow: Floats, year: Floats) -> Floats:
    """Ranks from 0 to 1 less the mean year and a running mean; 0 where the flow is missing."""
    known = ~np.isnan(flow)
    _, value, counts = np.unique(flow[known], return_inverse=True, return_counts=True)
    ranks, year = (np.cumsum(counts) - counts / 2)[value] / len(value), year[known]
    rest = np.zeros(len(flow))
    rest[known] = ranks - year @ np.linalg.lstsq(year.T @ year, year.T @ ranks, rcond=None)[0]
    total, count = (uniform_filter1d(each, _SLOW, mode="constant") for each in (rest, known.astype(np.float64)))
    return np.where(known, rest - total / np.maximum(count, 1 / _SLOW), 0)


def _best_correlation(one: Floats, other: Floats, count: int) -> tuple[float, float, float]:
    """The greatest correlations within `MAX_LAG` and `PROMPT_LAG`, and Bartlett's standard error if there is none."""
    size = next_fast_len(len(one) + _SLOW)
    a, b = (rfft(each / np.linalg.norm(each), size) for each in (one, other))
    cross, own_a, own_b = (irfft(x * y.conj(), size) for x, y in ((a, b), (a, a), (b, b)))
    prompt, near, far = (np.arange(-most, most + 1) for most in (PROMPT_LAG, MAX_LAG, _SLOW))
    error = np.sqrt(max(own_a[far] @ own_b[far], 1) / count)
    return float(cross[near].max()), float(cross[prompt].max()), float(error)
