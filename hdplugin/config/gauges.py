"""The ``gauges`` section."""

from dataclasses import dataclass
from typing import Literal

from ..files.units import discharge_factor, per_area_factor
from .schema import Files, setting


@dataclass(frozen=True)
class GaugeSettings:
    stations: Files | None = setting(
        None, "Station tables with id, longitude, latitude and catchment area. One among the gauge files is found too."
    )
    units: str | None = setting(None, "Units of files that state none, such as `l/s` or `mm/d`; else m3/s is assumed.")
    column: str | None = setting(
        None, "The column (name, or number from 1), parameter or NetCDF variable that holds the observed discharge."
    )
    missing: tuple[float, ...] = setting((), "Codes for missing values, besides those that a file declares.")
    date_order: Literal["dmy", "mdy", "ymd"] | None = setting(
        None, "Order of day, month and year in dates such as 01/02/2024 or 01.02.24."
    )
    decimal: Literal["point", "comma"] | None = setting(
        None, "The decimal mark of all tables without a note `# decimal:`, so that 1,234 is clear."
    )
    encoding: str | None = setting(None, "Code page of text that is not Unicode or Western European, such as `cp1250`.")

    def __post_init__(self) -> None:
        if self.units is not None and not (discharge_factor(self.units) or per_area_factor(self.units)):
            raise ValueError(f"{self.units!r} is not a unit of discharge. Give m3/s, l/s, ft3/s, m3/d, ML/d or mm/d.")
