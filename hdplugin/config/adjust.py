"""The ``adjust`` section."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Literal

from .schema import REQUIRED, Files, setting

_ONLY_FOR = {
    "reference_variable": ("monthly_scaling", "bcsd", "resample"),
    "wet_days": ("monthly_scaling",),
    "extremes": ("bcsd",),
    "reference_extremes": ("bcsd",),
    "window_days": ("bcsd",),
    "fit_years": ("bcsd", "resample"),
    "drainage_variable": ("assimilate",),
    "factor_limits": ("assimilate",),
    "months": ("resample",),
    "basin": ("resample",),
    "members": ("resample",),
}


@dataclass(frozen=True)
class AdjustSettings:
    method: Literal["monthly_scaling", "bcsd", "assimilate", "resample"] = setting(
        REQUIRED, "How to adjust; docs/upstream.md says which method suits which problem."
    )
    input: Files = setting(
        REQUIRED,
        "The NetCDF data to adjust: a path, a glob or a list. For `monthly_scaling` a list is in order of preference.",
    )
    reference: Files = setting(
        REQUIRED, "The observations, given like `input`: NetCDF files, or gauge files for `assimilate`."
    )
    variable: str | None = setting(
        None, "The variable of `input`; for `resample`, the constraint. Found by itself where it is unambiguous."
    )
    reference_variable: str | None = setting(
        None, "Its name in `reference`. By default the same name, or else the only field with fitting units."
    )
    output: Path = setting(REQUIRED, "The NetCDF file to write.", output=True)
    seed: int = setting(0, "Starts the random numbers of `bcsd` and `resample`.", minimum=0)
    fit_years: tuple[int, int] | None = setting(
        None, "`bcsd`, `resample`: first and last year to learn from; by default all that the reference has."
    )
    wet_days: Files | None = setting(
        None,
        "`monthly_scaling`: files with the number of wet days in each month. "
        "By default a variable `wet_days` or `wet` of `reference`, if there is one.",
    )
    extremes: tuple[str, str] | None = setting(
        None,
        "`bcsd`: the daily minimum and maximum temperature in `input`. "
        "Usual names such as `[tasmin, tasmax]` are found by themselves.",
    )
    reference_extremes: tuple[str, str] | None = setting(None, "`bcsd`: their names in `reference`, if they differ.")
    window_days: int = setting(15, "`bcsd`: days on either side of a day that join its sample.", minimum=0, maximum=182)
    drainage_variable: str | None = setting(
        None, "`assimilate`: the drainage in `input`. `drainage`, `qsb` and `ssro` are found by themselves."
    )
    factor_limits: tuple[float, float] = setting((0.0, 20.0), "`assimilate`: lowest and highest factor.", minimum=0)
    months: tuple[int, ...] = setting(
        (),
        "`resample`: the months that the constraint is averaged over, such as `[6, 7, 8]`; "
        "by default all that the ensemble has.",
        minimum=1,
        maximum=12,
    )
    basin: str | None = setting(None, "`resample`: the entry of `basins` that the constraint is taken over.")
    members: int | None = setting(
        None, "`resample`: how many members to draw; by default as many as there are.", minimum=1, maximum=100_000
    )

    def __post_init__(self) -> None:
        for field in fields(self):
            methods = _ONLY_FOR.get(field.name, (self.method,))
            if self.method not in methods and getattr(self, field.name) != field.default:
                raise ValueError(f"adjust.{field.name} is for {', '.join(methods)}, not for {self.method}. Remove it.")
        if self.fit_years and self.fit_years[0] > self.fit_years[1]:
            raise ValueError(f"adjust.fit_years is {list(self.fit_years)}. Give the first year, then the last.")
        low, high = self.factor_limits
        if not low <= 1 <= high or low == high:
            raise ValueError(f"adjust.factor_limits is [{low:g}, {high:g}]. Give a range that includes 1.")
