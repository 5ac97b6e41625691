"""Observed and simulated series on the same days."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np

from ..arrays import Bools, Floats, Ints, positions
from ..correction.correction import DateArray, Flows
from ..correction.monthly_gauges import whole_months
from ..correction.samples import Samples
from ..errors import HdPluginError
from ..files.dates import TimeAxis
from ..rivers.network.river_network import RiverNetwork
from .gauge import Gauge
from .matching import Match, Rejection, rejection_lines


@dataclass(frozen=True, eq=False)
class Pairs:
    """Daily series in m3/s, NaN where missing. The gauges are those of ``matches``, nested ones included."""

    path: Path  # of the configuration
    network: RiverNetwork
    time: TimeAxis  # noon of each day, in the run's calendar
    matches: list[Match]
    rejected: list[Rejection]
    simulated: Floats  # (day, gauge), in the gauge's cell
    observed: Floats  # (day, gauge); a monthly gauge has the month's mean on each of its days
    inflow: Floats  # (gauge,), the mean simulated flow with which its river reaches the mouth
    outflow: Floats  # (gauge,), the same in the last cell of its course
    keep_local: Bools  # (gauge,), whether fit.keep_local names it
    at_mouths: Flows  # float32 (day, mouth); without columns if they were not asked for
    notes: list[str]  # how the run was read, to be printed
    covered: Bools  # (mouth,), whether it lies within the window of the discharge

    @cached_property
    def dates(self) -> DateArray:
        """``time`` as cftime dates."""
        return np.asarray(self.time.dates())

    @property
    def monthly(self) -> Bools:
        """Whether each gauge gives only monthly means."""
        return np.array([match.gauge.monthly for match in self.matches], dtype=bool)

    @property
    def days(self) -> Ints:
        """How many days each gauge has in common with the run."""
        return np.asarray(np.count_nonzero(~np.isnan(self.simulated + self.observed), axis=0))

    def of(self, gauges: list[int], rejected: list[Rejection]) -> Self:
        """The pairs of some ``gauges``, from 0. ``rejected`` says why the others are left out."""
        return replace(
            self,
            matches=[self.matches[number] for number in gauges],
            rejected=self.rejected + rejected,
            simulated=self.simulated[:, gauges],
            observed=self.observed[:, gauges],
            inflow=self.inflow[gauges],
            outflow=self.outflow[gauges],
            keep_local=self.keep_local[gauges],
        )


def on_days(gauge: Gauge, days: Ints) -> Floats:
    """The gauge's discharge on ``days`` (YYYYMMDD), NaN where it has none. So equal dates pair, in any calendar.

    A monthly gauge gives the month's mean for each of its days.
    """
    found = positions(gauge.months, days // 100) if gauge.monthly else positions(gauge.days, days)
    return np.append(gauge.discharge, np.nan)[found]


def observed_beside(simulated: Floats, gauges: list[Gauge], days: Ints) -> Floats:
    """The ``gauges`` as (day, gauge), without the monthly means of months that ``simulated`` has only in part."""
    observed = np.array([on_days(gauge, days) for gauge in gauges]).T
    return whole_months(observed, simulated, days // 100, np.array([gauge.monthly for gauge in gauges]))


def mean_flow(series: Flows) -> Floats:
    """The mean of each row of (site, day) without its NaNs; NaN if there is nothing else."""
    return Samples(series).mean()


def require_gauges(path: Path, count: int, rejected: list[Rejection]) -> None:
    """Stop with the reasons if no gauge is left. ``path`` is the configuration."""
    if count == 0:
        reasons = "\n".join(rejection_lines(rejected, prefix="  "))
        raise HdPluginError(f"{path}: no gauge can be used. Correct these, or widen the limits in fit:\n{reasons}")
