"""How much water a site's factors give, and scaling them to give another amount.

A site's *volume ratio* is its corrected over its raw mean flow. Every rule is linear in its factors, so multiplying
them all by one number multiplies the ratio by that number and keeps the shape of the correction.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Bools, Floats
from .correction import Correction, Flows, Time, dates_of
from .methods.interface import Parameters, at_sites
from .recipe import Recipe
from .samples import ratio, row_blocks

# How far a volume ratio may lie beyond those of the factors' source. On 251 real gauges, transferred factors
# went at most 1.08 times beyond them with three_quantile, and 1.44 times with quantile_mapping.
BOUND = 1.5
_SECANT_ROUNDS = 6
_CLOSE_ENOUGH = 1e-6  # of the wanted volume

Ratios = dict[str, Floats]  # volume ratios (site,) by the name of the method


def served_by(recipe: Recipe) -> dict[str, Recipe]:
    """By method, what a factor file of ``recipe`` can be used as: the recipe itself, and HD's two methods."""
    recipes = {recipe.method: recipe}
    for method in ("three_quantile", "mean"):
        settings = replace(recipe.correction, method=method, timing=False, keep_change=False)
        recipes.setdefault(method, replace(recipe, correction=settings))
    return recipes


def mean_flows(corrections: Sequence[Correction], simulated: Flows, time: Time) -> Floats:
    """The mean of ``simulated`` (time, site), and its mean after each of ``corrections``, (1 + correction, site).

    The corrections have no state. Negative flow counts as none, and a site without values gets 0.
    """
    dates = None
    if any(correction.needs_time for correction in corrections):
        dates = np.array(dates_of(time, len(simulated)))
    sums = np.zeros((1 + len(corrections), simulated.shape[1]))
    counts = np.zeros(simulated.shape[1])
    for rows in row_blocks(simulated):
        raw = np.array(simulated[rows], np.float64, order="C")
        known = np.isfinite(raw)
        raw[~known] = 0
        counts += np.count_nonzero(known, axis=0)
        sums[0] += np.maximum(raw, 0).sum(axis=0)
        for total, correction in zip(sums[1:], corrections, strict=True):
            corrected = correction.apply(raw, None if dates is None else dates[rows])
            total += np.fmax(corrected, 0, out=corrected).sum(axis=0)
    return sums / np.maximum(counts, 1)


class Volumes:
    """The mean flows that ``parameters`` give on ``simulated`` (time, site), by each method that they serve.

    `bound` and `meet` replace the factors in ``parameters``, and keep the means up to date.
    """

    def __init__(self, parameters: Parameters, simulated: Flows, time: Time, recipe: Recipe) -> None:
        self.parameters = parameters
        self.recipes = served_by(recipe)
        self.method = recipe.method  # the fitted one
        self._limits = recipe.options.factor_limits
        self._simulated = simulated
        self._time = time
        # What the method mean gives is known without a pass through the series.
        passed = [method for method in self.recipes if method == recipe.method or method != "mean"]
        self.raw, *means = mean_flows([self._rule(method, parameters) for method in passed], simulated, time)
        self._corrected = dict(zip(passed, means, strict=True))
        self._corrected.setdefault("mean", self.raw * parameters["Factor_Mean"])

    @property
    def ratios(self) -> Ratios:
        """NaN at a site without water."""
        return {method: ratio(corrected, self.raw) for method, corrected in self._corrected.items()}

    @property
    def means(self) -> Parameters:
        """The means that a state starts from."""
        return {"Mean_Raw": self.raw, "Mean_Corrected": self._corrected[self.method]}

    def bound(self, method: str, least: Floats, most: Floats, usual: Floats) -> Bools:
        """Give the one factor ``usual`` to the sites whose ratio is far beyond ``least`` and ``most``, and mark them.

        Merely scaling their factors would keep the shape that caused it, such as low flow that is lifted above the
        floods. No change at all is always within the bound. A site whose bounds are NaN stays as it is.
        """
        found = self.ratios[method]
        beyond = (found < np.minimum(least, 1) / BOUND) | (found > np.maximum(most, 1) * BOUND)
        self._flatten(method, beyond, usual)
        return np.asarray(beyond)

    def meet(self, method: str, wanted: Floats) -> None:
        """Scale the factors to the ratios ``wanted`` (site,), as far as the user's limits allow. NaN asks nothing."""
        limits = self._limits
        asked = ~np.isnan(wanted)
        scale = ratio(wanted * self.raw, self._corrected[method])
        self._flatten(method, asked & np.isnan(scale), np.clip(wanted, *(limits or (0, np.inf))))
        scale = np.nan_to_num(scale, nan=1.0)
        for name in self._factor_names(method):
            self.parameters[name] = self.parameters[name] * scale
        self._corrected[method] = self._corrected[method] * scale
        if limits:
            self._meet_within(method, wanted, asked, limits)

    def _meet_within(self, method: str, wanted: Floats, asked: Bools, limits: tuple[float, float]) -> None:
        """Cut the factors to the ``limits``, and let a site's other factors make up for the water."""
        names = self._factor_names(method)
        table = np.vstack([self.parameters[name].reshape(-1, len(asked)) for name in names])
        cut = asked & ((table < limits[0]) | (table > limits[1])).any(axis=0)
        if not cut.any():
            return
        parameters = at_sites(self.parameters, cut)
        simulated = self._simulated[:, cut]

        def limited(factors: Parameters) -> Parameters:
            return {name: np.clip(values, *limits) for name, values in factors.items()}

        def mean_flow(factors: Parameters) -> Floats:
            rule = self._rule(method, parameters | limited(factors))
            return np.asarray(mean_flows([rule], simulated, self._time)[1])

        factors = scaled_to({name: parameters[name] for name in names}, mean_flow, (wanted * self.raw)[cut])
        for name, values in limited(factors).items():
            self.parameters[name][..., cut] = values
        self._corrected[method][cut] = mean_flow(factors)

    def _flatten(self, method: str, sites: Bools, factor: Floats) -> None:
        """Give ``sites`` one ``factor`` (site,) for all flows and seasons."""
        if not sites.any():
            return
        for name in self._factor_names(method):
            self.parameters[name] = np.where(sites, factor, self.parameters[name])
        self._corrected[method] = np.where(sites, factor * self.raw, self._corrected[method])

    def _factor_names(self, method: str) -> list[str]:
        return [name for name in self.recipes[method].kind.stored if name.startswith("Factor")]

    def _rule(self, method: str, parameters: Parameters) -> Correction:
        recipe = self.recipes[method]
        return recipe.kind.rule(parameters, recipe.correction)


def scaled_to(factors: Parameters, mean_flow: Callable[[Parameters], Floats], wanted: Floats) -> Parameters:
    """``factors`` times the number (site,) for which ``mean_flow`` gives the ``wanted`` one. NaN stays NaN.

    It is found by secants, for a ``mean_flow`` that is not linear because it cuts the factors or holds some fixed.
    """

    def times(scale: Floats) -> Parameters:
        return {name: values * scale for name, values in factors.items()}

    last_scale = np.zeros(len(wanted))
    last_found = mean_flow(times(last_scale))
    scale = np.ones(len(wanted))
    for _ in range(_SECANT_ROUNDS):
        found = mean_flow(times(scale))
        moving = (np.abs(found - wanted) > _CLOSE_ENOUGH * wanted) & (found != last_found)
        if not moving.any():
            break
        step = np.zeros_like(scale)
        np.divide((wanted - found) * (scale - last_scale), found - last_found, out=step, where=moving)
        last_scale, last_found = scale, found
        scale = np.maximum(scale + step, 0)
    return times(scale)
