"""The ``replay`` section."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from ..files.calendars import Calendar
from .ocean import OceanModel
from .schema import REQUIRED, Day, Files, setting

# The dimensions and other variables of the ocean models' files.
TAKEN_NAMES = (
    "[xyij]|cell|area|bnds|(nav_)?(lon|lat)|time(_bnds|_counter)?|socoefr|replayed|s_rho|river(_(?!transport).*)?"
)


@dataclass(frozen=True)
class ReplaySettings:
    input: Files = setting(REQUIRED, "Uncorrected discharge: a path, a glob or a list.")
    variable: str | None = setting(None, "The discharge variable; found by itself where it is unambiguous.")
    start: Day | None = setting(None, "The first day to write; by default the input's.")
    end: Day | None = setting(None, "The last day to write; by default the input's.")
    missing: Literal["error", "zero", "mean_year"] = setting(
        "error", "What NaN or a fill value at a mouth or sink means; `mean_year` fills it from that mouth's own."
    )
    output: Path | None = setting(
        None, "The inflow on the ocean grid. `{year}` in the name gives a file per year.", output=True
    )
    format: OceanModel = setting("cf", "The layout of `output`.")
    output_variable: str | None = setting(None, "Name of the inflow variable, if not the format's usual one.")
    mean: Literal["none", "daily", "monthly", "climatology"] = setting(
        "none", "Write means instead of every step; `climatology` is the twelve mean months."
    )
    calendar: Calendar | None = setting(None, "The ocean's calendar, if it is not the input's.")
    time_origin: Day | None = setting(None, "The ocean's day 0, such as ROMS's `TIME_REF`; by default the first day.")
    precision: Literal["float32", "float64"] = setting("float32", "The type of the stored values.")
    levels: int | None = setting(
        None, "For `roms`: vertical levels, if the grid file lacks them.", minimum=1, maximum=1000
    )
    corrected_output: Path | None = setting(
        None, "Also write the corrected discharge on the river grid, like HD's `hd_bcflow`.", output=True
    )
    restart_in: Path | None = setting(
        None,
        "The restart of the job before, from a replay or a coupled run. An empty `$VARIABLE` means none.",
        may_be_empty=True,
    )
    restart_out: Path | None = setting(None, "The restart to write for the next job.", output=True)

    def __post_init__(self) -> None:
        if self.start and self.end and self.start > self.end:
            raise ValueError(f"replay.start is {self.start}, after replay.end, {self.end}. Swap the dates.")
        if not (self.output or self.corrected_output):
            raise ValueError("replay.output is missing. Add the name of the file to write.")
        name = self.output_variable
        if name and not re.fullmatch(rf"(?!({TAKEN_NAMES})$)[A-Za-z]\w{{0,99}}", name, re.ASCII):
            raise ValueError(f"replay.output_variable cannot be {name!r}. Choose an unused name of letters and digits.")
        if self.output == self.corrected_output:
            raise ValueError("replay.output and replay.corrected_output are the same file. Rename one.")


@dataclass(frozen=True)
class ReplayOfJob(ReplaySettings):
    """The replay of an HD job. If its input begins with that job, it continues from ``run.restart_in`` as HD did."""

    first_days: tuple[int, ...] = setting((), "The job's first day as YYYYMMDD, truly and by HD's own clock.")
