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
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Bbox

from ...arrays import Bools, Floats, Ints
from ...maps.drawing import COLOURS, draw_land, fill, stroke
from ...phrases import counted
from .scene import FLUX_COLOURS, MARKS, Flux, Kind, Scene

_MOST_WIDTH, _MOST_HEIGHT = 11.5, 8.0  # inches that the map may take
_ROOM_ACROSS, _ROOM_UP = 0.8, 1.5  # inches for the labels, the title and the legend
_LEAST_WIDTH = 8.5  # inches, which the legend needs
_RIVER_CELLS = 15_000
# Diameters and widths are in points.
_LARGEST_DIAMETER = 26.0
_LEAST_DIAMETER = {100: 4.0, 1000: 1.8, 10_000: 1.2}  # by the number of rivers on the map
_CREEK_DIAMETER = 2.5  # a smaller circle has no rim
_STRESSED = 30  # so many doubtful rivers are drawn large enough to be seen,
_STRESSED_DIAMETER = 4.5  # which is this large
_LINK_WIDTH = {1.5: 0.12, 4: 0.7, 26: 2.2}  # by the circle's diameter
_LINK_OPACITY = {0.12: 0.4, 0.7: 1}  # by the link's width
_CIRCLE_OPACITY = 0.55
_FLUX_RIM = 2.0  # widens the cells that receive water
_LEAST_FLUX_CELL = 1.0  # smaller ones vanish under the circles, and their colour bar would explain nothing
_LABELLED = 8  # doubtful rivers, and as many others
_WORTH_A_LABEL = 40  # so many of the largest rivers
_STANDS_OUT = 0.7  # of the largest diameter; a river of half the largest's size
_LABEL_POINTS = 8
_PLATE = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.8}  # behind a label
_LONGEST_NAME = 42  # characters
_UNITS = {"flow": "m³/s", "area_km2": "km²"}


def picture(scene: Scene) -> Figure:
    """The map on a sheet of its own shape."""
    width_over_height = scene.box.width / (scene.box.height * scene.projection.stretch(scene.box))
    height = min(_MOST_HEIGHT, _MOST_WIDTH / width_over_height)
    sheet_width = max(height * width_over_height + _ROOM_ACROSS, _LEAST_WIDTH)
    figure = Figure(figsize=(sheet_width, height + _ROOM_UP), layout="constrained")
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
    points_per_unit = 72 * inches / scene.box.height
    if scene.flux and (scene.mapping.spread_radius_km or _can_be_seen(scene.flux, points_per_unit)):
        _draw_flux(axes, scene.flux)
    shown = scene.ranked(np.flatnonzero(scene.box.holds(scene.mouths)))
    diameters = _diameters(scene, shown)
    _draw_rivers(axes, scene, shown, diameters)
    if labels:
        _draw_labels(axes, scene, shown, diameters, points_per_unit)
    _draw_legend(axes, scene, shown)
    axes.set_title(scene.title, loc="left", parse_math=False)


def _can_be_seen(flux: Flux, points_per_unit: float) -> bool:
    """Whether single cells are large enough to show beside their rivers' circles."""
    heights = np.ptp(flux.polygons[..., 1], axis=1)
    return bool(np.median(heights) * points_per_unit >= _LEAST_FLUX_CELL)


def _draw_flux(axes: Axes, flux: Flux) -> None:
    colours = to_rgba_array(FLUX_COLOURS)[flux.classes]
    cells = PolyCollection(list(flux.polygons), facecolors=colours, edgecolors=colours, linewidths=_FLUX_RIM)
    cells.set(zorder=2.5, joinstyle="miter")
    axes.add_collection(cells, autolim=False)
    scale = ScalarMappable(BoundaryNorm(flux.edges, len(FLUX_COLOURS), extend="both"), ListedColormap(FLUX_COLOURS))
    bar = axes.figure.colorbar(scale, cax=axes.inset_axes((1.012, 0, 0.015, 0.3)), format="%g", extendrect=True)
    bar.set_label("peak flux, kg m⁻² s⁻¹", size="small")
    bar.ax.tick_params(labelsize="x-small", length=0)
    bar.ax.spines[:].set(linewidth=0)


def _between(table: dict[int, float] | dict[float, float], values: Floats) -> Floats:
    """Linear between the entries of ``table``, and constant beyond them."""
    return np.interp(values, list(table), list(table.values()))


def _diameters(scene: Scene, shown: Ints) -> Floats:
    """For all rows, in points. The area of a circle follows the river's size. The more creeks, the smaller they are."""
    least = _between(_LEAST_DIAMETER, np.full(len(scene.sites), float(len(shown))))
    doubtful = shown[scene.rivers["doubtful"][shown]]
    least[doubtful[:_STRESSED]] = _STRESSED_DIAMETER
    share_of_largest = np.minimum(scene.sizes / scene.largest, 1)
    return np.maximum(_LARGEST_DIAMETER * np.sqrt(share_of_largest), least)


