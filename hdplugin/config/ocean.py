"""The ``ocean`` section."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from .schema import setting


@dataclass(frozen=True)
class OceanSettings:
    grid: Path | None = setting(None, "The ocean model's grid or mask file, from which the mapping is built.")
    mapping: Path | None = setting(None, "A ready mapping: HD's coupling file, or one saved by `hdplugin map`.")
    mask_variable: str | None = setting(
        None, "The variable that tells sea from land; found by itself in known formats."
    )
    search_radius_km: float = setting(200.0, "Mouths farther than this from the sea stay unlinked.", minimum=0)
    search: Literal["great_circle", "hd"] = setting("great_circle", "`hd` follows HD's own tool cell for cell.")
    exclude_border: bool = setting(False, "Keep rivers out of the outermost rows and columns (HD's `lexbound`).")
    spread_radius_km: float = setting(0.0, "Spread each river over connected water this far.", minimum=0)
    max_flux: float | None = setting(None, "Cap per cell in kg m-2 s-1; the excess moves outward.", minimum=0)
    units: Literal["m3 s-1", "kg m-2 s-1"] = setting("m3 s-1", "Units of the field on the ocean grid.")

    def __post_init__(self) -> None:
        if not (self.grid or self.mapping):
            raise ValueError("ocean has neither grid nor mapping. Give one of them.")
