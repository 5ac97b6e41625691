"""What a correction method consists of. Each has a module of its name, whose ``METHOD`` is a `Method`.

Parameters are arrays whose last axis is the site. They go by their names in a factor file, which start with their kind:

============  ====  ==========================================  ===========================
name          unit  is                                          transferred to other rivers
============  ====  ==========================================  ===========================
``Factor_*``  1     what the flow is multiplied by              yes
``Perc_*``    m3/s  a percentile of the site's simulated flow   no
``Timing_*``  1     a weight of the store, see `state`          yes
``Mean_*``    m3/s  the site's mean flow, see `state`           no
============  ====  ==========================================  ===========================
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...config.correction import CorrectionSettings
from ...config.fit import FitOptions
from ..correction import Correction, Flows
from ..samples import Samples

Parameters = dict[str, Floats]


@dataclass(frozen=True)
class StoredParameter:
    """How a parameter stands in the factor file. Without ``axes`` it is a field on the river grid, as HD's own are."""

    long_name: str
    axes: dict[str, int | None] | None = None  # the lengths of those before the mouth; None allows any from 2 on


@dataclass(frozen=True, eq=False)
class DailyFlow:
    """Daily flow (site, time) in m3/s, NaN where missing."""

    flow: Flows
    day_months: Floats | None  # each day's `month_position`, (time,), if the method needs the time
    own_weather: bool = False  # whether its days are not the gauges' days

    @property
    def months(self) -> Floats:
        """``day_months``, for a method that has declared that it `Method.needs_time`."""
        assert self.day_months is not None
        return self.day_months

    @cached_property
    def samples(self) -> Samples:
        """Each site's values in ascending order, for percentiles and means."""
        return Samples(self.flow)

    @cached_property
    def known(self) -> Bools:
        """Where there is a value, (site, time)."""
        return np.asarray(~np.isnan(self.flow))

    def on(self, days: Bools) -> DailyFlow:
        """The part on ``days`` (time,)."""
        return replace(self, flow=self.flow[:, days], day_months=self.months[days])

    def at(self, sites: Bools) -> DailyFlow:
        """The part at ``sites`` (site,)."""
        return replace(self, flow=self.flow[sites])


class Method(ABC):
    """How a method is fitted, stored and applied.

    A fit calls `levels` for every site, and `fit` for those with a gauge. A run calls `rule` once, with what the factor
    file holds.

    Attributes
    ----------
    stored
        The parameters that `rule` needs. As in HD, a site is corrected if the first of them is given.
    needs_time
        Whether the factors change through the year.
    limits
        The least and the greatest factor, unless the user sets others.
    volume_slack
        The share of the volume that the method may miss on an ordinary river. A record with many equal days that
        misses more is refitted.
    fades
        Whether a donor's weight fades to nothing at the edge of the radius.
    parts
        The names of the correction's parts, if the fit uses only a share of each.
    """

    stored: ClassVar[dict[str, StoredParameter]]
    needs_time: ClassVar[bool] = False
    limits: ClassVar[tuple[float, float]] = (0.0, float("inf"))
    volume_slack: ClassVar[float] = 0.03
    fades: ClassVar[bool] = False
    parts: ClassVar[tuple[str, ...]] = ()

    def levels(self, simulated: DailyFlow, options: FitOptions) -> Parameters:
        """The method's ``Perc_*``: the flows at which its factors hold or change."""
        return {}

    @abstractmethod
    def fit(self, simulated: DailyFlow, observed: DailyFlow, options: FitOptions, plain: Parameters) -> Parameters:
        """Fit the method's factors, for each site on its own.

        Parameters
        ----------
        simulated, observed
            Both lack the same days.
        plain
            HD's four factors, which every file holds.

        Returns
        -------
        Parameters
            The method's ``Factor_*``, with NaN where the record gives none, and a share (site,) under the name of each
            of its `parts`. Any of HD's four factors in it replace those in ``plain``.
        """

    def refit_tied(
        self, simulated: DailyFlow, observed: DailyFlow, options: FitOptions, plain: Parameters
    ) -> Parameters:
        """As `fit`, for records with many equal days; empty if the method has no better way for those.

        `tied.keep_volume` then scales the factors.
        """
        return {}

    @abstractmethod
    def rule(self, parameters: Parameters, settings: CorrectionSettings) -> Correction:
        """The correction that applies the `stored` parameters."""


def stack(parameters: Parameters, names: tuple[str, ...]) -> Floats:
    """Several parameters as (name, site)."""
    return np.array([parameters[name] for name in names])


def at_sites(parameters: Parameters, sites: Bools | Ints | slice) -> Parameters:
    """The parameters of some sites, given by a mask, by numbers from 0 or by a slice."""
    return {name: values[..., sites] for name, values in parameters.items()}


def is_flow(name: str) -> bool:
    """Whether a parameter is in m3/s."""
    return name.startswith(("Perc", "Mean"))


def rescaled(parameters: Parameters, sites: Ints, scale: Floats) -> Parameters:
    """The parameters of ``sites``, from 0, for places that carry ``scale`` (site,) times as much water."""
    taken = at_sites(parameters, sites)
    flows = {name: values * scale for name, values in taken.items() if is_flow(name)}
    return taken | flows
