"""The ``river`` section."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from .schema import REQUIRED, setting


@dataclass(frozen=True)
class RiverSettings:
    network: Path = setting(REQUIRED, "HD's `hdpara.nc`, other D8 flow directions in NetCDF, or a list of mouths.")
    variable: str | None = setting(None, "The variable with the flow directions; found by itself if unambiguous.")
    codes: Literal["auto", "hd", "keypad", "esri"] = setting("auto", "How the flow directions are coded.")
    sinks: Literal["drop", "to_mouths", "to_sea"] = setting(
        "drop", "What happens to water that ends in sinks: HD's `icpl_sinks` 0, 1 and 2."
    )
    stamps: Literal["auto", "start", "middle", "end"] = setting(
        "auto", "Which moment of its interval a time stamp without bounds marks in the discharge files."
    )
    units: str | None = setting(None, "Units of discharge files that state none, such as `m3 s-1`.")
