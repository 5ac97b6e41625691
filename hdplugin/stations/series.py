"""What the readers of tables and of NetCDF find in a file."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Bools, Floats
from ..files.dates import TimeAxis

MAX_STATIONS = 100_000  # in one file
TABLE_CALENDAR = "proleptic_gregorian"  # of all dates that are written as text


@dataclass(frozen=True)
class Station:
    """What a file says about a station. Positions are in degrees; what is unknown is NaN or empty."""

    id: str
    name: str = ""
    lon: float = math.nan
    lat: float = math.nan
    area_km2: float = math.nan
    units: str = ""  # of the station's series, if that states none
    mouth_lon: float = math.nan  # where a file gives its river's mouth too
    mouth_lat: float = math.nan
    to_mouth: float = math.nan  # the flow at the mouth over that at the station
    river: str = ""

    @classmethod
    def from_columns(cls, fields: dict[str, Iterable[Any]]) -> list[Station]:
        """The stations whose fields these are, by name, each with a value for every station."""
        return [cls(**dict(zip(fields, row, strict=True))) for row in zip(*fields.values(), strict=True)]

    def filled_from(self, other: Station) -> Station:
        """This station, with what it lacks taken from ``other``."""
        lacking = [name for name, value in vars(self).items() if _is_unknown(value)]
        return replace(self, **{name: getattr(other, name) for name in lacking})


def _is_unknown(value: str | float) -> bool:
    return not value if isinstance(value, str) else math.isnan(value)


@dataclass(frozen=True)
class Page:
    """Marks a series as the part of a record that one page of the USGS's answer holds. The codes are the USGS's."""

    parameter: str
    statistic: str
    sensor: str
    last: bool = True  # whether the answer ends with this page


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
    monthly: bool = False  # whether the file says that each value stands for the month of its date
    customary_units: str = ""  # the publisher's, if neither the file nor the user states any
    page: Page | None = None

    @classmethod
    def unusable(cls, path: Path, station: Station, fault: str) -> StationSeries:
        """A series without values, and the message that says why."""
        return cls(path, station, TimeAxis(np.empty(0, np.int64), TABLE_CALENDAR), np.empty(0), "", fault=fault)

    @property
    def where(self) -> str:
        """The file and the station, to start a message."""
        return f"{self.path}: {self.station.id}"

    def without(self, flagged: dict[str, Bools]) -> StationSeries:
        """The series less the values (time,) that flags mark as bad, which are counted by what the flag says."""
        if not flagged:
            return self
        values = self.values.copy()
        left_out = dict(self.left_out)
        for meaning, rows in flagged.items():
            left_out[f"flagged as {meaning}"] = int((rows & ~np.isnan(values)).sum())
            values[rows] = np.nan
        return replace(self, values=values, left_out=left_out)
