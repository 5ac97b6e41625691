"""The records of a field as series in time: how they could be summed up, and what their time stamps mark."""

from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints, positions
from ...files.dates import DAY, TimeAxis
from .blocks import BLOCK
from .evidence import PACKING_NOISE, Evidence
from .fields import Field
from .file import LEAD, TIME, FieldFile
from .restarts import Restart, clear_best, periodic_sums
from .sums import Sums

HOUR = 3600
SINCE_START = "since_start"
PERIODS = {"daily": DAY, "half_daily": 12 * HOUR, "every 6 hours": 6 * HOUR, "every 3 hours": 3 * HOUR}
SYNOPTIC = 6 * HOUR  # sums start at 00, 06, 12 or 18 UTC

# The size of the sample that decides.
MOST_CELLS = 2048
MOST_RECORDS = 2000
FEWEST_RECORDS = 12
FEWEST_DAYS = 3
CELLS_FOR_RESTARTS = 128  # every time of day is tried, so on fewer cells


class Known(Enum):
    """How it is known with which records the sums start anew."""

    FROM_VALUES = auto()
    FROM_TIMES = auto()
    NOT = auto()


class Reading(NamedTuple):
    """One way in which a field could be summed up."""

    name: str  # `SINCE_START`, or one of `PERIODS`
    sums: Sums
    at_end: bool  # whether a time stamp ends its record
    evidence: Evidence
    restart: Known = Known.FROM_TIMES
    from_midnight: bool = True  # false for periodic sums that start at another hour


@dataclass(frozen=True, eq=False)
class Sample:
    records: Ints  # ascending, from 0
    values: Floats  # (record, cell)


