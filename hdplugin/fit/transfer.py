"""Transferring factors from gauged sites, the donors, to sites without a gauge."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Bools, Floats, Ints
from ..correction.correction import Flows, Time
from ..correction.flags import Flag
from ..correction.methods.interface import Parameters
from ..correction.recipe import Recipe
from ..correction.volume import Ratios, Volumes
from ..sphere import arc_km, unit_vectors

NO_DONOR = -1
_SAME_PLACE_KM = 1e-6


@dataclass(frozen=True, eq=False)
class Donors:
    """Who gives each site its factors. Each array is (site, donor), the nearest donor first."""

    index: Ints  # among the gauged sites, from 0, or `NO_DONOR`
    distance_km: Floats  # NaN where there is none
    weight: Floats  # what a site's weights lack to 1 goes to no correction

    @property
    def any(self) -> Bools:
        """Whether a site has a donor, (site,)."""
        return self.index[:, 0] != NO_DONOR

    def where(self, sites: Bools, others: Donors) -> Donors:
        """These donors at ``sites`` (site,), and ``others`` at the rest."""
        chosen = sites[:, None]
        return Donors(
            np.where(chosen, self.index, others.index),
            np.where(chosen, self.distance_km, others.distance_km),
            np.where(chosen, self.weight, others.weight),
        )

    def blend(self, values: Floats, neutral: float) -> Floats:
        """The weighted mean (..., site) of the gauged sites' ``values`` (..., gauged)."""
        total = neutral * np.maximum(1 - self.weight.sum(axis=1), 0)
        for index, weight in zip(self.index.T, self.weight.T, strict=True):
            total = total + values[..., index] * weight
        return total

    def transfer(self, factors: Parameters) -> Parameters:
        """Factors and timing weights (..., gauged) as (..., site)."""
        return {
            name: self.blend(values, neutral=1.0 if name.startswith("Factor") else 0.0)
            for name, values in factors.items()
        }

    def extremes(self, ratios: Floats) -> tuple[Floats, Floats]:
        """The least and the greatest of the ``ratios`` (gauged,) of each site's donors; NaN without a donor."""
        theirs = np.append(ratios, np.nan)[self.index]
        return np.fmin.reduce(theirs, axis=1), np.fmax.reduce(theirs, axis=1)


@dataclass(frozen=True, eq=False)
class Transferred:
    """The parameters of sites that have taken their factors from donors."""

    volumes: Volumes  # holds the parameters, and can scale them further
    flags: Ints  # (site,), `Flag.BOUNDED` and `Flag.KRIGED`
    prevented: Floats  # (site,), the volume ratio that the bound prevented under the fitted method; else NaN

    @property
    def parameters(self) -> Parameters:
        return self.volumes.parameters | self.volumes.means


def settle_volumes(
    parameters: Parameters,
    simulated: Flows,
    time: Time,
    recipe: Recipe,
    donors: Donors,
    donor_ratios: Ratios,
    kriged: Floats | None,
) -> Transferred:
    """Bound what the transferred factors in ``parameters`` do to the volume of ``simulated`` (time, site).

    ``donor_ratios`` are the gauged sites' own volume ratios. ``kriged`` (site,) are ratios that the factors are then
    scaled to, with NaN for a site that keeps its own.
    """
    volumes = Volumes(parameters, simulated, time, recipe)
    flags = np.zeros(simulated.shape[1], dtype=np.int64)
    unbounded = volumes.ratios[recipe.method]
    bounded = {}
    for method, ratios in donor_ratios.items():
        ratios = np.nan_to_num(ratios, nan=1.0)
        bounded[method] = volumes.bound(method, *donors.extremes(ratios), usual=donors.blend(ratios, neutral=1.0))
        flags[bounded[method]] |= Flag.BOUNDED
        if kriged is not None:
            volumes.meet(method, kriged)
            flags[~np.isnan(kriged)] |= Flag.KRIGED
    return Transferred(volumes, flags, prevented=np.where(bounded[recipe.method], unbounded, np.nan))


def find_donors(
    sites: tuple[Floats, Floats], gauged: tuple[Floats, Floats], recipe: Recipe, barred: Ints | None = None
) -> Donors:
    """Weigh the nearest of ``gauged`` for ``sites``, both as longitudes and latitudes, by inverse distance.

    ``barred`` (site,) is a donor that a site may not use. A site without a position neither gives nor takes.
    """
    options = recipe.options
    radius = options.transfer_radius_km
    points, gauged_points = unit_vectors(*sites), unit_vectors(*gauged)
    placed = np.isfinite(points[:, :1])
    usable = np.flatnonzero(np.isfinite(gauged_points).all(axis=1))

    ranks = range(1, options.donors + 2)  # one more than needed, in case one is barred
    chords, found = cKDTree(gauged_points[usable]).query(np.nan_to_num(points), ranks)
    index = np.append(usable, NO_DONOR)[found]
    distance = arc_km(chords)
    valid = (index != NO_DONOR) & placed & (distance <= radius) & (radius > 0)
    if barred is not None:
        valid &= index != barred[:, None]
    valid_first = np.argsort(~valid, axis=1, kind="stable")[:, : options.donors]
    index, distance, valid = (np.take_along_axis(each, valid_first, axis=1) for each in (index, distance, valid))

    weight = np.where(valid, np.maximum(distance, _SAME_PLACE_KM) ** -options.distance_power, 0)
    weight /= np.where(valid[:, :1], weight.sum(axis=1, keepdims=True), 1)
    if recipe.kind.fades and radius > 0:
        weight *= 1 - (np.where(valid, distance, 0) / radius) ** 2
    return Donors(np.where(valid, index, NO_DONOR), np.where(valid, distance, np.nan), weight)
