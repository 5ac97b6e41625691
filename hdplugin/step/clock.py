"""How long each step of a coupled run is, from the times that the host passes."""

import datetime
from typing import Any

from ..config import Config
from ..errors import HdPluginError
from ..files.dates import DAY, GAP, as_date, format_date, seconds_of
from .parallel import Group

UNKNOWN, UNKNOWABLE = 0, -1  # lengths: before the second time; once a time has repeated


class Clock:
    """A step lasts ``run.step_seconds``, or else from the time before it to its own. A gap counts as one usual step.

    Only a correction with state depends on this, so only that is ``strict``: it refuses and warns. Not collective.
    """

    def __init__(self, config: Config, strict: bool, group: Group) -> None:
        self._path, self._fixed, self._strict, self._group = config.path, config.run.step_seconds, strict, group
        self.length = self._fixed or UNKNOWN  # s
        self.last: int | None = None  # the time of the last step, as `seconds_of` gives it
        self.spacing = 0  # s between the last two times
        self._time: Any = None  # the last time and spacing in the host's own type, in which a usual step is cheap
        self._delta: Any = None
        self._resumed = False

    def resume(self, length: int, last: int | None, spacing: int) -> None:
        """Continue from a restart."""
        self.length, self.last, self.spacing, self._resumed = self._fixed or length, last, spacing, True

    def check(self, time: Any, length: int | None) -> None:
        """Refuse a time with which the state cannot go on. Changes nothing."""
        if self._is_usual(time):
            return
        if time is None:
            if not (length or self._fixed):
                raise HdPluginError(
                    f"{self._path}: correction.timing and correction.keep_change need the length of a step. "
                    "Pass time, or set run.step_seconds."
                )
            return
        date = as_date(time)
        if self.last is None or (spacing := seconds_of(date) - self.last) >= (1 if length else self._fixed or 1):
            return
        if spacing > 0:
            raise HdPluginError(
                f"{self._path}: run.step_seconds is {self._fixed}, but {format_date(date)} lies {spacing} s after the "
                "last step. Mend it, or leave it out."
            )
        if not self._resumed:
            raise HdPluginError(
                f"time: {format_date(date)} is not after the last step, but the correction carries water from step to "
                "step. Pass times that move forward, with the time of day."
            )

    def tick(self, time: Any, length: int | None) -> None:
        """Set `length` for the step at a checked ``time``. A ``length`` from the caller counts as a fixed one."""
        if length:
            self.length = self._fixed = length
        delta = None if self._time is None else _minus(time, self._time)
        if self.last is not None and delta is not None and delta == self._delta:
            self.last, self._time = self.last + self.spacing, time
            return
        try:
            date = as_date(time)
        except HdPluginError:  # nothing needs this time, or `check` would have refused it
            self.last = self._time = self._delta = None
            return
        if self.last is not None and isinstance(delta, datetime.timedelta) and not delta.microseconds:
            now = self.last + int(delta.total_seconds())
        else:
            now = seconds_of(date)
        if self.last is not None:
            self._measure(now - self.last, date)
        self._time, self._delta = time, delta if self.spacing == self.length else None
        self.last, self._resumed = now, False

    def _is_usual(self, time: Any) -> bool:
        return self._delta is not None and _minus(time, self._time) == self._delta

    def _measure(self, spacing: int, date: Any) -> None:
        usual, before, self.spacing = self.length, self.spacing, spacing
        if spacing <= 0:
            if self._resumed:
                if self._strict and usual == UNKNOWN:
                    self.length = DAY  # as the state has taken its only step so far
                self._warn(
                    f"run.restart_in is of a step {-spacing / DAY:g} days after this run's first, {format_date(date)}. "
                    "Its state is used, as for a repeated cycle of forcing. If that is not meant, name another."
                )
            elif spacing == 0 and not self._fixed:  # dates without the time of day
                self.length = UNKNOWABLE
        elif usual > 0 and spacing > GAP * usual and (self._fixed or not spacing / GAP < before < spacing * GAP):
            self._warn(
                f"{format_date(date)} lies {spacing / DAY:g} days after the last step, not {usual / DAY:g}. The "
                "correction's state goes on as if there were no gap. Check the times and run.restart_in."
            )
        elif not self._fixed and (usual != UNKNOWABLE or self._strict):
            if usual <= 0 and spacing > DAY:
                self._warn(
                    f"the step to {format_date(date)} is taken to last {spacing / DAY:g} days. "
                    "If it does not, set run.step_seconds."
                )
            self.length = spacing

    def _warn(self, message: str) -> None:
        if self._strict and self._group.rank == 0:
            self._group.warnings.warn(f"{self._path}: {message}")


def _minus(time: Any, before: Any) -> Any:
    try:
        return time - before
    except (TypeError, ValueError):  # another type or calendar
        return None
