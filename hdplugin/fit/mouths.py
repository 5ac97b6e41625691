"""From factors at gauges to parameters at every mouth."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints, positions
from ..correction.change import change_of_mean
from ..correction.correction import Correction
from ..correction.fit import fit_sites, paired_days
from ..correction.flags import MINOR_SHARE, Flag
from ..correction.methods.interface import Parameters, stack
from ..correction.methods.three_quantile import RANGES, THRESHOLDS, ThreeQuantileCorrection
from ..correction.parameters import fit_levels, fit_means
from ..correction.recipe import Recipe
from ..correction.samples import ratio
from ..gauges.matching import Match, Rejection, most_downstream
from ..gauges.pairs import Pairs, mean_flow, require_gauges
from .transfer import Donors, find_donors


@dataclass(frozen=True, eq=False)
class MouthFit:
    """Mouths are the network's, in its order. Gauges are those that were used."""

    recipe: Recipe
    parameters: Parameters  # (..., mouth); NaN at a mouth where the run has no value
    flags: Ints  # (mouth,); a mouth also has the flags of its gauges or donors
    donors: Donors  # ``index`` counts all mouths; a gauged mouth has no donors
    gauges: list[Match]
    gauge_parameters: Parameters  # (..., gauge)
    gauge_flags: Ints
    gauge_shares: Parameters  # (gauge,) for each of the method's parts
    gauge_days: Ints
    gauge_volume_error: Floats  # corrected over observed volume on the paired days, less 1; NaN if none was observed
    gauge_change: Floats  # `change_of_mean`
    gauge_weight: Floats  # each gauge's share in its mouth's factors
    rejected: list[Rejection]  # all other gauges
    notes: list[str]  # on how the run was read

    def correction(self) -> Correction:
        """For series (time, mouth)."""
        return self.recipe.build(self.parameters)


def fit_mouths(pairs: Pairs, recipe: Recipe) -> MouthFit:
    """Fit each river's most downstream gauges, and lend their factors. ``pairs`` must have the series at mouths."""
    network, dates = pairs.network, pairs.time.dates()
    days = np.count_nonzero(~np.isnan(pairs.simulated + pairs.observed), axis=0)
    chosen, passed_over = most_downstream(pairs.matches, days)
    gauges = [pairs.matches[number] for number in chosen]
    require_gauges(pairs.path, len(gauges), pairs.rejected + passed_over)
    simulated, observed = pairs.simulated[:, chosen], pairs.observed[:, chosen]
    fitted = fit_sites(simulated, observed, dates, recipe, whole_run=True)

    gauged, mouth_of = np.unique(positions(network.mouths, np.array([g.mouth for g in gauges])), return_inverse=True)
    river_of = np.unique([gauge.inflow for gauge in gauges], return_inverse=True)[1]
    flow = mean_flow(simulated.T)
    weight = _shares(_shares(flow, river_of) * pairs.inflow[chosen], mouth_of)
    own = {name: _sum(values * weight, mouth_of) for name, values in fitted._factors.items()}
    minor = np.bincount(mouth_of, flow) < MINOR_SHARE * mean_flow(pairs.at_mouths.T[gauged])
    gauge_flags = fitted._flags | minor[mouth_of] * Flag.MINOR_GAUGE
    own_flags = np.zeros(len(gauged), dtype=np.int64)
    np.bitwise_or.at(own_flags, mouth_of, gauge_flags)

    lon, lat = network.position(network.mouths)
    lenders = (lon[gauged], lat[gauged])
    lon[gauged] = np.nan  # they borrow nothing
    donors = find_donors((lon, lat), lenders, recipe)
    factors = donors.lend(own)
    for name, values in factors.items():
        values[..., gauged] = own[name]
    flags = np.bitwise_or.reduce(np.append(own_flags, 0)[donors.index], axis=1)
    flags |= np.where(donors.index[:, 0] >= 0, Flag.TRANSFERRED, Flag.NO_DONOR)
    flags[gauged] = own_flags | Flag.GAUGED

    parameters = factors | fit_levels(pairs.at_mouths.T, recipe.months(dates, len(dates)), recipe)
    parameters |= fit_means(parameters, pairs.at_mouths, dates, recipe)
    as_in_hd = ThreeQuantileCorrection.from_rows(stack(parameters, RANGES), stack(parameters, THRESHOLDS), 0.05)
    flags[as_in_hd.falls()] |= Flag.CURVE_FALLS
    unknown = np.isnan(parameters["Perc_Low"])
    flags[unknown] = Flag.NO_FLOW_DATA
    for values in parameters.values():
        values[..., unknown] = np.nan
    return MouthFit(
        recipe=recipe,
        parameters=parameters,
        flags=flags,
        donors=Donors(np.append(gauged, -1)[donors.index], donors.distance_km, donors.weight),
        gauges=gauges,
        gauge_parameters=fitted._factors,
        gauge_flags=gauge_flags,
        gauge_shares=fitted._shares,
        gauge_days=days[chosen],
        gauge_volume_error=_volume_error(fitted._correction.apply(simulated, dates), observed),
        gauge_change=change_of_mean(fitted._correction, simulated, dates),
        gauge_weight=weight,
        rejected=pairs.rejected + passed_over,
        notes=pairs.notes,
    )


def _volume_error(corrected: Floats, observed: Floats) -> Floats:
    paired = paired_days(corrected, observed)
    return ratio(corrected.sum(axis=0, where=paired), observed.sum(axis=0, where=paired)) - 1


def _shares(amounts: Floats, groups: Ints) -> Floats:
    """Each amount over its group's sum; equal shares in a group that has an unknown amount, or nothing."""
    amounts = np.maximum(amounts, 0)
    amounts = np.where(np.bincount(groups, amounts)[groups] > 0, amounts, 1.0)
    return amounts / np.bincount(groups, amounts)[groups]


def _sum(values: Floats, groups: Ints) -> Floats:
    return np.apply_along_axis(lambda row: np.bincount(groups, row), -1, values)
