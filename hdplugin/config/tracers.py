"""The entries of ``tracers``."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from .replay import TAKEN_NAMES
from .schema import Files, setting

TEMPERATURE = "temperature"  # the one tracer that is no substance
MAX_TRACERS = 100


@dataclass(frozen=True)
class TracerSettings:
    input: Files | None = setting(
        None, "Series at the mouths, a field on a grid, or tables of means by position: a path, a glob or a list."
    )
    variable: str | None = setting(None, "The variable or column of `input`; found by itself if there is only one.")
    value: float | None = setting(None, "The value of every river; with `input`, of those that it lacks.")
    units: str | None = setting(None, "Such as `degC`, `mg N/l` or `t/yr`. They go before those that `input` states.")
    keep: Literal["concentration", "load"] | None = setting(
        None, "What a correction of the flow leaves as it is; by default that which the units describe."
    )
    from_air: bool = setting(False, "For `temperature`: `input` is the air's, from which the water's is estimated.")
    climatology: bool = setting(False, "`input` holds one year, which serves every year.")
    follow_flow: Literal["month", "year"] | None = setting(
        None, "For loads: share that of each month or year among its records in proportion to the flow."
    )

    def __post_init__(self) -> None:
        if self.input is None and self.value is None:
            raise ValueError("this tracer has no source. Give it input or value.")
        if self.input is None:
            for name in ("variable", "from_air", "climatology"):
                if getattr(self, name):
                    raise ValueError(f"{name} has no effect without input. Give input, or remove {name}.")


def check_tracers(tracers: Mapping[str, TracerSettings]) -> None:
    """Raise ValueError for a name that cannot be a variable's, or for a setting that does not fit the name."""
    if len(tracers) > MAX_TRACERS:
        raise ValueError(f"tracers has {len(tracers)} entries, but the limit is {MAX_TRACERS}. Remove some.")
    for name, tracer in tracers.items():
        if not re.fullmatch(r"[A-Za-z]\w{0,29}", name, re.ASCII) or re.fullmatch(TAKEN_NAMES, name):
            raise ValueError(
                f"a tracer cannot be called {name!r}. Choose an unused name of up to 30 letters or digits."
            )
        if name != TEMPERATURE and name.lower() in (TEMPERATURE, "temp"):
            raise ValueError(f"tracers.{name} would be a substance. For the water's warmth, call it {TEMPERATURE}.")
        if name != TEMPERATURE and tracer.from_air:
            raise ValueError(f"tracers.{name} has from_air, which only the tracer {TEMPERATURE} takes. Remove it.")
        if name == TEMPERATURE and tracer.keep == "load":
            raise ValueError("a correction of the flow cannot keep the heat and change the temperature. Remove keep.")
