"""The ``fit`` section."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from .schema import REQUIRED, Day, Files, setting


@dataclass(frozen=True)
class Position:
    lon: float = setting(REQUIRED, "Longitude of a point in the gauge's cell.", minimum=-180, maximum=360)
    lat: float = setting(REQUIRED, "Its latitude.", minimum=-90, maximum=90)


@dataclass(frozen=True)
class FitOptions:
    """What turns paired series into factors."""

    percentile: float = setting(
        20.0, "Low flow ends at this percentile, and high flow starts at 100 minus it.", minimum=1, maximum=49
    )
    quantiles: int = setting(50, "Length of the table of `quantile_mapping`.", minimum=2, maximum=1000)
    factor_limits: tuple[float, float] | None = setting(
        None,
        "Least and greatest factor, such as `[0.2, 5]`. Without it the method's own hold.",
        minimum=0,
    )
    donors: int = setting(4, "An ungauged mouth takes factors from at most this many mouths.", minimum=1, maximum=100)
    transfer_radius_km: float = setting(200.0, "How far factors are transferred; 0 for not at all.", minimum=0)
    distance_power: float = setting(1.0, "Donors count by inverse distance to this power.", minimum=0, maximum=10)
    volume: Literal["method", "kriged"] = setting(
        "method",
        "With `kriged`, gauged mouths get their gauges' full volume, and all others one that is kriged from those, "
        "also beyond `transfer_radius_km`.",
    )

    def __post_init__(self) -> None:
        if self.factor_limits and not self.factor_limits[0] <= 1 <= self.factor_limits[1]:
            raise ValueError(f"factor_limits is {list(self.factor_limits)}. Give one limit below 1, then one above.")


@dataclass(frozen=True)
class FitSettings(FitOptions):
    simulated: Files = setting(REQUIRED, "Uncorrected discharge of a past run, daily or finer: path, glob or list.")
    variable: str | None = setting(None, "Its discharge variable; found by itself where it is unambiguous.")
    observed: Files = setting(REQUIRED, "The gauge files: a path, a glob or a list.")
    output: Path | None = setting(None, "The factor file that `hdplugin fit` writes.", output=True)
    start: Day | None = setting(None, "First day of the fitting period; the run's first if left out.")
    end: Day | None = setting(None, "Its last day; the run's last if left out.")
    min_days: int = setting(180, "A gauge needs this many days in common with the run.", minimum=5)
    max_distance_km: float | None = setting(
        None,
        "How far from a gauge its cell may lie; if left out, 25 km or 1.5 cell widths, whichever is more.",
        minimum=0,
        maximum=1000,
    )
    max_area_error: float = setting(
        0.1, "How far a cell's upstream area may differ from the gauge's, as a share of it.", minimum=0, maximum=10
    )
    overrides: dict[str, Position] = setting({}, "Gauges by id that go into a given cell, whatever its area.")
    exclude: tuple[str, ...] = setting((), "Ids of gauges to leave out.")
    keep_local: tuple[str, ...] = setting(
        (), "Ids of gauges that correct their own mouth and no other, such as those in the arms of a delta."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.start and self.end and self.start > self.end:
            raise ValueError(f"fit.start is {self.start}, after fit.end, {self.end}. Swap the dates.")
