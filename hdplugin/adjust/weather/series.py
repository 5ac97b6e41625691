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

    name: str  # in `PERIODS`, or else its period in words
    sums: Sums
    at_end: bool  # whether a stamp ends its record
    evidence: Evidence


class FieldSeries:
    """Seconds are as in `TimeAxis`. Every file of ``field`` has times."""

    def __init__(self, field: Field) -> None:
        self.field, first = field, field.files[0]
        self.stamp = np.concatenate([_latest(file) for file in field.files])
        calendar = first.require_time().calendar
        self.step = TimeAxis(np.unique(self.stamp if first.lead is None else first.lead), calendar).step or 0
        issues = [found for file in field.files if (found := file.issues()) is not None]
        self.issued = len(issues) == len(field.files)
        self.issues = np.concatenate(issues) if self.issued else self.stamp
        self.firsts, self.lasts = (each.reduceat(self.stamp, field.starts[:-1]) for each in (np.minimum, np.maximum))
        self.overlaps = np.append(True, self.firsts[1:] <= self.lasts[:-1])  # with the file before

    def _per_record(self, per_file: Ints) -> Ints:
        return np.repeat(per_file, np.diff(self.field.starts))

    def _numbered(self, apart: Bools) -> Ints:
        """Each record's series: one for each member, and new ones with each file that is ``apart``."""
        return self._per_record(np.cumsum(apart)) * (self.field.members.max() + 1) + self.field.members

    def _values(self, records: Ints) -> Floats:
        every = self.field.grid.size // _CELLS | 1
        return np.concatenate([piece[:, ::every].copy() for piece in self.field.read(records)])

    def stamped_at_end(self, hinted: bool) -> bool:
        """Whether amounts without bounds end at their stamps, as attributes may have ``hinted``."""
        if any(file.require_time().bounds is not None for file in self.field.files):
            return False
        if self.issued and (self.stamp - self.issues).min() == self.step:
            return True
        # Daily sums keep the attributes of their hours, but are stamped within their day.
        whole_days = self.firsts[0] % DAY == self.step and self.lasts[-1] % DAY == 0
        return self.step < DAY and bool(hinted or whole_days)

    def at_midnight(self) -> bool:
        """Whether it is a daily series whose stamps could be the start of their day or its end."""
        bounded = self.field.files[0].require_time().bounds is not None
        return self.step == DAY and not (self.issued or bounded or (self.stamp % DAY).any())

    def _since_start(self) -> tuple[Ints, Ints, Ints, bool]:
        """Each record's series, the origin and the end of its sum, and whether stamps are those ends."""
        apart = self.overlaps.copy()
        if self.issued:
            origin = self.issues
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
        return series, origin, self.stamp + self.step, self.stamped_at_end(bool(self.field.files[0].summed))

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
            found = [self._reading(*way, chosen, values) for way in ways]
            if not patient or start + count >= len(order) or any(each.evidence.enough for each in found):
                break
        if patient and names != ["since_start"] and not any(each.evidence.steady for each in found):
            found += self._at_other_hours(members, chosen, values)
        return found

    def _reading(self, name: str, sums: Sums, at_end: bool, chosen: Ints, values: Floats) -> Reading:
        previous, slots = positions(chosen, sums.previous[chosen]), self.stamp[chosen] % DAY // self.step
        return Reading(name, sums, at_end, Evidence(values, previous, sums.steps[chosen], slots))

    def _at_other_hours(self, members: Ints, chosen: Ints, values: Floats) -> list[Reading]:
        """Sums that start anew at the hours where the ``values`` of the records ``chosen`` fall, if that is sure."""
        if self.step >= DAY or DAY % self.step:
            return []
        previous = Sums.of(members[chosen], 0 * chosen, self.stamp[chosen] - self.stamp.min() + 1, self.step).previous
        later, found = np.flatnonzero(previous >= 0), []
        falls = np.fmax(np.abs(values[previous[later]]) - np.abs(values[later]), 0).sum(axis=1)
        for period in (hours * 3600 for hours in (24, 12, 6, 3)):
            by_slot = np.bincount(self.stamp[chosen[later]] % period // self.step, falls, 1)
            if period % self.step or period == self.step or by_slot.max() <= 0.6 * by_slot.sum():
                continue
            first = int(by_slot.argmax()) * self.step + self.stamp[0] % self.step  # the stamp of a sum's first record
            origin = first + (self.stamp - first) // period * period - self.step
            name = next((name for name in PERIODS if PERIODS[name] == period), f"every {period // 3600} hours")
            # Sums start at 00, 06, 12 or 18 UTC, so a first record with such a stamp begins there.
            at_end = self.step >= DAY // 4 or bool(first % min(period, DAY // 4))
            each = self._reading(name, Sums.of(members, origin, self.stamp, self.step), at_end, chosen, values)
            if (each.evidence.rising or period >= 12 * self.step) and each.evidence.verdict(True, True, False):
                found.append(each)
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
