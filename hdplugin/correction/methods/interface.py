"""What a correction method consists of. Each has a module of its name, whose ``METHOD`` is a `Method`.

Parameters are arrays whose last axis is the site, by the names they have in a factor file. ``Factor_*`` have no unit
and can be transferred to other rivers. ``Perc_*`` are percentiles of a site's own simulated flow, in m3/s.
``Timing_*`` can be transferred too, and ``Mean_*`` are a site's own, in m3/s; `state` defines both.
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
    axes: dict[str, int | None] | None = None  # before the mouth; a length of None is 2 or more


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
        return Samples(self.flow)

    @cached_property
    def known(self) -> Bools:
        return np.asarray(~np.isnan(self.flow))

    def on(self, days: Bools) -> DailyFlow:
        """The part on ``days`` (time,)."""
        return replace(self, flow=self.flow[:, days], day_months=self.months[days])

    def at(self, sites: Bools) -> DailyFlow:
        """The part at ``sites`` (site,)."""
        return replace(self, flow=self.flow[sites])


class Method(ABC):
    """How a method is fitted, stored and applied."""

    # What the rule needs. As in HD, a site is corrected if the first is given.
    stored: ClassVar[dict[str, StoredParameter]]
    needs_time: ClassVar[bool] = False
    limits: ClassVar[tuple[float, float]] = (0.0, float("inf"))  # of its factors, unless the user sets others
    volume_slack: ClassVar[float] = 0.03  # the share of the volume that it may miss on any river, and so on tied ones
    fades: ClassVar[bool] = False  # whether a donor's say fades to nothing at the edge of the radius
    parts: ClassVar[tuple[str, ...]] = ()  # of the correction, if the fit uses a share of each

    def levels(self, simulated: DailyFlow, options: FitOptions) -> Parameters:
        """The method's ``Perc_*``."""
        return {}

    @abstractmethod
    def fit(self, simulated: DailyFlow, observed: DailyFlow, options: FitOptions, plain: Parameters) -> Parameters:
        """The method's ``Factor_*``, NaN for neutral, and a share (site,) under the name of each of its `parts`.

        Both series lack the same days. ``plain`` has HD's four factors, which every file holds; the result may replace
        them.
        """

    def refit_tied(
        self, simulated: DailyFlow, observed: DailyFlow, options: FitOptions, plain: Parameters
    ) -> Parameters:
        """Better ``Factor_*`` for records with many equal days, if there are any. `tied` then scales them."""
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
    return {name: values[..., sites] * (scale if is_flow(name) else 1) for name, values in parameters.items()}
