"""Keeping the volume of records in which many days have the same flow, as in a river that dries up.

Percentiles of such a record coincide, so its ranges do not hold the shares of days that the methods count on, and
no factor gives water on a day that the model has none.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Bools, Floats
from .methods.interface import DailyFlow, Method, Parameters, at_sites
from .recipe import Recipe
from .samples import Samples, ratio

TIED_SHARES = (0.1, 0.25)  # of the days. Below the second, the river is an ordinary one unless it misses by far.
TRICKLE = 1e-3  # of the mean: less counts as dry
_ROUNDS = 6


def _leeway(simulated: Samples, observed: Samples) -> Floats:
    """How many times a method's `volume_slack` each site may miss before it is mended, (site,)."""
    some, many = (_tied(simulated, share) | _tied(observed, share) for share in TIED_SHARES)
    return np.select([many, some], [1, 2], np.inf)


def _tied(samples: Samples, share: float) -> Bools:
    """Whether at least ``share`` of a site's values, and two, are dry or equal, (site,)."""
    values, span = samples.values, np.maximum(np.ceil(share * samples.counts).astype(np.int64), 2) - 1
    dry = np.count_nonzero(values <= TRICKLE * samples.mean()[:, None], axis=1) > span
    return dry | np.array([(row[step:] == row[:-step]).any() for row, step in zip(values, span.tolist(), strict=True)])


def keep_volume(
    method: Method,
    factors: Parameters,
    levels: Parameters,
    pair: tuple[DailyFlow, DailyFlow],
    time: Any,
    recipe: Recipe,
) -> Bools:
    """Change the method's own of ``factors`` in place where they miss the volume by too much. Say where.

    ``pair`` is the simulated and the observed series, and ``levels`` are those that the factors will be used with.
    Mended factors must not be cut to the method's lower limit: a gauge that is mostly dry needs smaller ones.
    """
    simulated, observed = pair
    room = _leeway(simulated.samples, observed.samples)
    mended = np.isfinite(room) & (simulated.samples.mean() > 0)
    if not mended.any():
        return mended
    sim, obs, slack = simulated.at(mended), observed.at(mended), method.volume_slack * room[mended]
    given, levels = (at_sites(each, mended) for each in (factors, levels))
    flow, wanted = np.ascontiguousarray(sim.flow.T), obs.samples.mean()
    least, most = (0, np.inf) if recipe.options.factor_limits else method.limits  # the user's apply afterwards

    def volume(own: Parameters, least: float = 0) -> Floats:
        usable = {name: np.clip(np.nan_to_num(values, nan=1.0), least, most) for name, values in own.items()}
        return np.asarray(np.nanmean(method.rule(usable | levels, recipe.correction).apply(flow, time), axis=0))

    own = {name: given[name] for name in method.stored if name in given}
    mended[mended] = wrong = np.abs(volume(own, least) - wanted) > slack * wanted
    if wrong.any():
        own = _scaled(own | method.refit_tied(sim, obs, recipe.options, given), volume, wanted)
        hopeless, plain = np.abs(volume(own) - wanted) > slack * wanted, ratio(wanted, sim.samples.mean())
        for name, values in own.items():
            factors[name][..., mended] = np.where(hopeless, plain, values)[..., wrong]
    return mended


def _scaled(factors: Parameters, volume: Callable[[Parameters], Floats], wanted: Floats) -> Parameters:
    """``factors`` times the number that gives the ``wanted`` volume, by secants. Neutral ones, NaN, stay."""

    def times(scale: Floats) -> Parameters:
        return {name: values * scale for name, values in factors.items()}

    last, scale = np.zeros(len(wanted)), np.ones(len(wanted))
    before = volume(times(last))
    for _ in range(_ROUNDS):
        found = volume(times(scale))
        if not (moving := (np.abs(found - wanted) > 1e-6 * wanted) & (found != before)).any():
            break
        step = np.divide((wanted - found) * (scale - last), found - before, out=np.zeros_like(scale), where=moving)
        last, before, scale = scale, found, np.maximum(scale + step, 0)
    return times(scale)
