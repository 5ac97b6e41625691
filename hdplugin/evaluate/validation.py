"""Corrected series for the tests of skill.

Series are (time, site) in m3/s with NaN where missing, and ``time`` has a date per row. Each result has the same shape
and is NaN on the days that its test does not score. ``monthly`` (site,) marks gauges that give monthly means.
"""

import numpy as np

from ..arrays import Bools, Floats
from ..correction.correction import Correction, Time
from ..correction.monthly_gauges import by_month, months_of
from ..correction.recipe import Recipe
from ..correction.sites import SiteFit, fit_levels, fit_sites, paired_days
from ..correction.volume import Volumes
from ..fit.kriging import Kriging
from ..fit.transfer import Donors, find_donors, settle_volumes


def in_sample(simulated: Floats, observed: Floats, time: Time, fit: SiteFit) -> Floats:
    """The fit on all paired days, applied on those days."""
    return _applied(fit.correction, simulated, time, paired_days(simulated, observed))


def split_sample(
    simulated: Floats, observed: Floats, time: Time, recipe: Recipe, reverse: bool = False, monthly: Bools | None = None
) -> Floats:
    """Fitted on the first half of each site's paired days and applied on the rest; with ``reverse`` the other way."""
    paired = paired_days(simulated, observed)
    count = np.where(paired, np.cumsum(paired, axis=0), np.nan)
    if monthly is not None and monthly.any():  # a month goes whole into one half
        count = by_month(count, months_of(time, len(count)), monthly)
    first_half = count <= paired.sum(axis=0) // 2
    fitted = ~first_half if reverse else first_half
    return held_out(simulated, observed, time, recipe, paired & fitted, paired & ~fitted, monthly)


def held_out(
    simulated: Floats,
    observed: Floats,
    time: Time,
    recipe: Recipe,
    fitted: Bools,
    scored: Bools,
    monthly: Bools | None = None,
) -> Floats:
    """Fitted on the days ``fitted`` and applied on the days ``scored``."""
    fit = fit_sites(simulated, np.where(fitted, observed, np.nan), time, recipe, monthly)
    return _applied(fit.correction, simulated, time, scored)


class AsUngauged:
    """Corrects gauged sites as `hdplugin fit` corrects a mouth without a gauge: by the ``fit`` of other sites.

    ``fit`` is that on all paired days. A site whose position is NaN neither gives factors nor takes any, and one that
    is marked in ``keep_local`` (site,) gives none.
    """

    def __init__(
        self, simulated: Floats, observed: Floats, time: Time, fit: SiteFit, keep_local: Bools | None = None
    ) -> None:
        recipe = fit.recipe
        self._simulated = simulated
        self._time = time
        self._fit = fit
        self._paired = paired_days(simulated, observed)
        self._gives = np.asarray(self._paired.any(axis=0))
        if keep_local is not None:
            self._gives &= ~keep_local
        self._levels = fit_levels(simulated.T, recipe.months(time, len(simulated)), recipe)
        volumes = Volumes(fit.parameters, np.where(self._paired, simulated, np.nan), time, recipe)
        self._ratios = {recipe.method: volumes.ratios[recipe.method]}

    @property
    def kriges(self) -> bool:
        return self._fit.recipe.options.volume == "kriged"

    def leave_one_out(self, lon: Floats, lat: Floats) -> tuple[Floats, Donors]:
        """Each site corrected by all the others, and its donors."""
        givers = np.where(self._gives, lon, np.nan), lat
        donors = find_donors((lon, lat), givers, self._fit.recipe, barred=np.arange(len(lon)))
        kriged = self._kriging(givers).left_out(lon, lat) if self.kriges else None
        return self._corrected(donors, kriged), donors

    def by_other_half(self, lon: Floats, lat: Floats, half: Bools) -> Floats:
        """The sites in ``half`` (site,) corrected by the rest, and the rest by them."""
        donors, kriged = [], []
        for visible in (~half, half):
            givers = np.where(self._gives & visible, lon, np.nan), lat
            donors.append(find_donors((lon, lat), givers, self._fit.recipe))
            if self.kriges:
                kriged.append(self._kriging(givers).at(lon, lat))
        return self._corrected(donors[0].where(half, donors[1]), np.where(half, *kriged) if kriged else None)

    def _kriging(self, givers: tuple[Floats, Floats]) -> Kriging:
        return Kriging(*givers, self._fit.observed_ratio, self._fit.recipe.options.factor_limits)

    def _corrected(self, donors: Donors, kriged: Floats | None) -> Floats:
        recipe = self._fit.recipe
        parameters = donors.transfer(self._fit.factors) | self._levels
        settled = settle_volumes(parameters, self._simulated, self._time, recipe, donors, self._ratios, kriged)
        return _applied(recipe.build(settled.parameters), self._simulated, self._time, self._paired)


def leave_one_out(
    simulated: Floats, observed: Floats, time: Time, fit: SiteFit, lon: Floats, lat: Floats
) -> tuple[Floats, Donors]:
    """`AsUngauged.leave_one_out` in one call."""
    return AsUngauged(simulated, observed, time, fit).leave_one_out(lon, lat)


def _applied(correction: Correction, simulated: Floats, time: Time, scored: Bools) -> Floats:
    """A correction with state runs through all days, as it does in a model, also where none is scored."""
    return np.where(scored, correction.apply(simulated, time), np.nan)
