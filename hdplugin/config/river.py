"""The ``river`` section."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from .schema import REQUIRED, setting

ESTUARY_KM = 60.0


@dataclass(frozen=True)
class RiverSettings:
    network: Path = setting(
        REQUIRED,
        "HD's `hdpara.nc`, other D8 flow directions, CaMa-Flood's `nextxy.bin`, MOSART's parameter file, a runoff "
        "flux, or a list of mouths.",
    )
    variable: str | None = setting(
        None, "The variable with the directions or the flux; found by itself if unambiguous."
    )
    names: Path | None = setting(
        None, "A table of name, lon, lat and perhaps area in km2, which names the mouths. Gauges name the others."
    )
    codes: Literal["auto", "hd", "keypad", "esri", "trip"] = setting("auto", "How the flow directions are coded.")
    crs: str | None = setting(None, "The network's projection as EPSG code, PROJ string or WKT, if its file has none.")
    estuary_km: float = setting(
        ESTUARY_KM, "An outlet this near the sea is a mouth, unless the file marks its sinks.", minimum=0
    )
    sinks: Literal["drop", "to_mouths", "to_sea"] = setting(
        "drop", "What happens to water that ends in sinks: HD's `icpl_sinks` 0, 1 and 2."
    )
    stamps: Literal["auto", "start", "middle", "end"] = setting(
        "auto", "Which moment of its interval a time stamp without bounds marks in the discharge files."
    )
    units: str | None = setting(None, "Units of discharge files that state none, such as `m3 s-1`.")
    sea_runoff: Literal["auto", "all", "drop"] = setting(
        "auto", "Which sea cells' runoff is delivered, uncorrected: those of `sea_mask`, all, or none."
    )
    sea_mask: Path | None = setting(
        None, "The sea cells with runoff, as in HD's `hd_receive.nc`; by default that file, if beside the network."
    )
