"""The ``correction`` section."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Literal

from .schema import REQUIRED, Day, setting

# The registry of methods: each is the module of that name in hdplugin.correction.methods.
MethodName = Literal["none", "mean", "three_quantile", "seasonal", "quantile_mapping", "auto"]
_FAR_AWAY = 10**12  # as YYYYMMDD, beyond any run


@dataclass(frozen=True)
class FactorPeriod:
    factors: Path = setting(REQUIRED, "The factor file for this period.")
    start: Day | None = setting(None, "Its first day; open if left out.")
    end: Day | None = setting(None, "Its last day; open if left out.")

    def __post_init__(self) -> None:
        if self.days[0] > self.days[1]:
            raise ValueError(f"a period starts on {self.start}, after its end on {self.end}. Swap the dates.")

    @property
    def days(self) -> tuple[int, int]:
        """First and last day as YYYYMMDD, with open ends far away."""
        return self.start or -_FAR_AWAY, self.end or _FAR_AWAY


@dataclass(frozen=True)
class CorrectionSettings:
    method: MethodName = setting("three_quantile", "The correction that is fitted and applied.")
    factors: Path | None = setting(None, "The factor file: HD's parameter file, or the output of `hdplugin fit`.")
    periods: tuple[FactorPeriod, ...] = setting((), "Instead of `factors`: a factor file for each period.")
    smoothing: float = setting(
        0.05, "Half-width of the blend around each threshold, as a share of it.", minimum=0, maximum=0.5
    )
    monotone: bool = setting(
        False,
        "For `three_quantile` and `seasonal`: widen the blends where more raw flow would give less corrected flow. "
        "`false` is HD's curve.",
    )
    factor_from: Literal["step", "daily_mean"] = setting(
        "step", "The flow that chooses the factor: each step's own, as in HD, or the running 24-hour mean."
    )
    negative: Literal["keep", "clip"] = setting(
        "keep",
        "Negative discharge is passed on, as in HD, or set to 0, which shows in the budget as added water. "
        "`quantile_mapping` always sets it to 0.",
    )
    keep_change: bool = setting(
        False, "Keep the model's relative change of the long-term mean, as a climate run needs. Has a state."
    )
    timing: bool = setting(
        False, "Also move water in time, through a small store at each mouth. Set it for the fit too. Has a state."
    )
    balance: Literal["none", "global"] = setting(
        "none", "With `global` the correction moves water between mouths and adds none, as a global coupled run needs."
    )

    @property
    def options(self) -> list[str]:
        """The keys of the additions to the method that are switched on."""
        asked = {"keep_change": self.keep_change, "timing": self.timing, "balance": self.balance != "none"}
        return [name for name, on in asked.items() if on]

    def __post_init__(self) -> None:
        if self.method == "none" and self.options:
            raise ValueError(
                f"correction.{self.options[0]} has no effect with the method none. Choose a method, or leave it out."
            )
        if self.factors and self.periods:
            raise ValueError("correction has both factors and periods. Keep one.")
        for earlier, later in pairwise(sorted(self.periods, key=lambda period: period.days)):
            if later.days[0] <= earlier.days[1]:
                raise ValueError(
                    f"the periods of {earlier.factors.name} and {later.factors.name} overlap. Give each day to one."
                )
