"""The series that an evaluation compares: from a run on a network, or from series at the stations."""

import contextlib
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import cftime
import numpy as np

from ..arrays import Floats, Ints
from ..config import Config
from ..config.fit import FitSettings
from ..errors import HdPluginError
from ..fit.inputs import check_ids, unusable
from ..gauges.gauge import Gauge
from ..gauges.matching import Rejection
from ..gauges.pairs import Pairs, on_days, require_gauges
from ..gauges.reader import read_gauges
from ..gauges.weather import Weather, compare_weather
from ..stations.formats.netcdf import is_gridded
from ..stations.text.vocabulary import key_of


@dataclass(frozen=True, eq=False)
class ComparedSeries:
    """Daily flow (day, gauge) in m3/s, NaN where missing."""

    gauges: list[Gauge]
    rejected: list[Rejection]
    days: Ints  # YYYYMMDD
    dates: Any  # the same as cftime dates
    simulated: Floats
    observed: Floats
    reading: list[str] = field(default_factory=list)  # how the run was read
    notes: list[str] = field(default_factory=list)  # what a reader of the scores must know

    @property
    def position(self) -> tuple[Floats, Floats]:
        """Longitudes and latitudes of the gauges, NaN where unknown."""
        return np.array([gauge.lon for gauge in self.gauges]), np.array([gauge.lat for gauge in self.gauges])

    @cached_property
    def weather(self) -> Weather:
        return compare_weather(self.simulated, self.observed, self.days)

    @property
    def headline(self) -> str:
        """The score by which a gauge gets better or worse."""
        return "climate" if self.weather.own else "kge"


def evaluation_settings(config: Config) -> FitSettings:
    """The section ``fit`` with what ``evaluate`` puts in its place."""
    given = vars(config.evaluate) if config.evaluate else {}
    changes = {name: value for name, value in given.items() if value is not None and name not in ("output", "factors")}
    if not config.fit and not {"simulated", "observed"} <= changes.keys():
        raise HdPluginError(f"{config.path}: nothing to evaluate. Give simulated and observed in 'fit' or 'evaluate'.")
    try:
        return replace(config.fit, **changes) if config.fit else FitSettings(**changes)
    except ValueError:
        raise HdPluginError(f"{config.path}: the period ends before it starts. Check start and end.") from None


def from_pairs(pairs: Pairs) -> ComparedSeries:
    """A gauge without a position of its own is put at its cell."""
    cells = pairs.network.position(np.array([match.cell for match in pairs.matches]))
    gauges = [
        replace(match.gauge, lon=lon, lat=lat) if np.isnan(match.distance_km) else match.gauge
        for match, lon, lat in zip(pairs.matches, *cells, strict=True)
    ]
    days, dates = pairs.time.day_keys, pairs.time.dates()
    return ComparedSeries(gauges, pairs.rejected, days, dates, pairs.simulated, pairs.observed, pairs.notes)


def from_stations(config: Config, settings: FitSettings) -> ComparedSeries:
    """Pair observed with simulated series by the station's id, and their values by date."""
    paths = settings.simulated.expand()
    if is_gridded(paths[0]):
        raise HdPluginError(f"{config.path}: has no 'river' section, but {paths[0]} is on a grid. Add river.network.")
    runs = read_gauges(paths, replace(config.gauges, column=settings.variable), simulated=True)
    days = np.unique(np.concatenate([run.days for run in runs]))
    days = days[(days >= (settings.start or days.min(initial=0))) & (days <= (settings.end or days.max(initial=0)))]
    gauges = read_gauges(settings.observed.expand(), config.gauges, period=days)
    check_ids(config, settings, gauges)
    by_id = {key_of(gauges[0].id if len(runs) == len(gauges) == 1 else run.id): run for run in runs}

    used: list[tuple[Gauge, Gauge]] = []
    rejected = []
    for gauge in gauges:
        if (run := by_id.get(key_of(gauge.id))) is None:
            rejected.append(Rejection(gauge, "no simulated series has this id"))
        elif not len(simulated_days := np.intersect1d(run.days, days, assume_unique=True)):
            rejected.append(Rejection(gauge, run.fault or "its simulated series has no value in the period"))
        elif reason := unusable(gauge, simulated_days, settings):
            rejected.append(Rejection(gauge, reason))
        else:
            used.append((replace(gauge, lon=run.lon, lat=run.lat) if np.isnan(gauge.lon) else gauge, run))
    require_gauges(config.path, len(used), rejected)
    observed, simulated = (np.array([on_days(each, days) for each in side]).T for side in zip(*used, strict=True))
    if np.array_equal(simulated, observed, equal_nan=True):
        raise HdPluginError(
            f"{config.path}: the simulated and the observed series are the same. "
            "Check the paths, or name the two with 'variable' and gauges.column."
        )
    return ComparedSeries([gauge for gauge, _ in used], rejected, days, _dates(paths[0], days), simulated, observed)


def _dates(path: Path, days: Ints) -> Any:
    """Noon of each day, in the first calendar that has them all."""
    parts = [(key // 10000, key // 100 % 100, key % 100, 12) for key in days.tolist()]
    for calendar in ("proleptic_gregorian", "all_leap", "360_day"):
        with contextlib.suppress(ValueError):
            return np.array([cftime.datetime(*part, calendar=calendar) for part in parts])
    raise HdPluginError(f"{path}: the simulated series differ in calendar. Use one run.")
