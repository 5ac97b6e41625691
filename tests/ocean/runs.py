"""Random replays, and a clock that steps through them as an ocean model does.

Each model's test file has a reader, written from that model's source and using nothing of hdplugin. It gets the
printed lines and a `Run`, and gives the m3/s at each step. Steps end on every stamp, so their sum is exact.
"""

import datetime
import re
from dataclasses import dataclass, field

import cftime
import f90nml
import netCDF4
import numpy as np
import pytest
from replays import AREA, Case
from support import write_netcdf

from hdplugin import commands

HOUR, DAY = 3600, 86400
CALENDARS = ("standard", "proleptic_gregorian", "noleap", "360_day", "julian", "all_leap")


def nearest_date(parts, calendar):
    """The date, or the start of the next month if the calendar lacks it."""
    try:
        return cftime.datetime(*parts, calendar=calendar)
    except ValueError:
        return cftime.datetime(parts[0] + parts[1] // 12, parts[1] % 12 + 1, 1, calendar=calendar)


class Clock:
    """The middles of a model's time steps: `seconds` since `start`, and the `year`, `month`, `day`... of each."""

    def __init__(self, start, end, calendar, step):
        self.start, self.end, self.calendar, self.step = start, end, calendar, step
        self.length = (end - start).total_seconds()
        self.seconds = np.arange(step / 2, self.length, step)
        days, self.of_day = np.divmod(self.seconds + start.hour * HOUR, DAY)
        dates = [start.replace(hour=0) + datetime.timedelta(n) for n in range(int(days[-1]) + 1)]
        table = np.array([(d.year, d.month, d.day, d.dayofyr, d.daysinmonth) for d in dates])
        self.year, self.month, self.day, self.of_year, self.month_days = table[days.astype(int)].T

    def since_start(self, *parts):
        return (cftime.datetime(*parts, calendar=self.calendar) - self.start).total_seconds()

    def stamps(self, time):
        """A time variable in seconds since `start`, by its units alone."""
        unit, *parts = re.fullmatch(r"(\w+) since (\d+)-(\d+)-(\d+) (\d+):(\d+):(\d+)", time.units).groups()
        return self.since_start(*map(int, parts)) + np.round(time[:] * {"days": DAY, "seconds": 1}[unit])

    def between(self, stamps, values, which=slice(None)):
        """Linear in time. Like the models, it never extrapolates."""
        seconds = self.seconds[which]
        assert (np.diff(stamps) >= self.step).all() and stamps[0] <= seconds[0] and seconds[-1] <= stamps[-1]
        return np.interp(seconds, stamps, values)


@dataclass
class Run:
    """Each of two rivers carries `flow`, in records of `hours`, or months for 0."""

    start: tuple
    hours: int
    flow: np.ndarray
    calendar: str = "standard"
    settings: dict = field(default_factory=dict)
    splits: tuple = ()  # the records with which further input files begin

    def __post_init__(self):
        first, counts = cftime.datetime(*self.start, calendar=self.calendar), range(len(self.flow) + 1)
        if self.hours:
            self.edges = [first + datetime.timedelta(hours=n * self.hours) for n in counts]
        else:
            months = (divmod(first.year * 12 + first.month - 1 + n, 12) for n in counts)
            self.edges = [first.replace(year=year, month=month + 1) for year, month in months]
        self.seconds = np.array([(edge - first).total_seconds() for edge in self.edges])
        self.volume = 2 * float(np.dot(self.flow, np.diff(self.seconds)))

    def clock(self, calendar):
        ends = (nearest_date(self.edges[n].timetuple()[:4], calendar) for n in (0, -1))
        return Clock(*ends, calendar, HOUR // 2 if self.hours < 24 or self.edges[0].hour else 3 * HOUR)

    def replay(self, folder, format, ocean=None, **settings):
        """Returns the result. `ocean` replaces settings of the structured ocean of `Case`."""
        case, units = Case(folder), f"seconds since {self.edges[0].strftime('%Y-%m-%d %H:%M:%S')}"
        for number, part in enumerate(np.split(np.arange(len(self.flow)), self.splits)):
            bounds = np.column_stack([self.seconds[part], self.seconds[part + 1]])
            write_netcdf(
                folder / f"flow{number}.nc",
                lon=("lon", case.network.lon),
                lat=("lat", case.network.lat),
                time=("time", bounds.mean(axis=1), {"units": units, "calendar": self.calendar, "bounds": "edges"}),
                edges=("time two", bounds),
                friv=("time lat lon", np.multiply.outer(np.array(self.flow)[part], np.ones((2, 3))), {"units": "m3/s"}),
            )
        return commands.replay(case.config(ocean=ocean, format=format, **self.settings | settings))


def random_run(seed, calendars=CALENDARS, means=("none", "none", "daily", "monthly", "climatology")):
    """With dry spells and floods, around New Year or the end of February. `calendars` are the ocean's."""
    chance = np.random.default_rng(seed)
    mean, calendar = means[seed % len(means)], str(chance.choice(CALENDARS))
    hours = int(chance.choice({"daily": [1, 6, 24], "climatology": [24, 0]}.get(mean, [1, 3, 6, 24, 24, 0, 0])))
    days = chance.integers(400, 800) if mean == "climatology" else chance.choice([1, 4, 9, 70 if hours else 500])
    count = max(1, int(days * 24 // (hours or 720) * (1 if mean != "none" or seed % 7 else 0)))
    month, day = [(12, 28), (2, 24), (1, 1), (7, 27)][chance.integers(4)]
    start = (
        int(chance.choice([1999, 2000, 2003, 2100])),
        month,
        *((day, int(chance.choice([0, 0, 6]))) if hours else (1,)),
    )
    flow = chance.lognormal(4, 2, count) * (chance.random(count) < 0.8) + (count == 1)
    settings = {"mean": mean, "precision": str(chance.choice(["float32", "float64"]))}
    if calendar not in calendars or chance.random() < 0.4:
        settings["calendar"] = str(chance.choice(calendars))
    if chance.random() < 0.4:
        settings["time_origin"] = str(chance.choice(["1968-05-23", "1900-01-01"]))
    if mean != "climatology" and chance.random() < 0.6:
        settings["output"] = "inflow_{year}.nc"
    splits = tuple(np.unique(chance.integers(1, count, 2)).tolist()) if count > 1 else ()
    return Run(start, hours, flow, calendar, settings, splits)


# Three hard cases: a flood on New Year's Day, a spring of unequal months, and a winter of them.
def flood_at_new_year():
    return Run((2000, 12, 29), 24, [100, 100, 100, 3100, 100, 100], settings={"output": "inflow_{year}.nc"})


def spring():
    return Run((2001, 4, 1), 0, [110, 900, 1100])


def winter():
    return Run((2000, 11, 1), 0, [90, 300, 700, 50], settings={"output": "inflow_{year}.nc"})


def runs(count=20, **options):
    """For `parametrize`."""
    fixed = [pytest.param(make(), id=make.__name__) for make in (flood_at_new_year, spring, winter)]
    means = options.get("means", ["none"])
    fixed = [each for each in fixed if "none" in means or not each.values[0].hours]
    return fixed + [pytest.param(random_run(seed, **options), id=str(seed)) for seed in range(count)]


def assert_holds_the_budget(run, result, clock, flow):
    assert flow.min() >= 0
    assert flow.sum() * clock.step == pytest.approx(run.volume, rel=1e-6, abs=1e-6)
    said = re.search(r"the output holds (\S+) km3; the budget delivered (\S+) km3", str(result))
    assert [1e9 * float(word) for word in said.groups()] == pytest.approx([run.volume] * 2, rel=1e-6, abs=1e-6)


def namelists(text):
    return f90nml.reads("\n".join(re.findall(r"^ *&.*?^ */$", str(text), re.S | re.M)))


def flux_totals(path, name, areas=AREA):
    """The m3/s of each record, from kg m-2 s-1."""
    with netCDF4.Dataset(path) as dataset:
        flux = dataset[name][:].astype(float)
        assert not np.ma.is_masked(flux) and dataset.dimensions[dataset[name].dimensions[0]].isunlimited()
        return np.asarray(flux * areas).reshape(len(flux), -1).sum(axis=1) / 1000


def triangles(side):
    """The nodes of a square mesh 0.1 degrees apart, and its triangles from 0."""
    lon, lat = (each.ravel() for each in np.meshgrid(0.1 + np.arange(side) * 0.1, np.arange(side) * 0.1))
    corners = [row * side + column for row in range(side - 1) for column in range(side - 1)]
    return (
        lon,
        lat,
        np.array([each for n in corners for each in ((n, n + 1, n + side), (n + 1, n + side + 1, n + side))]),
    )
