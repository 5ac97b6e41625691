"""Keeping the volume of records in which many days have the same flow (ties), as in a river that dries up.

Percentiles of such a record coincide, so its ranges do not hold the shares of days that the methods count on, and
no factor gives water on a day that the model has none.
"""

import numpy as np

from ..arrays import Bools, Floats
from .correction import Time
from .methods.interface import DailyFlow, Method, Parameters, at_sites
from .recipe import Recipe
from .samples import Samples, ratio
from .volume import scaled_to

MANY_TIES = 0.25  # of the days
SOME_TIES = 0.1  # with these, the river is an ordinary one unless it misses its volume by far
TRICKLE = 1e-3  # of the mean: less counts as dry


def keep_volume(
    method: Method,
    factors: Parameters,
    levels: Parameters,
    simulated: DailyFlow,
    observed: DailyFlow,
    time: Time,
    recipe: Recipe,
) -> Bools:
    """Refit the method's own ``factors`` in place at sites with ties where they miss the volume, and mark those.

    ``levels`` are those that the factors will be used with. The new factors must not be cut to the method's lower
    limit: a gauge that is mostly dry needs smaller ones.
    """
    tolerance = method.volume_slack * _leeway(simulated.samples, observed.samples)
    tied = np.isfinite(tolerance) & (simulated.samples.mean() > 0)
    refitted = np.zeros_like(tied)
    if not tied.any():
        return refitted

    # From here on, arrays are of the sites with ties alone.
    simulated, observed = simulated.at(tied), observed.at(tied)
    given, levels = at_sites(factors, tied), at_sites(levels, tied)
    flow = np.ascontiguousarray(simulated.flow.T)
    wanted = observed.samples.mean()
    least, most = method.limits
    if recipe.options.factor_limits:  # they apply afterwards, in place of the method's
        least, most = 0, np.inf

    def mean_flow(own: Parameters, least: float = 0) -> Floats:
        usable = {name: np.clip(np.nan_to_num(values, nan=1.0), least, most) for name, values in own.items()}
        corrected = method.rule(usable | levels, recipe.correction).apply(flow, time)
        return np.asarray(np.nanmean(corrected, axis=0))

    def misses(found: Floats) -> Bools:
        return np.asarray(np.abs(found - wanted) > tolerance[tied] * wanted)

    own = {name: given[name] for name in method.stored if name in given}
    wrong = misses(mean_flow(own, least))
    if not wrong.any():
        return refitted
    refitted[tied] = wrong
    own |= method.refit_tied(simulated, observed, recipe.options, given)
    own = scaled_to(own, mean_flow, wanted)
    still_wrong = misses(mean_flow(own))
    ratio_of_means = ratio(wanted, simulated.samples.mean())
    for name, values in own.items():
        factors[name][..., refitted] = np.where(still_wrong, ratio_of_means, values)[..., wrong]
    return refitted


def _leeway(simulated: Samples, observed: Samples) -> Floats:
    """How many times a method's `volume_slack` each site may miss before it is refitted, (site,)."""
    many = _has_ties(simulated, MANY_TIES) | _has_ties(observed, MANY_TIES)
    some = _has_ties(simulated, SOME_TIES) | _has_ties(observed, SOME_TIES)
    return np.select([many, some], [1, 2], np.inf)


def _has_ties(samples: Samples, share: float) -> Bools:
    """Whether at least ``share`` of a site's values, and two, are dry or equal, (site,)."""
    needed = np.maximum(np.ceil(share * samples.counts).astype(np.int64), 2)
    dry = np.count_nonzero(samples.values <= TRICKLE * samples.mean()[:, None], axis=1) >= needed
    # Among sorted values, n are equal if one equals that n - 1 places on.
    spans = (needed - 1).tolist()
    equal = [(row[span:] == row[:-span]).any() for row, span in zip(samples.values, spans, strict=True)]
    return np.asarray(dry | equal)
