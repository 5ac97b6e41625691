"""The records of a field as series in time: how they could be summed up, and what their stamps mark."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints, positions
from ...files.dates import DAY, TimeAxis
from .fields import Field
from .file import LEAD, TIME, FieldFile
from .spool import BLOCK
from .sums import Evidence, Sums

PERIODS = {"since_start": 0, "daily": DAY, "half_daily": DAY // 2}  # after which a sum starts anew
_CELLS, _RECORDS = 2048, 2000  # at most, in the sample that decides


class Reading(NamedTuple):
    """One way in which a field could be summed up."""

    name: str  # in `PERIODS`
    sums: Sums
    at_end: bool  # whether a stamp ends its record
    evidence: Evidence


class Series:
    """Seconds are as in `TimeAxis`. Every file of ``field`` has times."""

    def __init__(self, field: Field) -> None:
        self.field, first = field, field.files[0]
        self.stamp = np.concatenate([_latest(file) for file in field.files])
        calendar = first.require_time().calendar
        self.step = TimeAxis(np.unique(self.stamp if first.lead is None else first.lead), calendar).step or 0
        self.issued = all(file.lead is not None or file.issue is not None for file in field.files)
        self.firsts, self.lasts = (each.reduceat(self.stamp, field.starts[:-1]) for each in (np.minimum, np.maximum))
        self.overlaps = np.append(True, self.firsts[1:] <= self.lasts[:-1])  # with the file before

    def _per_record(self, per_file: Ints) -> Ints:
        return np.repeat(per_file, np.diff(self.field.starts))

    def _numbered(self, apart: Bools) -> Ints:
        """Each record's series: one for each member, and new ones with each file that is ``apart``."""
        return self._per_record(np.cumsum(apart)) * (self.field.members.max() + 1) + self.field.members

    def _issues(self) -> Ints:
        return np.concatenate(
            [
                np.full(file.records, file.issue)
                if file.lead is None
                else file.require_time().seconds[file.index(TIME)]
                for file in self.field.files
            ]
        )

    def _values(self, records: Ints) -> Floats:
        every = self.field.grid.size // _CELLS | 1
        return np.concatenate([piece[:, ::every].copy() for piece in self.field.read(records)])

    def stamped_at_end(self) -> bool:
        """Whether plain amounts without bounds are those of the time before their stamps."""
        if any(file.require_time().bounds is not None for file in self.field.files):
            return False
        if self.issued and (self.stamp - self._issues()).min() == self.step:
            return True
        # Daily sums keep the attributes of their hours, but are stamped within their day.
        whole_days = self.firsts[0] % DAY == self.step and self.lasts[-1] % DAY == 0
        return self.step < DAY and bool(self.field.files[0].summed or whole_days)

    def at_midnight(self) -> bool:
        """Whether it is a daily series whose stamps could be the start of their day or its end."""
        bounded = self.field.files[0].require_time().bounds is not None
        return self.step == DAY and not (self.issued or bounded or (self.stamp % DAY).any())

    def _since_start(self) -> tuple[Ints, Ints, Ints, bool]:
        """Each record's series, the origin and the end of its sum, and whether stamps are those ends."""
        apart = self.overlaps.copy()
        if self.issued:
            origin = self._issues()
        else:
            for number in np.flatnonzero(~apart):  # files that follow on each other: one run, or a forecast each?
                last, first = self._values(self.field.starts[number] + np.array([-1, 0]))
                apart[number] = np.nansum(np.abs(first - last)) > np.nansum(np.abs(first))
            origin = self._per_record(self.firsts[apart][np.cumsum(apart) - 1])
        series = self._numbered(apart)
        at_origin = np.flatnonzero(self.stamp == origin)[:12]
        if not len(at_origin):
            return series, origin, self.stamp, True
        if self.issued:
            sizes = np.nansum(np.abs(self._values(np.append(at_origin, self.stamp.argmax()))), axis=1)
            if sizes[:-1].max() <= 1e-4 * sizes[-1]:  # the state at the start, before anything has fallen
                return series, origin, self.stamp, True
        return series, origin, self.stamp + self.step, self.stamped_at_end()

    def readings(self, names: list[str], patient: bool) -> list[Reading]:
        """Those with one of ``names`` that suit the time step, judged on the start of the first series.

        If ``patient``, the sample moves on until it has enough changes.
        """
        series, origin, end, at_end = self._since_start()
        ways = [("since_start", Sums.of(series, origin, end, self.step), at_end)] if "since_start" in names else []
        members = self._numbered(self.overlaps)
        for name in names:
            period = PERIODS[name]
            if period and (len(names) == 1 or period >= self.step * (2 if name == "daily" else 4)):
                for end_of in (self.stamp, (self.stamp // self.step + 1) * self.step):  # stamps at the end, or not
                    sums = Sums.of(members, (end_of - 1) // period * period, end_of, self.step)
                    ways.append((name, sums, end_of is self.stamp))
        order = np.lexsort((end, origin, series))
        count = max(min(BLOCK // self.field.grid.size, _RECORDS), 12, min(3 * DAY // self.step, _RECORDS))
        for start in range(0, len(order), count // 2):
            chosen = np.sort(order[start : start + count])
            values = self._values(chosen)
            found = [
                Reading(
                    name, sums, ends, Evidence(values, positions(chosen, sums.previous[chosen]), sums.steps[chosen])
                )
                for name, sums, ends in ways
            ]
            if not patient or start + count >= len(order) or any(each.evidence.enough for each in found):
                break
        return found

    def read_as(self, sums: Sums | None, at_end: bool) -> Field:
        files = tuple(_ending(file, self.step) if at_end else file for file in self.field.files)
        return replace(self.field, files=files, sums=sums) if sums or at_end else self.field


def _latest(file: FieldFile) -> Ints:
    """Each record's stamp, with its lead; the end of its bounds if it has any."""
    time = file.require_time()
    seconds = time.seconds if time.bounds is None else time.bounds[:, 1]
    return seconds[file.index(TIME)] + (0 if file.lead is None else file.lead[file.index(LEAD)])


def _ending(file: FieldFile, step: int) -> FieldFile:
    """The file with records that stand for the ``step`` seconds before their stamps."""
    time = file.require_time()
    if file.lead is None:
        ends = TimeAxis(time.seconds if time.bounds is None else time.bounds[:, 1], time.calendar)
        time = replace(time, bounds=ends.marked("end", step).bounds)
    return replace(file, time=time, ending=step)