def _draw_rivers(axes: Axes, scene: Scene, shown: Ints, diameters: Floats) -> None:
    link_rows, targets = scene.link_ends
    for kind, mark in MARKS.items():
        rows = shown[scene.kinds[shown] == kind]
        layer = 3 + kind
        x, y = scene.mouths[rows].T
        circles = axes.scatter(x, y, s=diameters[rows] ** 2, zorder=layer, label=mark.label)
        circles.set(facecolor=(mark.colour, _CIRCLE_OPACITY), edgecolor=mark.colour, clip_on=False, in_layout=False)
        circles.set_linewidth(np.where(diameters[rows] > _CREEK_DIAMETER, 0.6, 0).tolist())
        own = scene.kinds[link_rows] == kind
        if not own.any():
            continue
        ends = np.stack([scene.mouths[link_rows[own]], targets[own]], axis=1)
        widths = _between(_LINK_WIDTH, diameters[link_rows[own]])
        colour = mark.colour if kind == Kind.DOUBTFUL else COLOURS["ink"]
        colours = to_rgba_array(colour, _between(_LINK_OPACITY, widths))
        lines = LineCollection(list(ends), colors=colours, linewidths=widths, capstyle="round", zorder=layer + 0.5)
        axes.add_collection(lines, autolim=False)


def _rivers_to_label(scene: Scene, shown: Ints, diameters: Floats) -> Ints:
    """The largest doubtful rivers, and then the largest others that have a name or stand out by their size."""
    is_doubtful: Bools = scene.rivers["doubtful"]
    has_name = scene.rivers["name"] != ""
    stands_out = diameters > _LARGEST_DIAMETER * _STANDS_OUT
    largest = shown[np.argsort(-scene.sizes[shown], kind="stable")][:_WORTH_A_LABEL]
    others = largest[(~is_doubtful & (has_name | stands_out))[largest]]
    doubtful = shown[is_doubtful[shown]]
    return np.append(doubtful[:_LABELLED], others[:_LABELLED])


def _draw_labels(axes: Axes, scene: Scene, shown: Ints, diameters: Floats, points_per_unit: float) -> None:
    """Each label is drawn only if it finds room."""
    box = scene.box
    rows = _rivers_to_label(scene, shown, diameters)
    scale = np.array([points_per_unit / scene.projection.stretch(box), points_per_unit])
    frame = Bbox(box.corners[[0, 2]] * scale)
    centres, radii = scene.mouths[rows] * scale, diameters[rows] / 2
    all_centres = scene.mouths[shown] * scale
    large = radii > _STRESSED_DIAMETER  # a label may cover a small circle
    taken = [
        Bbox([centre - radius, centre + radius]) for centre, radius in zip(centres[large], radii[large], strict=True)
    ]
    for row, centre, radius in zip(rows, centres, radii, strict=True):
        text = _label(scene, row)
        places = _free_places(text, centre, radius, frame, taken)
        if not places:
            continue
        place = min(places, key=lambda place: place.count_contains(all_centres))  # hides the fewest rivers
        taken.append(place)
        colour = MARKS[Kind(scene.kinds[row])].ink
        label = axes.annotate(text, scene.mouths[row], place.p0 - centre, textcoords="offset points", parse_math=False)
        label.set(size=_LABEL_POINTS, color=colour, va="bottom", bbox=_PLATE, zorder=10, in_layout=False)


def _label(scene: Scene, row: int) -> str:
    name = " ".join(scene.rivers["name"][row].split())
    if len(name) > _LONGEST_NAME:
        name = name[: _LONGEST_NAME - 1] + "…"
    size = _size_text(scene, row)
    if scene.kinds[row] in (Kind.DELIVERED, Kind.DRY):
        return name or size
    return ", ".join(part for part in (name, size, scene.rivers["status"][row]) if part)


def _size_text(scene: Scene, row: int) -> str:
    """The river's flow, or else its area; empty if neither is known."""
    for measure in _UNITS:
        if scene.rivers[measure][row] > 0:
            return _amount(scene.rivers[measure][row], measure)
    return ""


def _amount(size: float, measure: str) -> str:
    number = f"{size:,.0f}" if size >= 100 else f"{size:.3g}"
    return f"{number} {_UNITS[measure]}"


def _free_places(text: str, centre: Floats, radius: float, frame: Bbox, taken: list[Bbox]) -> list[Bbox]:
    """Room for ``text`` beside a circle, within the frame. All lengths are points."""
    width = text_to_path.get_text_width_height_descent(text, FontProperties(size=_LABEL_POINTS), ismath=False)[0]
    height, gap = _LABEL_POINTS + 1, radius + 2
    right, left = (gap, -height / 2), (-gap - width, -height / 2)
    above, below = (-width / 2, gap), (-width / 2, -gap - height)
    places = []
    for offset in (right, left, above, below):
        x, y = centre + offset
        place = Bbox.from_bounds(x, y, width, height)
        if frame.contains(*place.p0) and frame.contains(*place.p1) and not place.count_overlaps(taken):
            places.append(place)
    return places


def _circle_key(label: str, colour: str, diameter: float) -> Line2D:
    key = Line2D([], [], linestyle="", marker="o", markersize=diameter, label=label)
    key.set(markerfacecolor=(colour, _CIRCLE_OPACITY), markeredgecolor=colour, markeredgewidth=0.5)
    return key


def _draw_legend(axes: Axes, scene: Scene, shown: Ints) -> None:
    counts = np.bincount(scene.kinds[shown], minlength=len(Kind))
    keys: list[Line2D | Patch] = [
        _circle_key(f"{MARKS[kind].label} ({counts[kind]:,})", MARKS[kind].colour, 7)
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
        keys.append(_circle_key(f"{what} of {_amount(size, scene.measure)}", COLOURS["faint"], diameter))
    if len(shown) < len(scene.sites):
        beyond = counted(len(scene.sites) - len(shown), "river")
        keys.append(Line2D([], [], linestyle="", label=f"{beyond} of other regions not shown"))
    axes.legend(
        handles=keys,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        borderaxespad=2,
        ncols=3,
        frameon=False,
        fontsize="small",
        labelspacing=0.7,
    )
