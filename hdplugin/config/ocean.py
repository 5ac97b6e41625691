"""The ``ocean`` section."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from .schema import setting

# Each has a module of its name in the folder `ocean`.
OceanModel = Literal["cf", "hd", "nemo", "roms", "croco", "icon", "mom6", "fesom", "mitgcm"]


@dataclass(frozen=True)
class Override:
    mouth: tuple[float, float] | None = setting(None, "The mouth as `[lon, lat]`, to within a river cell.")
    name: str | None = setting(None, "Instead of `mouth`: its name in a list of mouths.")
    target: tuple[float, float] | None = setting(None, "Where it enters the sea, as `[lon, lat]`.")
    cell: tuple[int, ...] = setting((), "Instead of `target`: `[row, column]` or `[cell]`, from 0.", minimum=0)
    unlinked: bool = setting(False, "Instead of `target`: leave this mouth out; it shows in the budget.")

    def __post_init__(self) -> None:
        if bool(self.mouth) == bool(self.name) or bool(self.target) + bool(self.cell) + self.unlinked != 1:
            raise ValueError("this override is incomplete. Give mouth or name, and one of target, cell and unlinked.")


@dataclass(frozen=True)
class OceanSettings:
    grid: Path | None = setting(None, "The ocean model's grid or mask file, from which the mapping is built.")
    mapping: Path | None = setting(
        None, "A ready mapping: HD's coupling file, or any file from `hdplugin map`. It is checked against `grid`."
    )
    mask: Path | None = setting(None, "The file with the mask, if `grid` has none.")
    mask_variable: str | None = setting(
        None, "The variable that tells sea from land; found by itself in known formats."
    )
    invert_mask: bool = setting(False, "The variable marks land, not sea.")
    search_radius_km: float = setting(200.0, "Mouths farther than this from the coast stay unlinked.", minimum=0)
    search: Literal["great_circle", "hd"] = setting("great_circle", "`hd` follows HD's own tool cell for cell.")
    exclude_border: bool = setting(False, "Keep rivers out of the outermost rows and columns (HD's `lexbound`).")
    min_sea_cells: int = setting(0, "Keep rivers out of lakes and isolated waters of fewer cells.", minimum=0)
    overrides: tuple[Override, ...] = setting((), "Mouths whose target is set by hand.")
    spread_radius_km: float = setting(0.0, "Spread each river over connected water this far.", minimum=0)
    max_flux: float | None = setting(None, "Cap per cell in kg m-2 s-1; the excess moves outward.", minimum=1e-12)
    entry_depth_m: float | None = setting(
        None, "Rivers enter the top so many metres, in a replay for `nemo` or `roms`.", minimum=0.01, maximum=11000
    )
    units: Literal["m3 s-1", "kg m-2 s-1"] = setting("m3 s-1", "Units of the field on the ocean grid.")

    def __post_init__(self) -> None:
        if not (self.grid or self.mapping):
            raise ValueError("ocean has neither grid nor mapping. Give one of them.")
