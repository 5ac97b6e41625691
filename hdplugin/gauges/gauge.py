"""A gauge and its daily record."""

import math
from dataclasses import dataclass
from pathlib import Path

from ..arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Gauge:
    """``days`` are ascending numbers YYYYMMDD and ``discharge`` is in m3/s, both (day,) and for valid days only.

    A record may be empty. Position (degrees) and catchment area are NaN where unknown.
    """

    id: str
    name: str
    path: Path
    days: Ints
    discharge: Floats
    lon: float = math.nan
    lat: float = math.nan
    area_km2: float = math.nan
    fault: str = ""  # why the record is empty, if its file had values for it
