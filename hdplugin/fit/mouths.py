"""From factors at gauges to parameters at every mouth."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Bools, Floats, Ints, positions
from ..config.basins import Basin
from ..correction.change import change_of_mean
from ..correction.correction import Correction, Flows
from ..correction.flags import MINOR_SHARE, Flag
from ..correction.methods.interface import Parameters, at_sites, stack
from ..correction.methods.three_quantile import HD_SMOOTHING, RANGES, THRESHOLDS, ThreeQuantileCorrection
from ..correction.recipe import Recipe
from ..correction.sites import SiteFit, fit_levels, fit_sites, transferable
from ..correction.volume import Volumes
from ..gauges.matching import Match, Rejection, most_downstream
from ..gauges.pairs import Pairs, mean_flow, require_gauges
from .basin_match import MatchedBasin, match_basins
from .kriging import Kriging
from .transfer import NO_DONOR, Donors, Transferred, find_donors, settle_volumes


@dataclass(frozen=True, eq=False)
class GaugeFit:
    """The gauges that were used, which are each river's most downstream ones, in their own cells."""

    pairs: Pairs  # of these alone; all others are among its rejected
    fit: SiteFit
    mouth: Ints  # (gauge,), among the network's mouths, from 0
    weight: Floats  # (gauge,), its share in its mouth's factors
    flags: Ints  # (gauge,)
    corrected: Floats  # (day, gauge)
    change: Floats  # (gauge,), see `change_of_mean`

    @property
    def matches(self) -> list[Match]:
        return self.pairs.matches

    @property
    def volume_error(self) -> Floats:
        """Corrected over observed volume on the paired days, less 1; NaN if none was observed."""
        paired = np.isfinite(self.corrected) & (self.pairs.observed >= 0)
        observed = self.pairs.observed.sum(axis=0, where=paired)
        return self.corrected.sum(axis=0, where=paired) / np.where(observed > 0, observed, np.nan) - 1


@dataclass(frozen=True, eq=False)
class MouthFit:
    """Mouths are the network's, in its order."""

    recipe: Recipe
    gauges: GaugeFit
    parameters: Parameters  # (..., mouth); NaN at a mouth where the run has no value
    flags: Ints  # (mouth,); a mouth also has the flags of its gauges or donors
    donors: Donors  # ``index`` counts all mouths; a gauged mouth has no donors
    prevented: Floats  # (mouth,), the volume ratio that the bound prevented; NaN where it did not act
    basins: list[MatchedBasin]

    @property
    def rejected(self) -> list[Rejection]:
        """All gauges that were not used."""
        return self.gauges.pairs.rejected

    def correction(self) -> Correction:
        """For series (time, mouth)."""
        return self.recipe.build(self.parameters)


def fit_mouths(pairs: Pairs, recipe: Recipe, basins: dict[str, Basin] | None = None) -> MouthFit:
    """Fit each river's most downstream gauges, transfer their factors, and meet the references of ``basins``.

    ``pairs`` must have the series at the mouths.
    """
    dates = pairs.dates
    gauges = _fit_gauges(pairs, recipe)
    gauged, mouth_of = np.unique(gauges.mouth, return_inverse=True)
    levels = fit_levels(pairs.at_mouths.T, recipe.months(dates, len(dates)), recipe)
    own = _at_gauged_mouths(gauges, mouth_of, at_sites(levels, gauged), pairs.at_mouths[:, gauged])

    # A mouth without a position neither gives nor takes.
    lon, lat = pairs.network.position(pairs.network.mouths)
    stays_local = np.bincount(mouth_of, gauges.pairs.keep_local) > 0
    givers = np.where(stays_local, np.nan, lon[gauged]), lat[gauged]
    lon[gauged] = np.nan
    donors = find_donors((lon, lat), givers, recipe)
    factors = donors.transfer(transferable(own.parameters))
    for name, values in factors.items():
        values[..., gauged] = own.parameters[name]
    kriged = None
    if recipe.options.volume == "kriged":
        observed_ratios = _weighted(gauges.fit.observed_ratio, gauges.weight, mouth_of)
        kriged = Kriging(*givers, observed_ratios, recipe.options.factor_limits).at(lon, lat)
        kriged[gauged] = np.nan
    settled = settle_volumes(factors | levels, pairs.at_mouths, dates, recipe, donors, own.volumes.ratios, kriged)

    own_flags = np.zeros(len(gauged), dtype=np.int64)
    np.bitwise_or.at(own_flags, mouth_of, gauges.flags)
    flags = np.bitwise_or.reduce(np.append(own_flags, 0)[donors.index], axis=1) & ~int(Flag.BOUNDED)
    flags |= settled.flags | np.where(donors.any, Flag.TRANSFERRED, Flag.NO_DONOR)
    flags[gauged] = own_flags | own.flags | Flag.GAUGED
    prevented = settled.prevented.copy()
    prevented[gauged] = own.prevented

    unknown = np.isnan(levels["Perc_Low"])
    matched = match_basins(pairs, basins or {}, settled.volumes, gauged=flags & Flag.GAUGED > 0, known=~unknown)
    for basin in matched:
        flags[basin.scaled] |= Flag.MATCHED
    parameters = settled.parameters
    flags[_falls_in_hd(parameters)] |= Flag.CURVE_FALLS
    flags[unknown] = Flag.NO_FLOW_DATA
    for values in parameters.values():
        values[..., unknown] = np.nan
    donors = replace(donors, index=np.append(gauged, NO_DONOR)[donors.index])
    return MouthFit(recipe, gauges, parameters, flags, donors, prevented, matched)


