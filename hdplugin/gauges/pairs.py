"""Observed and simulated series on the same days."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Bools, Floats, Ints, positions
from ..correction.samples import Samples
from ..errors import HdPluginError
from ..files.dates import TimeAxis
from ..rivers.network.river_network import RiverNetwork
from .gauge import Gauge
from .matching import Match, Rejection


@dataclass(frozen=True, eq=False)
class Pairs:
    """Daily series in m3/s, NaN where missing. The gauges are those of ``matches``, nested ones included."""

    path: Path  # of the configuration
    network: RiverNetwork
    time: TimeAxis  # noon of each day, in the run's calendar
    matches: list[Match]
    rejected: list[Rejection]
    simulated: Floats  # (day, gauge), in the gauge's cell
    observed: Floats  # (day, gauge)
    inflow: Floats  # (gauge,), the mean simulated flow with which its river reaches the mouth
    outflow: Floats  # (gauge,), the same in the last cell of its course
    at_mouths: Any  # float32 (day, mouth), or None
    notes: list[str]  # how the run was read, to be printed
    covered: Bools  # (mouth,), whether it lies within the window of the discharge


def on_days(gauge: Gauge, days: Ints) -> Floats:
    """The gauge's discharge on ``days`` (YYYYMMDD), NaN where it has none. So equal dates pair, in any calendar."""
    return np.append(gauge.discharge, np.nan)[positions(gauge.days, days)]


def mean_flow(series: Any) -> Floats:
    """The mean of each row of (site, day) without its NaNs; NaN if there is nothing else."""
    return Samples(series).mean()


def require_gauges(path: Path, count: int, rejected: list[Rejection]) -> None:
    """Stop with the reasons if no gauge is left. ``path`` is the configuration."""
    if count == 0:
        reasons = "".join(f"\n  {rejection}" for rejection in rejected)
        raise HdPluginError(f"{path}: no gauge can be used. Mend these, or widen the limits in fit:{reasons}")
