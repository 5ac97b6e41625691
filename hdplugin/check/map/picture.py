"""The map as a picture."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import BoundaryNorm, ListedColormap, to_rgba_array
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Bbox

from ...arrays import Floats, Ints
from ...maps.drawing import COLOURS, draw_land, fill, stroke
from ...phrases import counted
from .scene import FLUX_COLOURS, MARKS, Flux, Kind, Scene

_LONGEST_SIDES = (11.5, 8.0)  # inches that the map may take across and up
_ROOM = (0.8, 1.5)  # inches for the labels, the title and the legend
_LEAST_WIDTH = 8.5  # inches, which the legend needs
_RIVER_CELLS = 15_000
# Diameters and widths are in points.
_LARGEST_DIAMETER = 26.0
_CROWDS, _LEAST_DIAMETERS = (100, 1000, 10_000), (4.0, 1.8, 1.2)  # the smallest circle, among so many rivers
_CREEK_DIAMETER = 2.5  # a smaller circle has no rim
_STRESSED, _STRESSED_DIAMETER = 30, 4.5  # so many doubtful rivers are at least that large
_LINK_WIDTHS = (1.5, 4, 26), (0.12, 0.7, 2.2)  # by the circle's diameter
_LINK_OPACITIES = (0.12, 0.7), (0.4, 1)  # by the link's width
_LABELLED = 8  # doubtful rivers, and as many others
_WORTH_A_LABEL = 40  # so many of the largest rivers
_LABEL_POINTS = 8
_LONGEST_NAME = 28  # characters
_UNITS = {"flow": "m³/s", "area_km2": "km²"}


def picture(scene: Scene) -> Figure:
    """The map on a sheet of its own shape."""
    shape = scene.box.width / (scene.box.height * scene.projection.stretch(scene.box))
    height = min(_LONGEST_SIDES[1], _LONGEST_SIDES[0] / shape)
    size = max(height * shape + _ROOM[0], _LEAST_WIDTH), height + _ROOM[1]
    figure = Figure(figsize=size, layout="constrained")
    draw_map(figure.subplots(), scene, height)
    return figure


def draw_map(axes: Axes, scene: Scene, inches: float, labels: bool = True) -> None:
    """Draw into ``axes``, which will be about ``inches`` high. The legend goes below them."""
    draw_land(axes, scene.projection, scene.box, scene.land(scene.box, _RIVER_CELLS))
    fill(axes, scene.sea_area.rings, COLOURS["sea"], zorder=1)
    if not scene.projection.pole and scene.box.width >= 360:  # cells at one edge of the world reach into the other
        for turn in (-360, 360):
            fill(axes, scene.sea_area.rings + np.array([turn, 0]), COLOURS["sea"], zorder=1)
    stroke(axes, scene.sea_area.coast, COLOURS["coast"], 0.5)
    stroke(axes, scene.grid_edge, COLOURS["faint"], 0.7, linestyle="--")
    if scene.flux:
        _draw_flux(axes, scene.flux)
    shown = scene.ranked(np.flatnonzero(scene.box.holds(scene.mouths)))
    diameters = _diameters(scene, shown)
    _draw_rivers(axes, scene, shown, diameters)
    if labels:
        _draw_labels(axes, scene, shown, diameters, points_per_unit=72 * inches / scene.box.height)
    _draw_legend(axes, scene, shown)
    axes.set_title(scene.title, loc="left", parse_math=False)


def _draw_flux(axes: Axes, flux: Flux) -> None:
    colours = to_rgba_array(FLUX_COLOURS)[flux.classes]
    axes.add_collection(PolyCollection(flux.polygons, facecolors=colours, linewidths=0, zorder=1.5), autolim=False)
    scale = ScalarMappable(BoundaryNorm(flux.edges, len(FLUX_COLOURS), extend="both"), ListedColormap(FLUX_COLOURS))
    bar = axes.figure.colorbar(scale, cax=axes.inset_axes((1.012, 0, 0.015, 0.3)), format="%g", extendrect=True)
    bar.set_label("peak flux, kg m⁻² s⁻¹", size="small")
    bar.ax.tick_params(labelsize="x-small", length=0)
    bar.ax.spines[:].set(linewidth=0)


def _diameters(scene: Scene, shown: Ints) -> Floats:
    """For all rows, in points. The area of a circle follows the river's size. The more creeks, the smaller they are."""
    least = np.full(len(scene.sites), np.interp(len(shown), _CROWDS, _LEAST_DIAMETERS))
    least[shown[scene.rivers["doubtful"][shown]][:_STRESSED]] = _STRESSED_DIAMETER
    return np.maximum(_LARGEST_DIAMETER * np.sqrt(np.minimum(scene.sizes / scene.largest, 1)), least)


def _draw_rivers(axes: Axes, scene: Scene, shown: Ints, diameters: Floats) -> None:
    link_rows, targets = scene.link_ends
    for kind, mark in MARKS.items():
        rows = shown[scene.kinds[shown] == kind]
        layer = 3 + kind
        circles = axes.scatter(*scene.mouths[rows].T, diameters[rows] ** 2, zorder=layer, label=mark.label)
        circles.set(facecolor=(mark.colour, 0.55), edgecolor=mark.colour, clip_on=False, in_layout=False)
        circles.set_linewidth(np.where(diameters[rows] > _CREEK_DIAMETER, 0.6, 0).tolist())
        own = scene.kinds[link_rows] == kind
        if not own.any():
            continue
        ends = np.stack([scene.mouths[link_rows[own]], targets[own]], axis=1)
        widths = np.interp(diameters[link_rows[own]], *_LINK_WIDTHS)
        colour = mark.colour if kind == Kind.DOUBTFUL else COLOURS["ink"]
        colours = to_rgba_array(colour, np.interp(widths, *_LINK_OPACITIES))
        lines = LineCollection(list(ends), colors=colours, linewidths=widths, capstyle="round", zorder=layer + 0.5)
        axes.add_collection(lines, autolim=False)


