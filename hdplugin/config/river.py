"""The ``river`` section."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from .schema import REQUIRED, setting


@dataclass(frozen=True)
class RiverSettings:
    network: Path = setting(REQUIRED, "The river network: HD's `hdpara.nc`, of which `lon`, `lat` and `FDIR` are read.")
    sinks: Literal["drop", "to_mouths", "to_sea"] = setting(
        "drop", "What happens to water that ends in sinks: HD's `icpl_sinks` 0, 1 and 2."
    )
