"""Whether a run has the gauges' weather, as a hindcast does, or its own, as a climate run does.

The seasons make any run correlate with a gauge. So what is compared is the wet and dry spells that remain when the
mean year and all slower changes are taken out.
"""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft
from scipy.ndimage import uniform_filter1d

from ..arrays import Bools, Floats, Ints
from ..correction.monthly_gauges import by_month

FOLLOWING = 0.25  # the share of gauges whose spells the run has, below which the weather is its own
CLEAR = 4.0  # standard errors from which a correlation at any lag is no chance
PROMPT_CLEAR = 3.0  # the same near the lag 0, where chance has fewer tries
_STRONG = 0.6  # a correlation that counts however few the spells
_SURE = 0.45  # a correlation that any hindcast reaches, if the spells are few
_SMOOTH = 0.015  # spread of the spells, in ranks, below which a series is all season
_HARMONICS = 6  # of the mean year
_MAX_GAUGES = 200  # that are looked at


@dataclass(frozen=True)
class _Steps:
    """The lengths of the comparison, in steps of a gauge's record."""

    enough: int  # paired, for a gauge to have a say
    plenty: int  # the same where its spells are too few to be sure
    prompt_lag: int
    max_lag: int  # by which a model may be early or late
    slow: int  # the running mean that is taken out


_DAYS = _Steps(enough=360, plenty=720, prompt_lag=2, max_lag=30, slow=91)
_MONTHS = _Steps(enough=48, plenty=120, prompt_lag=1, max_lag=1, slow=25)


class _Verdict(Enum):
    FOLLOWS = auto()  # the run has the gauge's spells
    DIFFERS = auto()
    UNCLEAR = auto()


@dataclass(frozen=True)
class Weather:
    judged: int  # gauges with enough values, and with spells in both series
    following: int  # those of them whose spells the run has too

    @property
    def own(self) -> bool:
        """False also where the records are too short to tell."""
        return self.following < FOLLOWING * self.judged

    def __str__(self) -> str:
        if not self.judged:
            return "the records tell nothing of the weather"
        found = f"its wet and dry spells coincide with the observed ones at {self.following} of {self.judged} gauges"
        if self.own:
            return f"the run has its own weather, so its days are not the gauges' days: {found}"
        return f"the run has the gauges' weather: {found}"


def compare_weather(simulated: Floats, observed: Floats, days: Ints, monthly: Bools | None = None) -> Weather:
    """From daily series (day, gauge), NaN where missing, on ascending ``days`` (YYYYMMDD).

    Gauges that are marked ``monthly`` are compared by month.
    """
    if monthly is None:
        monthly = np.zeros(simulated.shape[1], dtype=bool)
    verdicts = _verdicts(simulated, observed, days, ~monthly, _DAYS)
    if monthly.any():
        _, firsts = np.unique(days // 100, return_index=True)
        means = by_month(simulated, days // 100, monthly)
        simulated, observed = np.fmax.reduceat(means, firsts), np.fmax.reduceat(observed, firsts)  # a row a month
        verdicts += _verdicts(simulated, observed, days[firsts] // 100 * 100 + 15, monthly, _MONTHS)
    following = verdicts.count(_Verdict.FOLLOWS)
    return Weather(following + verdicts.count(_Verdict.DIFFERS), following)


def _verdicts(simulated: Floats, observed: Floats, days: Ints, gauges: Bools, steps: _Steps) -> list[_Verdict]:
    """For a sample of those ``gauges`` that have enough values."""
    month, day = days // 100 % 100, days % 100
    angle = 2 * np.pi * (month + day / 30.5) / 12
    waves = np.outer(angle, np.arange(1, _HARMONICS + 1))
    year = np.column_stack([np.ones(len(days)), np.cos(waves), np.sin(waves)])
    paired = np.isfinite(simulated) & np.isfinite(observed)
    long_enough = np.flatnonzero(gauges & (paired.sum(axis=0) >= steps.enough))
    sample = long_enough[:: 1 + len(long_enough) // _MAX_GAUGES]
    return [_verdict(simulated[:, n], observed[:, n], paired[:, n], year, steps) for n in sample]


def _verdict(simulated: Floats, observed: Floats, paired: Bools, year: Floats, steps: _Steps) -> _Verdict:
    modelled = _spells(simulated, paired, year, steps)
    seen = _spells(observed, paired, year, steps)
    if min(modelled[paired].std(), seen[paired].std()) <= _SMOOTH:
        return _Verdict.UNCLEAR

    size = next_fast_len(len(modelled) + steps.slow)
    spectra = [rfft(spells / np.linalg.norm(spells), size) for spells in (modelled, seen)]

    def correlations(one: int, other: int, max_lag: int) -> Floats:
        return np.asarray(irfft(spectra[one] * spectra[other].conj(), size)[np.arange(-max_lag, max_lag + 1)])

    # Bartlett's standard error of the correlation of two unrelated series, each with its own persistence.
    persistence = correlations(0, 0, steps.slow) @ correlations(1, 1, steps.slow)
    error = np.sqrt(max(float(persistence), 1) / paired.sum())
    if correlations(0, 1, steps.max_lag).max() > min(CLEAR * error, _STRONG):
        return _Verdict.FOLLOWS
    if correlations(0, 1, steps.prompt_lag).max() > PROMPT_CLEAR * error:
        return _Verdict.FOLLOWS
    if CLEAR * error < _SURE or paired.sum() >= steps.plenty:
        return _Verdict.DIFFERS
    return _Verdict.UNCLEAR


def _spells(flow: Floats, known: Bools, year: Floats, steps: _Steps) -> Floats:
    """The flow's ranks from 0 to 1, less their mean year and a running mean; 0 where it is not ``known``.

    ``year`` (step, harmonic) has the waves that make up a mean year.
    """
    _, value, counts = np.unique(flow[known], return_inverse=True, return_counts=True)
    ranks = (np.cumsum(counts) - counts / 2)[value] / len(value)
    waves = year[known]
    amplitudes = np.linalg.lstsq(waves.T @ waves, waves.T @ ranks, rcond=None)[0]
    anomalies = np.zeros(len(flow))
    anomalies[known] = ranks - waves @ amplitudes
    total = uniform_filter1d(anomalies, steps.slow, mode="constant")
    share_known = uniform_filter1d(known.astype(np.float64), steps.slow, mode="constant")
    return np.where(known, anomalies - total / np.maximum(share_known, 1 / steps.slow), 0)
