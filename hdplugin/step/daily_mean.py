"""The running 24-hour mean, by which sub-daily steps can choose their factor."""

from collections import deque

from ..arrays import Floats
from ..errors import HdPluginError
from ..files.dates import DAY

MIN_STEP_SECONDS = 60  # the history holds a day of steps


class DailyMean:
    """The mean of the steps stamped within the last 24 hours, this one included; fewer at the start of a run.

    It is added up anew each step, oldest first, so its bits depend on those steps alone and survive a restart.
    """

    def __init__(self) -> None:
        self.history: deque[tuple[int, Floats]] = deque()  # seconds, and (site,) in m3/s

    def check(self, seconds: int) -> None:
        """Refuse a time that does not move forward, or by so little that a day of steps would fill the memory."""
        if not self.history:
            return
        last, _ = self.history[-1]
        step = seconds - last
        if step < MIN_STEP_SECONDS:
            raise HdPluginError(
                f"time: this step lies {step} s after the last, but correction.factor_from: daily_mean needs steps "
                f"of at least {MIN_STEP_SECONDS} s. Pass the time of day too, and check run.restart_in."
            )

    def push(self, seconds: int, flow: Floats) -> Floats:
        """Add a step with its ``flow`` (site,) in m3/s, and return the mean."""
        a_day_ago = seconds - DAY
        while self.history and self.history[0][0] <= a_day_ago:
            self.history.popleft()
        self.history.append((seconds, flow.copy()))
        steps = (values for _, values in self.history)
        total = next(steps).copy()
        for values in steps:
            total += values
        total /= len(self.history)
        return total
