"""What the readers of tables and of NetCDF find in a file."""

import math
from dataclasses import dataclass, field
from pathlib import Path

from ...arrays import Floats
from ...dates import TimeAxis

MAX_STATIONS = 100_000  # in one file


@dataclass(frozen=True)
class Station:
    """Degrees and km2, NaN where unknown. ``units`` are those of the station's series, if it states none."""

    id: str
    name: str = ""
    lon: float = math.nan
    lat: float = math.nan
    area_km2: float = math.nan
    units: str = ""


@dataclass(frozen=True, eq=False)
class Series:
    """One station's values (time,) as the file has them: in any order, in ``units``, NaN where declared missing."""

    path: Path
    station: Station
    time: TimeAxis
    values: Floats
    units: str  # empty if the file states none
    aliases: tuple[str, ...] = ()  # other names under which a station table may list it
    left_out: dict[str, int] = field(default_factory=dict)  # numbers of values by the reason
    chosen_by_hint: bool = False  # whether the user's name for the column was found
