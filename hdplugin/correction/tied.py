"""Keeping the volume of records in which many days have the same flow, as in a river that dries up.

Percentiles of such a record coincide, so its ranges do not hold the shares of days that the methods count on, and
no factor gives water on a day that the model has none.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Bools, Floats
from .method import Method, Parameters, Series
from .recipe import Recipe
from .samples import Samples, ratio

TIED_SHARE = 0.1  # of the days
TRICKLE = 1e-3  # of the mean: less counts as dry
_ROUNDS = 6


def tied(samples: Samples) -> Bools:
    """Whether at least `TIED_SHARE` of a site's values, and two, are dry or equal, (site,)."""
    values, span = samples.values, np.maximum(np.ceil(TIED_SHARE * samples.counts).astype(np.int64), 2) - 1
    dry = np.count_nonzero(values <= TRICKLE * samples.mean()[:, None], axis=1) > span
    return dry | np.array([(row[step:] == row[:-step]).any() for row, step in zip(values, span.tolist(), strict=True)])


def keep_volume(
    method: Method, factors: Parameters, simulated: Series, observed: Series, ties: Bools, time: Any, recipe: Recipe
) -> Bools:
    """Change the method's own of ``factors`` in place where ``ties`` make them miss the volume. Say where."""
    mended = ties & (simulated.samples.mean() > 0)
    if not mended.any():
        return mended
    sim, obs = simulated.at(mended), observed.at(mended)
    given = {name: values[..., mended] for name, values in factors.items()}
    levels, flow, wanted = method.levels(sim, recipe.options), np.ascontiguousarray(sim.flow.T), obs.samples.mean()

    def volume(own: Parameters) -> Floats:
        usable = {name: np.clip(np.nan_to_num(values, nan=1.0), *method.limits) for name, values in own.items()}
        return np.asarray(np.nanmean(method.rule(usable | levels, recipe.correction).apply(flow, time), axis=0))

    def misses(own: Parameters) -> Bools:
        return np.asarray(np.abs(volume(own) - wanted) > method.volume_slack * wanted)

    own = {name: given[name] for name in method.stored if name in given}
    mended[mended] = wrong = misses(own)
    if wrong.any():
        own = _scaled(own | method.refit_tied(sim, obs, recipe.options, given), volume, wanted)
        hopeless, plain = misses(own), ratio(wanted, sim.samples.mean())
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
