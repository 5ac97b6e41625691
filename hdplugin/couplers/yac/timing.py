"""When YAC exchanges, and with which lags.

A model's call number n (from 0) has the date ``start + (n + lag) * step`` in YAC, and exchanges if that date is a whole
number of coupling periods after the start, and not after the end. The water in it is that of the step from
``start + n * step``, whatever the lag.
"""

import datetime
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import cftime

from ...errors import HdPluginError, warn

_DURATION = re.compile(r"P(?:(\d+)Y)?(?:(\d+)M)?(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?)?")

type Coupling = dict[str, str | int]  # an entry of YAC's configuration, with keys such as src_component and src_lag


class Partner(NamedTuple):
    """A model's field, by its names in YAC."""

    component: str
    grid: str
    field: str

    def __str__(self) -> str:
        return ":".join(self)


@dataclass(frozen=True)
class Duration:
    text: str  # ISO 8601
    months: int
    seconds: float

    @staticmethod
    def parse(text: str) -> Duration:
        found = _DURATION.fullmatch(text.strip().upper())
        numbers = [float(part or 0) for part in found.groups()] if found else []
        if not found or not any(numbers):
            raise HdPluginError(f"{text!r} is no length of time. Write it as ISO 8601 does, such as P1D or PT6H.")
        years, months, days, hours, minutes, seconds = numbers
        return Duration(found[0], int(12 * years + months), ((days * 24 + hours) * 60 + minutes) * 60 + seconds)

    @property
    def rough_seconds(self) -> float:
        """Exact enough to compare two."""
        return self.months * 30 * 86400 + self.seconds

    def after(self, start: cftime.datetime, times: int) -> cftime.datetime:
        """The date this many ``times`` after ``start``."""
        if self.months:
            year, month = divmod(12 * start.year + start.month - 1 + times * self.months, 12)
            start = start.replace(year=year, month=month + 1)
        return start + datetime.timedelta(seconds=times * self.seconds)


def parse_date(text: str, calendar: str) -> cftime.datetime:
    """One of YAC's dates."""
    year, month, day, hour, minute, second = (*map(int, re.findall(r"^[-+]?\d+|\d+", text)), 0, 0, 0)[:6]
    return cftime.datetime(year, month, day, hour, minute, second, calendar=calendar, has_year_zero=True)


@dataclass(frozen=True)
class Calls:
    """The calls that a model makes on one field."""

    start: cftime.datetime
    end: cftime.datetime
    step: Duration
    lag: int
    include_end: bool  # it makes one more step, which starts at the end

    def _made(self, number: int) -> bool:
        time = self.step.after(self.start, number)
        within = time < self.end or (self.include_end and time == self.end)
        return bool(within and self.step.after(self.start, number + self.lag) <= self.end)

    def __iter__(self) -> Iterator[tuple[cftime.datetime, int]]:
        """For each call that YAC serves, the start of its step and the step's length in seconds."""
        for number in count():
            if not self._made(number):
                return
            time = self.step.after(self.start, number)
            yield time, round((self.step.after(self.start, number + 1) - time).total_seconds())

    def exchanges(self, period: Duration) -> tuple[int, int]:
        """How many of the calls exchange, and how many follow the last that does. Neither length may be in months."""
        calls = int((self.end - self.start).total_seconds() // self.step.seconds) + 1
        while calls and not self._made(calls - 1):
            calls -= 1
        steps_per_period = round(period.seconds / self.step.seconds)
        periods_to_last_call, calls_after = divmod(self.lag + calls - 1, steps_per_period)
        periods_before_first_call = (self.lag - 1) // steps_per_period
        return periods_to_last_call - periods_before_first_call, calls_after


def choose_period(river: Duration, ocean: Duration, wanted: Duration | None) -> Duration:
    """The coupling period towards the ocean: ``wanted``, or else the longer step."""
    period = wanted or max(river, ocean, key=lambda each: each.rough_seconds)
    for step in (river, ocean):
        times = period.rough_seconds / step.rough_seconds
        if times < 1 or (not period.months and abs(times - round(times)) > 1e-6):
            raise HdPluginError(
                f"the coupling period {period.text} is no multiple of both time steps, the river's {river.text} and "
                f"the ocean's {ocean.text}. Give one with --period."
            )
    return period


def lags_in(couplings: list[Coupling], component: str, ends: tuple[str, ...] = ("src", "tgt")) -> set[int]:
    """The lags that a component has at these ``ends`` of YAC's ``couplings``."""
    return {
        int(each.get(f"{end}_lag", 0)) for each in couplings for end in ends if each[f"{end}_component"] == component
    }


def choose_lags(couplings: list[Coupling], river: Partner, ocean: Partner, given: tuple[int, ...]) -> tuple[int, int]:
    """The lags of river and ocean: both as ``given``, or as the models have them in their other ``couplings``."""
    if len(given) == 2:
        return given[0], given[1]
    lags = lags_in(couplings, river.component)
    if given:
        if lags - {0} and given[0] not in lags:
            raise HdPluginError(
                f"--lag is {given[0]}, but YAC's configuration gives {river.component} the lag {_listed(lags)}. The "
                "models would wait for each other or get another step's water. Leave --lag out. To insist, give both "
                f"models' lags, as in --lag {given[0]},{given[0]}."
            )
        return given[0], given[0]
    if not lags - {0}:  # nothing that the ocean waits for holds the river model up
        return 0, 0
    theirs = lags_in(couplings, ocean.component, ("tgt",)) or lags
    for partner, found in ((river, lags), (ocean, theirs)):
        if len(found) > 1:
            raise HdPluginError(
                f"{partner.component}: has the lags {_listed(found)} in YAC's configuration. "
                "Give those of the direct coupling that hdplugin replaces, as --lag SRC_LAG,TGT_LAG."
            )
    return min(lags), min(theirs)


def check_exchanges(river: Calls, ocean: Calls, period: Duration) -> None:
    """Refuse lags with which one model would make more exchanges than the other, and warn of steps left over."""
    if river.step.months or ocean.step.months or period.months:
        return
    sent, left = river.exchanges(period)
    received, _ = ocean.exchanges(period)
    if sent != received:
        raise HdPluginError(
            f"with the lags {river.lag} and {ocean.lag}, the river model would send {sent} times and the ocean receive "
            f"{received} times. Give the lags of the direct coupling, as --lag SRC_LAG,TGT_LAG."
        )
    if river.lag > 1:
        warn(
            f"with the lag {river.lag}, the river model's last {river.lag - 1} steps of {river.step.text} fall after "
            "YAC's end date. As in a direct coupling their water is lost, and in no budget. The lag 1 keeps it."
        )
    if left:
        warn(
            f"the river model's last {left} steps of {river.step.text} follow the last exchange, so YAC drops their "
            "water, which the budget counts as delivered. A run of whole coupling periods with the lag 1 has none such."
        )


def _listed(lags: set[int]) -> str:
    return " and ".join(map(str, sorted(lags)))
