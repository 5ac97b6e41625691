"""The series that an evaluation compares: from a run on a network, or from series at the stations."""

import contextlib
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import cftime
import numpy as np

from ..arrays import Bools, Floats, Ints
from ..config import Config
from ..config.fit import FitSettings
from ..correction.correction import DateArray
from ..correction.monthly_gauges import by_month
from ..errors import HdPluginError
from ..fit.inputs import check_ids, unusable
from ..gauges.gauge import Gauge
from ..gauges.matching import Rejection, most_downstream
from ..gauges.pairs import Pairs, observed_beside, on_days, require_gauges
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
    dates: DateArray  # the same as cftime dates
    simulated: Floats
    observed: Floats  # a monthly gauge has the month's mean on each of its days
    rivers: Ints  # (gauge,), equal for gauges of one mouth; -1 for one whose water passes another, or reaches no mouth
    outlets: tuple[Floats, Floats]  # longitudes and latitudes of those mouths; without a network, of the gauges
    keep_local: Bools  # (gauge,), whether fit.keep_local names it
    reading: list[str] = field(default_factory=list)  # how the run was read
    notes: list[str] = field(default_factory=list)  # what a reader of the scores must know

    @property
    def position(self) -> tuple[Floats, Floats]:
        """Longitudes and latitudes of the gauges, NaN where unknown."""
        return _positions(self.gauges)

    @cached_property
    def monthly(self) -> Bools:
        """Whether each gauge gives only monthly means."""
        return np.array([gauge.monthly for gauge in self.gauges])

    def as_gauged(self, flow: Floats) -> Floats:
        """A daily ``flow`` (day, gauge) as the gauges would report it: at monthly ones, each month's mean."""
        return by_month(flow, self.days // 100, self.monthly)

    @cached_property
    def weather(self) -> Weather:
        return compare_weather(self.simulated, self.observed, self.days, self.monthly)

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
    network, matches = pairs.network, pairs.matches
    gauges = []
    for match, lon, lat in zip(matches, *network.position(np.array([match.cell for match in matches])), strict=True):
        has_position = not np.isnan(match.distance_km)
        gauges.append(match.gauge if has_position else replace(match.gauge, lon=lon, lat=lat))
    ends = np.array([match.course[-1] for match in matches])
    lowest, _ = most_downstream(matches, pairs.days)
    rivers = np.full(len(matches), -1)
    rivers[lowest] = ends[lowest]
    return ComparedSeries(
        gauges,
        pairs.rejected,
        pairs.time.day_keys,
        pairs.dates,
        pairs.simulated,
        pairs.observed,
        rivers,
        outlets=network.position(ends),
        keep_local=pairs.keep_local,
        reading=pairs.notes,
    )


def from_stations(config: Config, settings: FitSettings) -> ComparedSeries:
    """Pair observed with simulated series by the station's id, and their values by date."""
    runs = _read_runs(config, settings)
    days = np.unique(np.concatenate([run.days for run in runs]))
    if settings.start:
        days = days[days >= settings.start]
    if settings.end:
        days = days[days <= settings.end]
    gauges = read_gauges(settings.observed.expand(), config.gauges, period=days)
    check_ids(config, settings, gauges)
    run_of = {key_of(run.id): run for run in runs}
    if len(runs) == len(gauges) == 1:  # a single pair needs no common id
        run_of = {key_of(gauges[0].id): runs[0]}

    used, series, rejected = [], [], []
    for gauge in gauges:
        run = run_of.get(key_of(gauge.id))
        reason = _unpaired(gauge, run, days, settings)
        if run is None or reason:
            rejected.append(Rejection(gauge, reason))
            continue
        used.append(replace(gauge, lon=run.lon, lat=run.lat) if np.isnan(gauge.lon) else gauge)
        series.append(on_days(run, days))
    require_gauges(config.path, len(used), rejected)
    simulated = np.array(series).T
    observed = observed_beside(simulated, used, days)
    if np.array_equal(simulated, observed, equal_nan=True):
        raise HdPluginError(
            f"{config.path}: the simulated and the observed series are the same. "
            "Check the paths, or name the two with 'variable' and gauges.column."
        )
    return ComparedSeries(
        used,
        rejected,
        days,
        _dates(runs[0].path, days),
        simulated,
        observed,
        rivers=np.arange(len(used)),
        outlets=_positions(used),
        keep_local=np.array([gauge.id in settings.keep_local for gauge in used]),
    )


def _read_runs(config: Config, settings: FitSettings) -> list[Gauge]:
    """The simulated series at the stations."""
    paths = settings.simulated.expand()
    if is_gridded(paths[0]):
        raise HdPluginError(f"{config.path}: has no 'river' section, but {paths[0]} is on a grid. Add river.network.")
    runs = read_gauges(paths, replace(config.gauges, column=settings.variable), simulated=True)
    for run in runs:
        if run.monthly:
            raise HdPluginError(
                f"{run.path}: the simulated series {run.id} is monthly, but factors are fitted on daily discharge. "
                "Give daily or finer output; only the gauges may be monthly."
            )
    return runs


def _unpaired(gauge: Gauge, run: Gauge | None, days: Ints, settings: FitSettings) -> str:
    """Why ``gauge`` cannot be compared with its simulated series on ``days``; empty if it can."""
    if run is None:
        return "no simulated series has this id"
    simulated_days = np.intersect1d(run.days, days, assume_unique=True)
    if not len(simulated_days):
        return run.fault or "its simulated series has no value in the period"
    return unusable(gauge, simulated_days, settings)


def _positions(gauges: list[Gauge]) -> tuple[Floats, Floats]:
    return np.array([gauge.lon for gauge in gauges]), np.array([gauge.lat for gauge in gauges])


def _dates(path: Path, days: Ints) -> DateArray:
    """Noon of each day, in the first calendar that has them all."""
    parts = [(key // 10000, key // 100 % 100, key % 100, 12) for key in days.tolist()]
    for calendar in ("proleptic_gregorian", "all_leap", "360_day"):
        with contextlib.suppress(ValueError):
            return np.array([cftime.datetime(*part, calendar=calendar) for part in parts])
    raise HdPluginError(f"{path}: the simulated series differ in calendar. Use one run.")
