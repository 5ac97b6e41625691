"""The time steps of an output, as planned and as read back. Times are whole seconds, as in `TimeAxis`."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path

import cftime
import numpy as np

from ...arrays import Bools, Floats, Ints
from ...files.dates import DAY, TimeAxis, format_date, month_edges, seconds_of
from .mix import Mix, intervals


@dataclass(frozen=True)
class ReplayPeriod:
    """The time that a replay covers."""

    start: int
    end: int
    calendar: str

    def date(self, seconds: int) -> cftime.datetime:
        return TimeAxis(np.array([seconds]), self.calendar).dates()[0]

    def label(self, seconds: int) -> str:
        """The date for a message."""
        return format_date(self.date(seconds))

    def __str__(self) -> str:
        return f"{self.label(self.start)} until {self.label(self.end)}"

    def in_year(self, year: int) -> ReplayPeriod:
        """Its part within a year."""
        return ReplayPeriod(max(self.start, self.new_year(year)), min(self.end, self.new_year(year + 1)), self.calendar)

    @property
    def years(self) -> range:
        return range(self.date(self.start).year, self.date(self.end - 1).year + 1)

    def new_year(self, year: int) -> int:
        return seconds_of(cftime.datetime(year, 1, 1, calendar=self.calendar))

    def month_edges(self, years: range | None = None) -> Ints:
        """The starts of all months of ``years``, by default its own, and the end of the last."""
        edges = [month_edges(year, self.calendar) for year in years or self.years]
        return np.concatenate([*(each[:-1] for each in edges), edges[-1][-1:]])

    def within(self, edges: Ints) -> Ints:
        """How many of its seconds lie between each two edges."""
        return np.diff(edges.clip(self.start, self.end)).astype(np.int64)

    def month_seconds(self) -> Ints:
        """How many of its seconds lie in each of the twelve calendar months."""
        return self.within(self.month_edges()).reshape(-1, 12).sum(axis=0)


@dataclass(frozen=True, eq=False)
class Records:
    time: TimeAxis
    bounds: Ints  # (time, 2): the interval that each stands for; in a climatology, from its first month to its last
    mix: Mix  # what each holds
    mean: str  # the setting `replay.mean`
    period: ReplayPeriod  # of the whole replay, also in the records of one file
    origin: int | None = None  # the ocean's day 0
    usual_origin: int | None = None  # if that is not set: the day 0 that a chain of jobs shares

    def __getitem__(self, which: slice | Ints | Bools) -> Records:
        return dataclasses.replace(self, time=self.time[which], bounds=self.bounds[which], mix=self.mix[which])

    @property
    def repeats(self) -> bool:
        """Whether these are a climatology."""
        return self.mean == "climatology"

    @property
    def lengths(self) -> Ints:
        """For how many seconds each flows; in a climatology, over the whole period."""
        return self.period.month_seconds() if self.repeats else np.diff(self.bounds).ravel()

    @property
    def step(self) -> int | None:
        """The usual length in seconds; None for months, of which the first and last may be cut short."""
        if self.mean == "daily":
            return DAY
        if self.mean != "none" or self._are_months():
            return None
        lengths, counts = np.unique(self.lengths, return_counts=True)
        return int(lengths[counts.argmax()])

    def _are_months(self) -> bool:
        edges = self.bounds.ravel()
        if len(self.bounds) > 1:
            edges = edges[1:-1]
        month_long = 28 * DAY <= self.lengths.max() <= 31 * DAY
        span = ReplayPeriod(int(self.bounds.min()), int(self.bounds.max()), self.period.calendar)
        return bool(month_long and np.isin(edges, span.month_edges()).all())

    def middles(self) -> TimeAxis:
        """Stamps in the middle of the intervals."""
        return TimeAxis(self.bounds.sum(axis=1) // 2, self.time.calendar)

    def over(self, bounds: Ints, mix: Mix) -> Records:
        """Other records of the same replay, stamped in the middle of their ``bounds``."""
        time = TimeAxis(bounds.sum(axis=1) // 2, self.time.calendar)
        return dataclasses.replace(self, time=time, bounds=bounds, mix=mix)

    def at(self, stamps: Ints, mix: Mix) -> Records:
        """Other records of the same replay that are instants, between which a model interpolates."""
        return self.over(np.column_stack([stamps, stamps]), mix)

    def means(self, bounds: Ints) -> Records:
        """The means over other intervals, as `Mix.means` takes them."""
        return self.over(bounds, self.mix.means(self.bounds, bounds))

    def with_dry_gaps(self) -> Records:
        """With a record without water in each gap."""
        edges = np.unique(self.bounds)
        own = np.arange(len(self.bounds))
        rows = np.searchsorted(edges, self.bounds[:, 0])
        return self.over(intervals(edges), self.mix.combine(len(edges) - 1, rows, own, np.ones(len(own))))


@dataclass(frozen=True, eq=False)
class Written:
    """What a finished file holds, read from the disk."""

    path: Path
    planned: Records
    flow: Floats  # (record,): m3/s into all cells that the model computes
    days: Floats  # the time variable as stored; empty in a file without one
    bounds: Floats | None  # (record, 2), likewise
    about: dict[str, str | float]  # the time variable's attributes

    def stamps(self) -> Ints:
        """The time variable by the date in its units, in the calendar of the replay's output."""
        origin = cftime.num2date(0, str(self.about["units"]), self.planned.period.calendar)
        return seconds_of(origin) + np.rint(self.days * DAY).astype(np.int64)
