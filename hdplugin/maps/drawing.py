"""The colours of all maps, and drawing their background with matplotlib."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Outline

from ..arrays import Floats
from ..files.output import whole_file
from .graticule import graticule
from .land import RIVER_WIDTHS, Land
from .projection import Box, Projection

COLOURS = {
    "land": "#f1ecdf",
    "shore": "#b3ab96",
    "water": "#ffffff",  # that the ocean model lacks
    "sea": "#c6e0f0",
    "coast": "#5f8fae",  # the ocean model's
    "river": "#6ea6cf",
    "ink": "#1c2530",
    "faint": "#5d6875",
}
_DPI = 140


def draw_land(axes: Axes, projection: Projection, box: Box, land: Land, water: str = COLOURS["water"]) -> None:
    """Make ``axes`` a map of ``box``. The land has the z-order 0, and the lines on it 2."""
    fill(axes, land.area.rings, COLOURS["land"], zorder=0)
    stroke(axes, land.area.coast, COLOURS["shore"], 0.4)
    for lines, width in zip(land.rivers, RIVER_WIDTHS, strict=False):
        stroke(axes, lines, COLOURS["river"], width)
    grid = graticule(projection, box)
    stroke(axes, grid.lines, COLOURS["ink"], 0.4, alpha=0.12)
    axes.set_xticks(list(grid.x_labels), list(grid.x_labels.values()))
    axes.set_yticks(list(grid.y_labels), list(grid.y_labels.values()))
    axes.tick_params(length=0, labelsize="small", labelcolor=COLOURS["faint"])
    axes.spines[:].set(color=COLOURS["shore"], linewidth=0.6)
    axes.set(xlim=(box.left, box.right), ylim=(box.bottom, box.top), aspect=projection.stretch(box), facecolor=water)
    if land.credit:
        axes.text(0.995, 0.005, land.credit, transform=axes.transAxes, ha="right", va="bottom", size=6, alpha=0.6)


def fill(axes: Axes, rings: Floats, colour: str, zorder: float) -> None:
    is_gap = np.isnan(rings[:, 0])
    codes = np.where(np.roll(is_gap, 1), Outline.MOVETO, Outline.LINETO)
    outline = Outline(rings[~is_gap], codes[~is_gap])
    axes.add_artist(PathPatch(outline, facecolor=colour, linewidth=0, zorder=zorder, in_layout=False))


def stroke(axes: Axes, lines: Floats, colour: str, width: float, **style: Any) -> None:
    axes.plot(*lines.T, color=colour, linewidth=width, solid_capstyle="round", scalex=False, scaley=False, **style)


def save_figure(figure: Figure, path: Path, inputs: Iterable[Path] = ()) -> None:
    """In the format that the name ends with, but never in place of one of ``inputs``."""
    with whole_file(path, inputs) as temporary:
        figure.savefig(temporary, format=path.suffix[1:].lower(), dpi=_DPI)
