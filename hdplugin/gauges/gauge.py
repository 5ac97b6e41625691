"""A gauge and its record of daily or monthly means."""

import math
from dataclasses import dataclass
from pathlib import Path

from ..arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Gauge:
    """A station's valid mean discharges. The record may be empty.

    Attributes
    ----------
    days : (record,)
        Ascending numbers YYYYMMDD. In a monthly record, the first day of each month stands for the month.
    discharge : (record,)
        The mean of each day, or of each calendar month, in m3/s.
    lon, lat, area_km2
        Position in degrees, and catchment area; NaN where unknown.
    fault
        Why the record is empty, if its file had values for it.
    monthly
        Whether the values are monthly means, which must not be paired with single days.
    river
        The river's name, if the file gives it apart from the station's.
    """

    id: str
    name: str
    path: Path
    days: Ints
    discharge: Floats
    lon: float = math.nan
    lat: float = math.nan
    area_km2: float = math.nan
    fault: str = ""
    monthly: bool = False
    river: str = ""

    @property
    def months(self) -> Ints:
        """YYYYMM of each value."""
        return self.days // 100
