"""The state behind a correction: running means that keep the model's change, and a store that moves water in time.

docs/method-reference.md has the mathematics. Each site is on its own, so any subset of sites gives the same bits.
"""

import hashlib
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Self

import numpy as np

from ..arrays import Floats, Ints
from ..config.correction import CorrectionSettings
from ..files.dates import DAY
from ..kernels import kernel
from .correction import take_or
from .flags import USUAL_FACTORS
from .methods.interface import Parameters, StoredParameter

MEAN_YEARS = 5.0  # the memory of the running means
RESERVOIR_DAYS = (1.0, 4.0, 16.0, 64.0)
STORES = len(RESERVOIR_DAYS) + 1  # the last hands on each day's mean inflow during the next day
MEANS = {
    "Mean_Raw": StoredParameter("mean simulated flow in the fitting period", {}),
    "Mean_Corrected": StoredParameter("the same after the factors of the fitted method", {}),
}
WEIGHTS = {"Timing_Weight": StoredParameter("weights of the four reservoirs and of the day's delay", {"store": STORES})}
# The rows of the store's state after the reservoirs' outflows, all in m3/s but the debt (m3) and the clock (s).
_YESTERDAY, _TODAY, _DEBT, _CLOCK = range(len(RESERVOIR_DAYS), len(RESERVOIR_DAYS) + 4)


@dataclass(frozen=True, eq=False)
class MemoryRule:
    """What was fitted. Arrays are contiguous."""

    keep_change: bool
    mean_raw: Floats  # (site,), m3/s in the fitting period
    mean_corrected: Floats
    weights: Floats  # (store, site); no rows without timing

    @classmethod
    def of(cls, parameters: Parameters, settings: CorrectionSettings) -> Self | None:
        """None if ``settings`` need no state."""
        if not needed(settings):
            return None
        raw = np.ascontiguousarray(parameters["Mean_Raw"])
        corrected = np.ascontiguousarray(parameters["Mean_Corrected"])
        weights = parameters["Timing_Weight"] if settings.timing else np.empty((0, len(raw)))
        return cls(_keeps(settings), raw, corrected, np.ascontiguousarray(weights))

    def __len__(self) -> int:
        return len(self.mean_raw)

    @property
    def timing(self) -> bool:
        return len(self.weights) > 0

    @property
    def rows(self) -> int:
        """Of the state: those of the running means, and then those of the store."""
        mean_rows = len(MEANS) if self.keep_change else 0
        store_rows = _CLOCK + 1 if self.timing else 0
        return mean_rows + store_rows

    @property
    def layout(self) -> str:
        """What the state's rows depend on."""
        return " ".join(name for name in ("keep_change", "timing") if getattr(self, name))

    @cached_property
    def ratio(self) -> Floats:
        """Of corrected to raw volume, (site,)."""
        flows = self.mean_raw > 0
        return np.where(flows, self.mean_corrected, 1) / np.where(flows, self.mean_raw, 1)

    def take(self, sites: Ints) -> Self:
        """The rule for ``sites``, from 0, where -1 gives a site that leaves its flow unchanged to the bit."""
        arrays = self.mean_raw, self.mean_corrected, self.weights
        return type(self)(self.keep_change, *(take_or(values, sites, 0.0) for values in arrays))

    def fingerprint(self) -> str:
        """Identifies the layout and the parameters."""
        values = np.vstack([self.mean_raw, self.mean_corrected, self.weights])
        return hashlib.sha256(self.layout.encode() + values.astype("<f8").tobytes()).hexdigest()


def needed(settings: CorrectionSettings) -> dict[str, StoredParameter]:
    """The parameters that the state of ``settings`` needs; none if there is no state."""
    if settings.timing:
        return MEANS | WEIGHTS
    return MEANS if _keeps(settings) else {}


def _keeps(settings: CorrectionSettings) -> bool:
    return settings.keep_change and settings.method != "mean"  # a single factor distorts no change


