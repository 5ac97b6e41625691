"""The ``adjust`` section."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Literal

from .schema import REQUIRED, Files, setting

_ONLY_FOR = {
    "reference_variable": ("monthly_scaling", "bcsd", "resample"),
    "reference_accumulated": ("monthly_scaling", "bcsd", "resample"),
    "dry_below": ("monthly_scaling", "bcsd"),
    "keep_change": ("bcsd",),
    "wet_days": ("monthly_scaling",),
    "extremes": ("bcsd",),
    "reference_extremes": ("bcsd",),
    "window_days": ("bcsd",),
    "fit_years": ("bcsd", "resample"),
    "drainage_variable": ("assimilate",),
    "factor_limits": ("assimilate",),
    "cost": ("assimilate",),
    "gauge_error": ("assimilate",),
    "months": ("resample",),
    "basin": ("resample",),
    "members": ("resample",),
}
_Sums = Literal["auto", "none", "since_start", "daily", "half_daily"]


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
    accumulated: _Sums = setting(
        "auto",
        "Whether `input` holds running sums: `since_start` of each run or forecast as in SEAS5, `daily` from midnight "
        "as in ERA5-Land, `half_daily` from midnight and noon, or `none`. `auto` judges by attributes and values.",
    )
    reference_accumulated: _Sums = setting("auto", "The same for `reference`.")
    output: Path = setting(REQUIRED, "The NetCDF file to write.", output=True)
    seed: int = setting(0, "Starts the random numbers of `bcsd` and `resample`.", minimum=0)
    fit_years: tuple[int, int] | None = setting(
        None, "`bcsd`, `resample`: first and last year to learn from; by default all that the reference has."
    )
    dry_below: float = setting(
        0.05,
        "`monthly_scaling`, `bcsd`: a day with no more precipitation than this, in mm, is dry.",
        minimum=0,
        maximum=10,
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
    keep_change: bool = setting(
        False, "`bcsd`: map quantile deltas, which keeps the model's trends and its change between periods."
    )
    drainage_variable: str | None = setting(
        None, "`assimilate`: the drainage in `input`. `drainage`, `qsb` and `ssro` are found by themselves."
    )
    factor_limits: tuple[float, float] = setting((0.0, 20.0), "`assimilate`: lowest and highest factor.", minimum=0)
    cost: Literal["volume", "daily"] = setting(
        "volume",
        "`assimilate`: fit each gauge's yearly `volume`, or its `daily` flow as the paper does, "
        "which loses water where the floods come at other times.",
    )
    gauge_error: float = setting(
        0.02,
        "`assimilate`: the relative error of a gauge's yearly volume. Nested gauges may disagree by about this much "
        "before the land between them takes the blame, and a larger miss is warned of.",
        minimum=1e-4,
        maximum=1,
    )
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
