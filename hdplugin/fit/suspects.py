"""What spoils a fit although every value is valid, and the setting that helps.

Each finder takes the pairs of the gauges that are used, and returns its warnings. None of them changes the fit: a
river may really dry up, flood on the first day, or have twice the model's water.
"""

import warnings

import numpy as np

from ..arrays import Bools, Floats
from ..config.schema import Day
from ..correction.sites import paired_days
from ..gauges.pairs import Pairs, mean_flow
from ..phrases import counted, first_few
from .deltas import delta_arms

NOTABLE = 0.02  # of a gauge's volume; less is not worth a warning

_FLOWING = 0.2  # of the usual flow. A river that dries up has less on its last wet day; a gauge that fails has more

_BLOCK_DAYS = 15  # the start of the run is compared with its later part in blocks of this length
_LATER_BLOCKS = 12  # needed to know what is usual
_OUTLYING = 1.5  # the factor by which a spin-up lies beyond all later blocks
_SETTLED = 0.1  # a block within this share of the usual range is over it
_FLOOR = 0.01  # of the mean flow is added, so that dry blocks have a ratio
_TAIL = 2  # a spin-up is taken to last this many times as long as it stands out of the weather
_WIDESPREAD = 0.1  # of the gauged water, which must show a spin-up, as one gauge in hundreds does by chance


def suspects(pairs: Pairs) -> list[str]:
    """All warnings."""
    return [*outages(pairs), *spin_up(pairs), *delta_arms(pairs)]


def outages(pairs: Pairs) -> list[str]:
    """Gauges that fall to 0 in mid flow, while the model's river runs on."""
    found = []
    truly_dry = []
    for number in np.flatnonzero((pairs.observed == 0).any(axis=0)):
        simulated, observed = pairs.simulated[:, number], pairs.observed[:, number]
        paired = paired_days(simulated, observed)
        simulated, observed = np.maximum(simulated[paired], 0), observed[paired]
        name = pairs.matches[number].gauge.id
        zeros = _sudden_zeros(simulated, observed, pairs.matches[number].gauge.monthly)
        if not zeros.any():
            truly_dry.append(name)
            continue
        share = simulated[zeros].sum() / simulated.sum()
        if share >= NOTABLE:
            first = Day(pairs.time.day_keys[paired][zeros.argmax()])
            text = f"gauge {name} ({counted(int(zeros.sum()), 'day')} from {first}, {100 * share:.0f} % of its water)"
            lost = share * observed.mean() / max(1 - share, NOTABLE)
            found.append((float(lost), text))
    if not found:
        return []
    remedy = "set gauges.missing: [0]"
    if truly_dry:
        remedy = f"clear those values, as gauges.missing: [0] would also drop the dry days of {first_few(truly_dry)}"
    return [
        f"{_largest_first(found)}: the flow falls to zero at once while the model's river runs on, and is fitted as a "
        f"dry spell. If the gauge was out, {remedy}."
    ]


def _sudden_zeros(simulated: Floats, observed: Floats, monthly: bool) -> Bools:
    """The days in spells of zero that no recession leads up to, and in which the model has water."""
    zero = observed == 0
    wet = observed[~zero]
    if not len(wet) or _is_coarse(wet):
        return np.zeros_like(zero)
    spells = np.flatnonzero(np.diff(zero, prepend=False, append=False)).reshape(-1, 2).tolist()
    model_low = _FLOWING * np.median(simulated[~zero])

    def falling_from(least: float) -> Bools:
        days = np.zeros_like(zero)
        for start, stop in spells:
            before = observed[start - 1] if start else observed[stop]
            days[start:stop] = before >= least and simulated[start:stop].mean() > model_low
        return days

    low = _FLOWING * np.median(wet)
    never_low = np.quantile(wet, 0.01) > low / 2
    if never_low:
        return falling_from(0)
    sudden = falling_from(low)
    dries_up = sudden.sum() < zero.sum() / 2
    if dries_up or monthly:  # a recession can be over within a day in such a river, and within a month in any
        return falling_from(wet.mean())
    return sudden