def _draw_labels(axes: Axes, scene: Scene, shown: Ints, diameters: Floats, points_per_unit: float) -> None:
    """Of the largest doubtful rivers, and then of the largest others, where they find room."""
    rivers, box = scene.rivers, scene.box
    doubtful = shown[rivers["doubtful"][shown]]
    by_size = shown[np.argsort(-scene.sizes[shown], kind="stable")][:_WORTH_A_LABEL]
    is_large_loss = (scene.kinds[by_size] == Kind.ELSEWHERE) & (diameters[by_size] > _LARGEST_DIAMETER / 2)
    others = by_size[~rivers["doubtful"][by_size] & ((rivers["name"][by_size] != "") | is_large_loss)]
    rows = np.append(doubtful[:_LABELLED], others[:_LABELLED])
    scale = np.array([points_per_unit / scene.projection.stretch(box), points_per_unit])
    frame = Bbox(box.corners[[0, 2]] * scale)
    centres, radii = scene.mouths[rows] * scale, diameters[rows] / 2
    large = radii > _STRESSED_DIAMETER  # a label may cover a small circle
    taken = [
        Bbox([centre - radius, centre + radius]) for centre, radius in zip(centres[large], radii[large], strict=True)
    ]
    for row, centre, radius in zip(rows, centres, radii, strict=True):
        text = _label(scene, row)
        place = _free_place(text, centre, radius, frame, taken)
        if place is None:
            continue
        taken.append(place)
        colour = MARKS[Kind(scene.kinds[row])].ink
        label = axes.annotate(text, scene.mouths[row], place.p0 - centre, textcoords="offset points", parse_math=False)
        halo = withStroke(linewidth=2.5, foreground="white", alpha=0.85)
        label.set(size=_LABEL_POINTS, color=colour, va="bottom", path_effects=[halo], zorder=10, in_layout=False)


def _label(scene: Scene, row: int) -> str:
    name = " ".join(scene.rivers["name"][row].split())
    if len(name) > _LONGEST_NAME:
        name = name[: _LONGEST_NAME - 1] + "…"
    if scene.kinds[row] in (Kind.DELIVERED, Kind.DRY):
        return name
    size = _amount(scene, scene.sizes[row]) if scene.sizes[row] else ""
    return ", ".join(part for part in (name, size, scene.rivers["status"][row]) if part)


def _amount(scene: Scene, size: float) -> str:
    number = f"{size:,.0f}" if size >= 100 else f"{size:.3g}"
    return f"{number} {_UNITS[scene.measure]}"


def _free_place(text: str, centre: Floats, radius: float, frame: Bbox, taken: list[Bbox]) -> Bbox | None:
    """Room for ``text`` beside a circle, within the frame. All lengths are points."""
    width = text_to_path.get_text_width_height_descent(text, FontProperties(size=_LABEL_POINTS), ismath=False)[0]
    height, gap = _LABEL_POINTS + 1, radius + 2
    right, left = (gap, -height / 2), (-gap - width, -height / 2)
    above, below = (-width / 2, gap), (-width / 2, -gap - height)
    for offset in (right, left, above, below):
        place = Bbox.from_bounds(*(centre + offset), width, height)
        if frame.contains(*place.p0) and frame.contains(*place.p1) and not place.count_overlaps(taken):
            return place
    return None


def _draw_legend(axes: Axes, scene: Scene, shown: Ints) -> None:
    def circle(label: str, colour: str, diameter: float) -> Line2D:
        style = {"markerfacecolor": (colour, 0.55), "markeredgecolor": colour, "markeredgewidth": 0.5}
        return Line2D([], [], linestyle="", marker="o", markersize=diameter, label=label, **style)  # type: ignore[arg-type]

    counts = np.bincount(scene.kinds[shown], minlength=len(Kind))
    keys: list[Line2D | Patch] = [
        circle(f"{MARKS[kind].label} ({counts[kind]:,})", MARKS[kind].colour, 7)
        for kind in reversed(Kind)
        if counts[kind]
    ]
    keys.append(Line2D([], [], color=COLOURS["ink"], linewidth=1, label="link to its ocean cell"))
    keys.append(Patch(facecolor=COLOURS["sea"], edgecolor=COLOURS["coast"], label="the ocean model's sea"))
    keys.append(Patch(facecolor=COLOURS["water"], edgecolor=COLOURS["shore"], label="other water"))
    if scene.measure:
        size = 10.0 ** math.floor(math.log10(scene.largest / 3))
        diameter = _LARGEST_DIAMETER * math.sqrt(size / scene.largest)
        what = "mean flow" if scene.measure == "flow" else "basin"
        keys.append(circle(f"{what} of {_amount(scene, size)}", COLOURS["faint"], diameter))
    if len(shown) < len(scene.sites):
        beyond = counted(len(scene.sites) - len(shown), "river")
        keys.append(Line2D([], [], linestyle="", label=f"{beyond} of other regions not shown"))
    below = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": 2}
    axes.legend(handles=keys, ncols=3, frameon=False, fontsize="small", labelspacing=0.7, **below)
