"""The ``ocean`` section."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from .schema import REQUIRED, setting

# Each has a module of its name in the folder `ocean`.
OceanModel = Literal["cf", "hd", "nemo", "roms", "croco", "icon", "mom6", "fesom", "mitgcm"]


REGIONAL_RADIUS_KM = 200.0
_SHARE_ROUNDING = 5e-4  # lets 0.3333 stand for a third


class _Default(str):
    """A setting's value where the user has not stated it."""


@dataclass(frozen=True)
class Share:
    target: tuple[float, float] | None = setting(None, "Where this part of the river enters, as `[lon, lat]`.")
    cell: tuple[int, ...] = setting((), "Instead of `target`: `[row, column]` or `[cell]`, from 0.", minimum=0)
    share: float = setting(REQUIRED, "Its share of the river, above 0 and at most 1.")

    def __post_init__(self) -> None:
        if bool(self.target) == bool(self.cell):
            raise ValueError("this entry of targets needs one place. Give either target or cell, beside its share.")
        if not 0 < self.share <= 1:
            raise ValueError(f"share is {self.share:g}. Give a fraction above 0 and at most 1, such as 0.55 for 55 %.")


@dataclass(frozen=True)
class Override:
    mouth: tuple[float, float] | None = setting(None, "The mouth as `[lon, lat]`, to within a river cell.")
    name: str | None = setting(None, "Instead of `mouth`: its name, in a list of mouths or in `river.names`.")
    target: tuple[float, float] | None = setting(None, "Where it enters the sea, as `[lon, lat]`.")
    cell: tuple[int, ...] = setting((), "Instead of `target`: `[row, column]` or `[cell]`, from 0.", minimum=0)
    targets: tuple[Share, ...] = setting((), "Instead of `target`: the arms of a delta, whose shares add up to 1.")
    unlinked: bool = setting(False, "Instead of `target`: leave this mouth out; it shows in the budget.")

    def __post_init__(self) -> None:
        destinations = [each for each in (self.target, self.cell, self.targets, self.unlinked) if each]
        if bool(self.mouth) == bool(self.name) or len(destinations) != 1:
            raise ValueError(
                "this override is incomplete. Give mouth or name, and one of target, cell, targets and unlinked."
            )
        total = math.fsum(each.share for each in self.targets)
        if self.targets and abs(total - 1) > _SHARE_ROUNDING:
            raise ValueError(
                f"the shares of this override add up to {total:g}, so water would be lost or made. "
                "Change them to add up to 1."
            )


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
    search_radius_km: float | None = setting(
        None,
        "Mouths with a longer way to the ocean stay unlinked. If not set, it is 200, but under `water` a global ocean "
        "has no limit.",
        minimum=0,
    )
    search: Literal["water", "great_circle", "hd"] = setting(
        _Default("water"),
        "`water` follows the river network's own water, `great_circle` takes the nearest coastal cell, and `hd` "
        "follows HD's own tool cell for cell.",
    )
    exclude_border: bool = setting(False, "Keep rivers out of the outermost rows and columns (HD's `lexbound`).")
    min_sea_cells: int = setting(
        0, "Keep rivers out of closed waters of fewer cells. This replaces the rule for ponds.", minimum=0
    )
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

    @property
    def asks_for_water(self) -> bool:
        """Whether ``search: water`` is stated, and not just the default."""
        return self.search == "water" and not isinstance(self.search, _Default)

    @property
    def needs_areas(self) -> bool:
        return bool(self.units != "m3 s-1" or self.spread_radius_km or self.max_flux)

    def radius_km(self, unlimited_by_default: bool = False) -> float:
        """The search radius that applies."""
        if self.search_radius_km is not None:
            return self.search_radius_km
        return math.inf if unlimited_by_default else REGIONAL_RADIUS_KM