def _is_coarse(wet: Floats) -> bool:
    """Whether a gauge rounds to so few steps that 0 is just one of them."""
    steps = np.unique(wet)
    if len(steps) < 2:
        return False
    least_is_one_step = np.isclose(steps[1], 2 * steps[0])
    usual_flow_is_a_few_steps = np.median(wet) <= steps[0] / _FLOWING
    return bool(least_is_one_step and usual_flow_is_a_few_steps)


def spin_up(pairs: Pairs) -> list[str]:
    """A run whose first weeks have far more or less water than it ever has again, and than the gauges saw."""
    blocks = len(pairs.simulated) // _BLOCK_DAYS
    later = min(blocks // 2, 365 // _BLOCK_DAYS)  # the first block that counts as spun up
    if blocks - later < _LATER_BLOCKS:
        return []
    simulated = _block_means(pairs.simulated, blocks)
    observed = _block_means(np.where(pairs.observed > 0, pairs.observed, np.nan), blocks)  # zeros may be an outage
    flow = mean_flow(pairs.simulated.T)
    found, ends = [], []
    for number in np.flatnonzero(flow > 0):
        end, excess = _spin_up_at(simulated[:, number], observed[:, number], later)
        share = excess / (blocks * flow[number] - excess)
        if abs(share) >= NOTABLE:
            found.append((flow[number], f"gauge {pairs.matches[number].gauge.id} ({100 * share:+.0f} % of its volume)"))
            ends.append(end)
    if sum(water for water, _ in found) <= _WIDESPREAD * flow[flow > 0].sum():
        return []
    days = max(ends) * _BLOCK_DAYS
    start = Day(pairs.time.day_keys[min(_TAIL * days, len(pairs.time) // 2)])
    return [
        f"{_largest_first(found)}: in its first {days} days the run is unlike any later time, as in a spin-up, and "
        f"the factors make up for that in all years. Set fit.start: {start}, or later."
    ]


def _block_means(series: Floats, blocks: int) -> Floats:
    """(block, gauge); NaN for a block without values."""
    days = series[: blocks * _BLOCK_DAYS].reshape(blocks, _BLOCK_DAYS, -1)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return np.asarray(np.nanmean(days, axis=1))


def _spin_up_at(simulated: Floats, observed: Floats, later: int) -> tuple[int, float]:
    """How many blocks a spin-up lasts at one gauge, and their sum of m3/s beyond the usual. Both 0 without one.

    The gauge tells a flood from a spin-up. Where it starts later than the run, the run is compared with itself.
    """
    if np.isnan(observed[0]) or np.count_nonzero(~np.isnan(observed[later:])) < _LATER_BLOCKS:
        observed = np.ones(len(observed))
    expected = observed + _FLOOR * np.nanmean(observed)
    if not np.nanmean(expected) > 0:
        return 0, 0.0
    ratios = (np.maximum(simulated, 0) + _FLOOR * abs(np.nanmean(simulated))) / expected
    usual = ratios[later:][~np.isnan(ratios[later:])]
    if len(usual) < _LATER_BLOCKS or not (ratios[0] > _OUTLYING * usual.max() or ratios[0] < usual.min() / _OUTLYING):
        return 0, 0.0
    least, middle, most = np.quantile(usual, [0.05, 0.5, 0.95])
    unsettled = (ratios > (1 + _SETTLED) * most) | (ratios < (1 - _SETTLED) * least)
    end = int(np.argmin(unsettled))
    return end, float((ratios[:end] - middle) @ expected[:end])


def _largest_first(found: list[tuple[float, str]]) -> str:
    """From the water at stake and a text for each finding."""
    return first_few([text for _, text in sorted(found, reverse=True)])
