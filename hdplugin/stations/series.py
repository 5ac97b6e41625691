"""What the readers of tables and of NetCDF find in a file."""

import math
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ..arrays import Bools, Floats
from ..files.dates import TimeAxis

MAX_STATIONS = 100_000  # in one file
MONTHLY = "holds monthly values, but daily discharge is needed. Get the daily record of the station."


@dataclass(frozen=True)
class Station:
    """Degrees and km2, NaN where unknown. ``units`` are those of the station's series, if it states none."""

    id: str
    name: str = ""
    lon: float = math.nan
    lat: float = math.nan
    area_km2: float = math.nan
    units: str = ""
    mouth_lon: float = math.nan  # where a file gives its river's mouth too
    mouth_lat: float = math.nan
    to_mouth: float = math.nan  # the flow at the mouth over that at the station

    def filled_from(self, other: "Station") -> "Station":
        """This station, with what it lacks taken from ``other``."""
        lacking = [name for name, value in vars(self).items() if value == "" or value != value]
        return replace(self, **{name: getattr(other, name) for name in lacking})


@dataclass(frozen=True, eq=False)
class StationSeries:
    """One station's values (time,) as the file has them: in any order, in ``units``, NaN where declared missing."""

    path: Path
    station: Station
    time: TimeAxis
    values: Floats
    units: str  # empty if the file states none
    aliases: tuple[str, ...] = ()  # other names under which a station table may list it
    chosen_by_hint: bool = False  # whether the user's name for the column was found
    left_out: dict[str, int] = field(default_factory=dict)  # numbers of values by the reason
    fault: str = ""  # the message that says why this station cannot be used, though others in its file may

    @classmethod
    def unusable(cls, path: Path, station: Station, fault: str) -> "StationSeries":
        return cls(path, station, TimeAxis(np.empty(0, np.int64), "proleptic_gregorian"), np.empty(0), "", fault=fault)

    def without(self, flagged: dict[str, Bools]) -> "StationSeries":
        """The series less the values (time,) that flags mark as bad, which are counted by what the flag says."""
        values, left_out = self.values.copy() if flagged else self.values, dict(self.left_out)
        for meaning, rows in flagged.items():
            left_out[f"flagged as {meaning}"] = int((rows & ~np.isnan(values)).sum())
            values[rows] = np.nan
        return replace(self, values=values, left_out=left_out)