class FieldSeries:
    """Seconds are as in `TimeAxis`. Every file of ``field`` has times."""

    def __init__(self, field: Field) -> None:
        self.field = field
        self.stamp = np.concatenate([_latest(file) for file in field.files])
        first = field.files[0]
        spaced = self.stamp if first.lead is None else first.lead
        self.step = TimeAxis(np.unique(spaced), first.require_time().calendar).step or 0
        self.bounded = any(file.require_time().bounds is not None for file in field.files)

        issues = [file.issues() for file in field.files]
        known_issues = [each for each in issues if each is not None]
        self.issued = len(known_issues) == len(issues)
        self.issues = np.concatenate(known_issues) if self.issued else self.stamp

        # For each file:
        self.firsts = np.minimum.reduceat(self.stamp, field.starts[:-1])
        self.lasts = np.maximum.reduceat(self.stamp, field.starts[:-1])
        self.overlaps = np.append(True, self.firsts[1:] <= self.lasts[:-1])  # with the file before

    def stamped_at_end(self, hinted: bool) -> bool:
        """Whether amounts without bounds end at their time stamps, as attributes may have ``hinted``."""
        if self.bounded:
            return False
        if self.issued and (self.stamp - self.issues).min() == self.step:
            return True
        # Daily sums keep the attributes of their hours, but are stamped within their day.
        return self.step < DAY and (hinted or self._ends_whole_days)

    @property
    def _ends_whole_days(self) -> bool:
        """Whether the time stamps run from one step after midnight to midnight, as only the ends of records do."""
        return bool(self.firsts[0] % DAY == self.step and self.lasts[-1] % DAY == 0)

    def at_midnight(self) -> bool:
        """Whether it is a daily series whose time stamps could be the start of their day or its end."""
        return self.step == DAY and not (self.issued or self.bounded or (self.stamp % DAY).any())

    def since_start(self, patient: bool) -> tuple[Reading, Sample]:
        """The field as sums since the start of each run or forecast, and the sample by which that is judged.

        The sample is the start of the first series. If ``patient``, it moves on until it has enough changes.
        """
        series, origin = self._runs()
        end, at_end = self._ends(origin)
        sums = Sums.of(series, origin, end, self.step)

        order = np.lexsort((end, origin, series))
        fitting_memory = min(BLOCK // self.field.grid.size, MOST_RECORDS)
        count = max(fitting_memory, FEWEST_RECORDS, min(FEWEST_DAYS * DAY // self.step, MOST_RECORDS))
        for start in range(0, len(order), count // 2):
            records = np.sort(order[start : start + count])
            sample = Sample(records, self._values(records))
            reading = self._reading(SINCE_START, sums, at_end, sample)
            if not patient or reading.evidence.enough or start + count >= len(order):
                break
        return reading, sample

    def periodic_within_forecasts(self, name: str, sample: Sample) -> Reading:
        """Forecasts whose sums start with their issue, and anew after each period of that ``name``."""
        series, issue = self._runs()
        end, at_end = self._ends(issue)
        period = PERIODS[name]
        origin = issue + np.maximum(end - issue - 1, 0) // period * period
        return self._reading(name, Sums.of(series, origin, end, self.step), at_end, sample)

    def periodic(self, name: str, sample: Sample) -> Reading:
        """The field as sums over the period of that ``name``, from the time of day that the values show.

        Where they do not show it, the sums start at midnight. That is known only if the times say which record is
        the first after it.
        """
        period = PERIODS[name]
        members = self._numbered(self.overlaps)
        every_first = (self.stamp[0] % self.step + np.arange(0, period, self.step)).tolist()
        from_midnight = [self.step % period]  # the first record ends one step after it
        stamps_are_ends = self.bounded or self._ends_whole_days
        if not stamps_are_ends:
            from_midnight.append(every_first[0])  # or it is stamped within that step
        from_midnight = [first for first in from_midnight if first in every_first] or every_first[:1]

        stamps = self.stamp[sample.records]
        values = sample.values[:, :: sample.values.shape[1] // CELLS_FOR_RESTARTS | 1]
        restarts = [
            Restart.of(first, values, periodic_sums(members[sample.records], stamps, self.step, period, first))
            for first in dict.fromkeys([*from_midnight, *every_first])
        ]
        best = clear_best(restarts)
        known = Known.FROM_VALUES
        if best is None:
            known = Known.FROM_TIMES if stamps_are_ends else Known.NOT
            best = min(restarts[: len(from_midnight)], key=lambda restart: restart.turnover)

        sums = periodic_sums(members, self.stamp, self.step, period, best.first)
        reading = self._reading(name, sums, self._first_record_ends(best.first, period), sample)
        return reading._replace(restart=known, from_midnight=best.first in from_midnight)

    def read_as(self, sums: Sums | None, at_end: bool) -> Field:
        """The field as the amounts of ``sums``, or as it is stored, in records that may end at their time stamps."""
        if at_end:
            return replace(self.field, files=tuple(_ending(file, self.step) for file in self.field.files), sums=sums)
        return replace(self.field, sums=sums) if sums else self.field

    def _first_record_ends(self, first: int, period: int) -> bool:
        """Whether a sum's first record ends at its time stamp, ``first`` seconds into the ``period``."""
        if self.bounded or first == self.step % period:
            return True
        if first < self.step:  # within the first step after midnight
            return False
        return self.step >= SYNOPTIC or first % min(period, SYNOPTIC) != 0

    def _runs(self) -> tuple[Ints, Ints]:
        """Each record's series, and the start of its run or forecast."""
        apart = self.overlaps.copy()
        if self.issued:
            return self._numbered(apart), self.issues
        for number in np.flatnonzero(~apart):  # files that follow on each other: one run, or a forecast each?
            last, first = self._values(self.field.starts[number] + np.array([-1, 0]))
            apart[number] = np.nansum(np.abs(first - last)) > np.nansum(np.abs(first))
        run_of_file = np.cumsum(apart) - 1
        return self._numbered(apart), self._per_record(self.firsts[apart][run_of_file])

    def _ends(self, origin: Ints) -> tuple[Ints, bool]:
        """Where each record's sum since ``origin`` ends, and whether its time stamp marks the end of its record."""
        at_origin = np.flatnonzero(self.stamp == origin)[:FEWEST_RECORDS]
        if len(at_origin) == 0:
            return self.stamp, True
        if self.issued:
            latest = self.stamp.argmax()
            sizes = np.nansum(np.abs(self._values(np.append(at_origin, latest))), axis=1)
            if sizes[:-1].max() <= PACKING_NOISE * sizes[-1]:  # the state at the start, before anything has fallen
                return self.stamp, True
        return self.stamp + self.step, self.stamped_at_end(self.field.files[0].called_accumulated)

    def _reading(self, name: str, sums: Sums, at_end: bool, sample: Sample) -> Reading:
        previous = positions(sample.records, sums.previous[sample.records])
        slots = self.stamp[sample.records] % DAY // self.step
        return Reading(name, sums, at_end, Evidence(sample.values, previous, sums.steps[sample.records], slots))

    def _per_record(self, per_file: Ints) -> Ints:
        return np.repeat(per_file, np.diff(self.field.starts))

    def _numbered(self, apart: Bools) -> Ints:
        """Each record's series: one for each member, and new ones with each file that is ``apart``."""
        members = self.field.members
        return self._per_record(np.cumsum(apart)) * (members.max() + 1) + members

    def _values(self, records: Ints) -> Floats:
        every = self.field.grid.size // MOST_CELLS | 1  # odd, so that the cells do not line up in columns
        return np.concatenate([piece[:, ::every].copy() for piece in self.field.read(records)])


def _latest(file: FieldFile) -> Ints:
    """Each record's time stamp, with its lead; the end of its bounds if it has any."""
    time = file.require_time()
    seconds = time.seconds if time.bounds is None else time.bounds[:, 1]
    if file.lead is None:
        return seconds[file.index(TIME)]
    return seconds[file.index(TIME)] + file.lead[file.index(LEAD)]


def _ending(file: FieldFile, step: int) -> FieldFile:
    """The file with records that stand for the ``step`` seconds before their time stamps."""
    time = file.require_time()
    if file.lead is None:
        ends = TimeAxis(time.seconds if time.bounds is None else time.bounds[:, 1], time.calendar)
        time = replace(time, bounds=ends.marked("end", step).bounds)
    return replace(file, time=time, ending=step)
