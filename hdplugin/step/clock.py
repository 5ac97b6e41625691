"""How long each step of a coupled run is, from the times that the host passes."""

import datetime

import cftime
import numpy as np

from ..config import Config
from ..errors import HdPluginError
from ..files.dates import DAY, GAP, as_date, format_date, seconds_of
from .parallel import Group

type Time = datetime.date | cftime.datetime | np.datetime64
type _Difference = datetime.timedelta | np.timedelta64

# What stands for the length of a step where there is none.
UNKNOWN = 0  # before the second time
UNKNOWABLE = -1  # once a time has repeated


class Clock:
    """A step lasts ``run.step_seconds``, or else from the time before it to its own. A gap counts as one usual step.

    Only a correction with state depends on this, so only a ``stateful`` clock refuses and warns. Not collective.
    """

    def __init__(self, config: Config, stateful: bool, group: Group) -> None:
        self._path = config.path
        self._fixed = config.run.step_seconds
        self._stateful = stateful
        self._group = group
        self._resumed = False  # the last step was that of a restart
        self.length = self._fixed or UNKNOWN  # s
        self.last: int | None = None  # the time of the last step, as `seconds_of` gives it
        self.spacing = 0  # s between the last two times
        # The last time and a usual step in the host's own types, in which it is cheap to tell another usual step.
        self._time: Time | None = None
        self._usual: _Difference | None = None

    def resume(self, length: int, last: int | None, spacing: int) -> None:
        """Continue from a restart."""
        self.length = self._fixed or length
        self.last = last
        self.spacing = spacing
        self._resumed = True

    def check(self, time: Time | None, length: int | None) -> None:
        """Refuse a time with which the state cannot go on. Changes nothing."""
        if self._usual is not None and _minus(time, self._time) == self._usual:
            return
        if time is None:
            if length or self._fixed:
                return
            raise HdPluginError(
                f"{self._path}: correction.timing and correction.keep_change need the length of a step. "
                "Pass time, or set run.step_seconds."
            )
        date = as_date(time)
        if self.last is None:
            return
        spacing = seconds_of(date) - self.last
        if spacing <= 0 and not self._resumed:
            raise HdPluginError(
                f"time: {format_date(date)} is not after the last step, but the correction carries water from step to "
                "step. Pass times that move forward, with the time of day."
            )
        if self._fixed and not length and 0 < spacing < self._fixed:
            raise HdPluginError(
                f"{self._path}: run.step_seconds is {self._fixed}, but {format_date(date)} lies {spacing} s after the "
                "last step. Correct it, or leave it out."
            )

    def tick(self, time: Time | None, length: int | None) -> None:
        """Set `length` for the step at a checked ``time``. A ``length`` from the caller counts as a fixed one."""
        if length:
            self.length = self._fixed = length
        difference = None if self._time is None else _minus(time, self._time)
        if self.last is not None and difference is not None and difference == self._usual:
            self.last += self.spacing
            self._time = time
            return
        try:
            date = as_date(time)
        except HdPluginError:  # nothing needs this time, or `check` would have refused it
            self.last = self._time = self._usual = None
            return
        if self.last is not None and isinstance(difference, datetime.timedelta) and not difference.microseconds:
            now = self.last + int(difference.total_seconds())
        else:
            now = seconds_of(date)
        if self.last is not None:
            self._measure(now - self.last, date)
        self.last = now
        self._time = time
        self._usual = difference if self.spacing == self.length else None
        self._resumed = False

    def _measure(self, spacing: int, date: cftime.datetime) -> None:
        if spacing <= 0:
            self._go_back(spacing, date)
        elif self._is_gap(spacing):
            self._warn(
                f"{format_date(date)} lies {spacing / DAY:g} days after the last step, not {self.length / DAY:g}. The "
                "correction's state goes on as if there were no gap. Check the times and run.restart_in."
            )
        elif not self._fixed and (self.length != UNKNOWABLE or self._stateful):
            if self.length <= 0 and spacing > DAY:
                self._warn(
                    f"the step to {format_date(date)} is taken to last {spacing / DAY:g} days. "
                    "If it does not, set run.step_seconds."
                )
            self.length = spacing
        self.spacing = spacing

    def _go_back(self, spacing: int, date: cftime.datetime) -> None:
        if self._resumed:
            self._warn(
                f"run.restart_in is of a step {-spacing / DAY:g} days after this run's first, {format_date(date)}. "
                "Its state is used, as for a repeated cycle of forcing. If that is not meant, name another."
            )
            if self._stateful and self.length == UNKNOWN:
                self.length = DAY  # as the state has taken its only step so far
        elif spacing == 0 and not self._fixed:  # dates without the time of day
            self.length = UNKNOWABLE

    def _is_gap(self, spacing: int) -> bool:
        """A spacing that is much longer than a step is a gap, unless it comes twice: then the step has changed."""
        if self.length <= 0 or spacing <= GAP * self.length:
            return False
        comes_again = spacing / GAP < self.spacing < spacing * GAP
        return bool(self._fixed) or not comes_again

    def _warn(self, message: str) -> None:
        if self._stateful and self._group.rank == 0:
            self._group.warnings.warn(f"{self._path}: {message}")


def _minus(time: Time | None, before: Time | None) -> _Difference | None:
    try:
        return time - before  # type: ignore[operator]
    except TypeError, ValueError:  # none, or another type or calendar
        return None
