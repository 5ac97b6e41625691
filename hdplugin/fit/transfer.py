"""Lending factors to sites without a gauge."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Floats, Ints
from ..correction.correction import Correction
from ..correction.methods.interface import Parameters
from ..correction.parameters import fit_levels, fit_means
from ..correction.recipe import Recipe
from ..correction.state import needed
from ..sphere import arc_km, unit_vectors

_SAME_PLACE_KM = 1e-6


@dataclass(frozen=True, eq=False)
class Donors:
    """Each array is (site, donor), the nearest donor first."""

    index: Ints  # among the donors, from 0; -1 where there is none
    distance_km: Floats  # NaN where there is none
    weight: Floats  # what a site's weights lack to 1 goes to no correction

    def lend(self, factors: Parameters) -> Parameters:
        """Factors and timing weights (..., donor) as (..., site)."""
        rest = np.maximum(1 - self.weight.sum(axis=1), 0)
        lent = {}
        for name, values in factors.items():
            parts = (values[..., at] * weight for at, weight in zip(self.index.T, self.weight.T, strict=True))
            lent[name] = sum(parts, rest * name.startswith("Factor"))
        return lent


def borrowed(simulated: Floats, time: Any, factors: Parameters, donors: Donors, recipe: Recipe) -> Correction:
    """The correction of sites that have only ``simulated`` (time, site) and the ``factors`` of their ``donors``."""
    parameters = donors.lend(factors) | fit_levels(simulated.T, recipe.months(time, len(simulated)), recipe)
    if needed(recipe.correction):
        parameters |= fit_means(parameters, simulated, time, recipe)
    return recipe.build(parameters)


def find_donors(
    sites: tuple[Floats, Floats], donors: tuple[Floats, Floats], recipe: Recipe, barred: Ints | None = None
) -> Donors:
    """Weigh the nearest ``donors`` for ``sites``, both as longitudes and latitudes, by inverse distance.

    ``barred`` (site,) is a donor that a site may not use, or -1. A site without a position gets no donor.
    """
    options, count = recipe.options, recipe.options.donors
    points, lenders = unit_vectors(*sites), unit_vectors(*donors)
    placed, usable = np.isfinite(points[:, :1]), np.flatnonzero(np.isfinite(lenders).all(axis=1))
    chords, found = cKDTree(lenders[usable]).query(np.nan_to_num(points), range(1, count + 2))
    index, distance = np.append(usable, -1)[found], arc_km(chords)
    valid = (index >= 0) & placed & (distance <= options.transfer_radius_km) & (options.transfer_radius_km > 0)
    if barred is not None:
        valid &= index != barred[:, None]
    order = np.argsort(~valid, axis=1, kind="stable")[:, :count]
    index, distance, valid = (np.take_along_axis(each, order, axis=1) for each in (index, distance, valid))
    weight = np.where(valid, np.maximum(distance, _SAME_PLACE_KM) ** -options.distance_power, 0)
    weight /= np.where(valid[:, :1], weight.sum(axis=1, keepdims=True), 1)
    if recipe.kind.fades:
        weight *= 1 - (np.where(valid, distance, 0) / (options.transfer_radius_km or 1)) ** 2
    return Donors(np.where(valid, index, -1), np.where(valid, distance, np.nan), weight)
