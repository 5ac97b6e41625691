"""The entries of ``basins``."""

from dataclasses import dataclass

from .schema import setting


@dataclass(frozen=True)
class Basin:
    box: tuple[float, float, float, float] | None = setting(None, "West, east, south and north edge in degrees.")
    polygon: tuple[tuple[float, float], ...] = setting(
        (), "Instead of `box`: corners as `[lon, lat]`. Across the date line, count on beyond 180."
    )
    reference: float | None = setting(
        None, "Known mean inflow in m3/s, for `hdplugin evaluate` and `match`.", minimum=0
    )
    coverage: float = setting(
        1.0,
        "The share of the catchment that `reference` stands for; it is scaled up to the whole.",
        minimum=0.01,
        maximum=1,
    )
    match: bool = setting(False, "`hdplugin fit` scales the ungauged mouths so that the mean inflow meets `reference`.")

    def __post_init__(self) -> None:
        has_one_outline = bool(self.box) != bool(self.polygon)
        if not has_one_outline or 0 < len(self.polygon) < 3:
            raise ValueError("a basin needs either a box or a polygon of at least three corners. Give one of them.")
        if self.box and not -90 <= self.box[2] < self.box[3] <= 90:
            raise ValueError(f"the box {list(self.box)} has no area. Give it as [west, east, south, north].")
        if self.match and not self.reference:
            raise ValueError("match needs a reference above 0. Give the basin's known mean inflow in m3/s.")

    @property
    def whole_reference(self) -> float | None:
        """The reference in m3/s, scaled up to the whole catchment."""
        if self.reference is None:
            return None
        return self.reference / self.coverage

    def outline(self) -> tuple[tuple[float, float], ...]:
        """The corners as (lon, lat)."""
        if not self.box:
            return self.polygon
        west, east, south, north = self.box
        if east < west:  # across the date line
            east += 360
        return (west, south), (east, south), (east, north), (west, north)