def _fit_gauges(pairs: Pairs, recipe: Recipe) -> GaugeFit:
    chosen, passed_over = most_downstream(pairs.matches, pairs.days)
    pairs = pairs.of(chosen, passed_over)
    require_gauges(pairs.path, len(chosen), pairs.rejected)
    fit = fit_sites(pairs.simulated, pairs.observed, pairs.dates, recipe, pairs.monthly, whole_run=True)

    # Several rivers can enter one mouth, and several branches of a river can be gauged.
    mouth = positions(pairs.network.mouths, np.array([match.mouth for match in pairs.matches]))
    gauged, mouth_of = np.unique(mouth, return_inverse=True)
    _, river_of = np.unique([match.inflow for match in pairs.matches], return_inverse=True)
    flow = mean_flow(pairs.simulated.T)
    share_of_river = _shares(flow, river_of)
    weight = _shares(share_of_river * pairs.inflow, mouth_of)
    minor = np.bincount(mouth_of, flow) < MINOR_SHARE * mean_flow(pairs.at_mouths.T[gauged])
    return GaugeFit(
        pairs,
        fit,
        mouth,
        weight,
        flags=fit.flags | np.where(minor[mouth_of], Flag.MINOR_GAUGE, 0),
        corrected=fit.correction.apply(pairs.simulated, pairs.dates),
        change=change_of_mean(fit.correction, pairs.simulated, pairs.dates),
    )


def _at_gauged_mouths(gauges: GaugeFit, mouth_of: Ints, levels: Parameters, simulated: Flows) -> Transferred:
    """Each gauged mouth takes the factors of its own gauges, which may lie far upstream and see another kind of flow.

    ``mouth_of`` (gauge,) counts the gauged mouths, which are the sites of ``levels`` and ``simulated`` (day, site).
    """
    recipe, dates = gauges.fit.recipe, gauges.pairs.dates
    factors = {name: _weighted(values, gauges.weight, mouth_of) for name, values in gauges.fit.factors.items()}
    ratios = Volumes(gauges.fit.parameters, gauges.pairs.simulated, dates, recipe).ratios
    own = settle_volumes(factors | levels, simulated, dates, recipe, _as_donors(gauges, mouth_of), ratios, None)
    if recipe.options.volume == "kriged":
        for method, at_gauges in ratios.items():
            own.volumes.meet(method, _weighted(at_gauges, gauges.weight, mouth_of))
    return own


def _as_donors(gauges: GaugeFit, mouth_of: Ints) -> Donors:
    """The gauges as the donors of the gauged mouths."""
    counts = np.bincount(mouth_of)
    index = np.full((len(counts), counts.max()), NO_DONOR)
    # A mask is filled row by row, and so takes the gauges in the order of their mouths.
    index[np.arange(counts.max()) < counts[:, None]] = np.argsort(mouth_of, kind="stable")
    return Donors(index, np.full(index.shape, np.nan), np.append(gauges.weight, 0)[index])


def _falls_in_hd(parameters: Parameters) -> Bools:
    factors, thresholds = stack(parameters, RANGES), stack(parameters, THRESHOLDS)
    return ThreeQuantileCorrection.from_rows(factors, thresholds, HD_SMOOTHING).falls()


def _shares(amounts: Floats, groups: Ints) -> Floats:
    """Each amount over its group's sum; equal shares in a group that has an unknown amount, or nothing."""
    amounts = np.maximum(amounts, 0)
    amounts = np.where(np.bincount(groups, amounts)[groups] > 0, amounts, 1.0)
    return amounts / np.bincount(groups, amounts)[groups]


def _weighted(values: Floats, weight: Floats, groups: Ints) -> Floats:
    """The weighted sums (..., group) of ``values`` (..., gauge). A value without weight has no say, even if NaN."""
    parts = np.where(weight > 0, values * weight, 0)
    return np.apply_along_axis(lambda row: np.bincount(groups, row), -1, parts)
