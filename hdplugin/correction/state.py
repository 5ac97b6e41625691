"""The state behind a correction: running means that keep the model's change, and a store that moves water in time.

docs/methods.md has the mathematics. Each site is on its own, so any subset of sites gives the same bits.
"""

import hashlib
import math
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
        raw, corrected = (np.ascontiguousarray(parameters[name]) for name in MEANS)
        weights = parameters["Timing_Weight"] if settings.timing else np.empty((0, len(raw)))
        return cls(_keeps(settings), raw, corrected, np.ascontiguousarray(weights))

    def __len__(self) -> int:
        return len(self.mean_raw)

    @property
    def timing(self) -> bool:
        return len(self.weights) > 0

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
    return MEANS | WEIGHTS if settings.timing else MEANS if _keeps(settings) else {}


def _keeps(settings: CorrectionSettings) -> bool:
    return settings.keep_change and settings.method != "mean"  # a single factor distorts no change


class Memory:
    """Each step calls `keep_change`, then `delay`, with contiguous and finite flows (site,) in m3/s. Not collective.

    `state` (row, site) is all there is to save and restore. `rule` may be replaced by one of the same layout.
    """

    def __init__(self, rule: MemoryRule) -> None:
        self.rule = rule
        first = 2 * rule.keep_change
        self.state = np.zeros((first + (_CLOCK + 1) * rule.timing, len(rule)))
        self._means, self._store = self.state[:first].ravel(), self.state[first:]
        self._flat = self._store[:_CLOCK].ravel()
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
        if self._flat.size:
            clock = self._store.item(_CLOCK, 0)
            held = np.empty_like(flow) if held is None else held
            kernel().store(self.rule.weights.ravel(), step_shares(seconds, clock), seconds, self._flat, flow, held)
            if (later := (clock + seconds) % DAY) != clock:
                self._store[_CLOCK] = later

    def storage(self) -> Floats:
        """The water in the store, (site,) in m3: 0 at a cold start, and negative if the sea got it early."""
        if not self.rule.timing:
            return np.zeros(len(self.rule))
        store, part = self._store, self._store[_CLOCK] / DAY
        flows = np.vstack([store[:_YESTERDAY], store[_YESTERDAY] * (1 - part) + store[_TODAY] * part])
        seconds = DAY * np.array([*RESERVOIR_DAYS, 1])[:, None]
        return np.asarray((self.rule.weights * seconds * (flows - self.rule.mean_corrected)).sum(axis=0) - store[_DEBT])


@lru_cache(maxsize=2048)
def step_shares(seconds: float, clock: float) -> Floats:
    """The constants of the kernel's `store` for a step that starts ``clock`` seconds into the store's day.

    They are exact for an inflow that is steady during the step, so the step's length does not change the response.
    """
    days, past = seconds / DAY, clock / DAY
    moves = [-math.expm1(-days / each) for each in RESERVOIR_DAYS]
    outflows = [each * move / days for each, move in zip(RESERVOIR_DAYS, moves, strict=True)]
    beyond = (clock + seconds - DAY) / DAY
    if beyond < 0:
        delay = [1.0, 0.0, 1.0, 0.0, past / (past + days)]
    else:
        delay = [(1 - past) / days, past * min(beyond, 1) / days, 0.0, past if beyond < 1 else 0.0, 0.0]
    return np.array([*moves, *outflows, *delay])