class Memory:
    """The running means and the store. Flows are contiguous and finite, (site,) in m3/s. Not collective.

    `state` (row, site) is all there is to save and restore. `rule` may be replaced by one of the same layout.
    """

    def __init__(self, rule: MemoryRule) -> None:
        self.rule = rule
        self.started = False  # whether it has made a step
        mean_rows = len(MEANS) if rule.keep_change else 0
        self.state = np.zeros((rule.rows, len(rule)))
        self._means = self.state[:mean_rows].ravel()
        self._store = self.state[mean_rows:]
        self._store_without_clock = self._store[:_CLOCK].ravel()
        self.reset()

    def reset(self) -> None:
        """Start cold: as if the mean flow of the fitting period had always run."""
        self.state[:] = self.rule.mean_corrected
        self._store[_DEBT:] = 0.0

    def keep_change(self, seconds: float, raw: Floats, corrected: Floats) -> None:
        """Scale ``corrected`` in place, so that its long-term ratio to ``raw`` stays as fitted."""
        if self.rule.keep_change:
            share = -math.expm1(-seconds / (MEAN_YEARS * 365.25 * DAY))
            kernel().keep_change(raw, self.rule.ratio, share, *USUAL_FACTORS, self._means, corrected)

    def delay(self, seconds: float, flow: Floats, held: Floats | None = None) -> None:
        """Pass ``flow`` through the store in place. ``held`` gets what it loses by that; without timing, nothing."""
        if not self._store_without_clock.size:
            return
        clock = self._store.item(_CLOCK, 0)
        if held is None:
            held = np.empty_like(flow)
        shares = step_shares(seconds, clock)
        kernel().store(self.rule.weights.ravel(), shares, seconds, self._store_without_clock, flow, held)
        later = (clock + seconds) % DAY
        if later != clock:
            self._store[_CLOCK] = later

    def retime_first_step(self, seconds: float) -> None:
        """The one step so far was taken as a day, but lasted ``seconds``. Make the store hold what it truly kept.

        It runs that step again, and owes or is owed the difference to what it has sent.
        """
        if not self.rule.timing:
            return
        inflow = self._store[_YESTERDAY].copy()
        sent = self._send_from_cold(DAY, inflow)
        due = self._send_from_cold(seconds, inflow)
        self._store[_DEBT] += (sent - due) * seconds

    def _send_from_cold(self, seconds: float, inflow: Floats) -> Floats:
        self._store[:_DEBT] = self.rule.mean_corrected
        self._store[_DEBT:] = 0.0
        flow = inflow.copy()
        self.delay(seconds, flow)
        return flow

    def storage(self) -> Floats:
        """The water in the store, (site,) in m3: 0 at a cold start, and negative if the sea got it early."""
        if not self.rule.timing:
            return np.zeros(len(self.rule))
        store = self._store
        part_of_day = store[_CLOCK] / DAY
        delayed = store[_YESTERDAY] * (1 - part_of_day) + store[_TODAY] * part_of_day
        above_mean = np.vstack([store[:_YESTERDAY], delayed]) - self.rule.mean_corrected
        seconds = DAY * np.array([*RESERVOIR_DAYS, 1])[:, None]
        return np.asarray((self.rule.weights * seconds * above_mean).sum(axis=0) - store[_DEBT])


@dataclass(frozen=True, eq=False)
class AfterFactors:
    """All that follows the factors, in the one order that a run, a replay, a fit and an evaluation share."""

    clips: bool  # `correction.negative: clip`
    memory: Memory | None = None
    balance: Callable[[Floats, Floats], None] | None = None  # changes the second flow to the total of the first

    def run(self, seconds: int, raw: Floats, flow: Floats, held: Floats | None = None) -> None:
        """Make a step of ``seconds``, or 0 if that is not known yet. ``flow`` is ``raw`` times its factors.

        ``flow`` is changed in place, and ``held`` gets what the store keeps back. All are (site,) in m3/s.
        """
        memory = self.memory
        counted = seconds
        if memory and not memory.started:
            memory.reset()
            memory.started = True
            # A host that passes only times cannot tell how long its first step is. So that it gets the same bits as
            # any other, a first step counts as a day at least, and the store is put right afterwards.
            counted = max(seconds, DAY)
        if self.clips:
            np.maximum(flow, 0.0, out=flow)
        if memory:
            memory.keep_change(counted, raw, flow)
        if self.balance:
            self.balance(raw, flow)
        if memory:
            memory.delay(counted, flow, held)
            if 0 < seconds < counted:
                memory.retime_first_step(seconds)


@lru_cache(maxsize=2048)
def step_shares(seconds: float, clock: float) -> Floats:
    """The constants of the kernel's `store` for a step that starts ``clock`` seconds into the store's day.

    They are exact for an inflow that is steady during the step, so the step's length does not change the response.
    """
    days, past = seconds / DAY, clock / DAY
    # How far each reservoir's outflow moves towards the inflow, and how much of its lead it sends in the mean.
    moves = [-math.expm1(-days / each) for each in RESERVOIR_DAYS]
    sends = [each * move / days for each, move in zip(RESERVOIR_DAYS, moves, strict=True)]
    beyond = (clock + seconds - DAY) / DAY  # the days by which the step outlasts the store's day
    if beyond < 0:
        send_yesterday, send_today = 1.0, 0.0
        yesterday_stays, today_moves, today_stays = 1.0, 0.0, past / (past + days)
    else:
        send_yesterday, send_today = (1 - past) / days, past * min(beyond, 1) / days
        yesterday_stays, today_stays = 0.0, 0.0
        today_moves = past if beyond < 1 else 0.0
    return np.array([*moves, *sends, send_yesterday, send_today, yesterday_stays, today_moves, today_stays])
