"""ICON-O: its grid and output files."""

from .parts import GridLayout

GRID = GridLayout(
    centres=(("clon", "clat"),),
    masks={"wet_c": "positive"},
    fallbacks={"cell_sea_land_mask": "negative"},
)
