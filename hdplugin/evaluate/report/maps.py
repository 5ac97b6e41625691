"""Maps of the gauges' scores: as SVG for the report, and as a matplotlib figure for a notebook."""

import math
from dataclasses import dataclass

import numpy as np
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure

from ...arrays import Floats
from ...maps.drawing import COLOURS, draw_land
from ...maps.graticule import graticule
from ...maps.land import RIVER_WIDTHS, find_land, matches_the_world
from ...maps.projection import Projection
from ...rivers.network.river_network import RiverNetwork
from ..evaluation import TESTS, Evaluation
from ..outcome import ScoredTest
from .labels import LABELS, first_test, for_each_test, headline, section
from .markup import Markup, joined, signed, tag

WIDTH = 400  # of a map, in the units of its SVG
_LEGEND_HEIGHT = 32
_LEGEND_INDENT = 48
_STEPS = 4  # to a unit: lines are rounded to these, which is fine enough for print
_OVERHANG = 40  # units by which lines reach beyond the map
# The room around the gauges, as a share of the map's longer side. A few leave room for more of the coast.
_GAUGE_COUNTS, _MARGINS = (10, 50), (0.35, 0.1)
_IDEALISED_MARGIN = 0.04  # an idealised world ends with its network, so more room would show nothing
_LEAST_SIDE = 2.0  # degrees
_SHAPES = (0.9, 2.0)  # the narrowest and the widest map, as width over height
_RIVER_CELLS = 4000
_PANEL_INCHES = 4.0
_RED_TO_BLUE = ("#b2182b", "#ef8a62", "#fddbc7", "#e8e8e8", "#d1e5f0", "#67a9cf", "#2166ac")
_BROWN_TO_GREEN = ("#8c510a", "#d8b365", "#f6e8c3", "#e8e8e8", "#c7eae5", "#5ab4ac", "#01665e")


@dataclass(frozen=True)
class Scale:
    """Classes of a value: one colour more than there are edges."""

    edges: tuple[float, ...]
    colours: tuple[str, ...]

    def colour(self, value: float) -> str:
        return "none" if math.isnan(value) else self.colours[int(np.searchsorted(self.edges, value))]


_SCORE = Scale((0, 0.2, 0.4, 0.6, 0.8), ("#440154", "#414487", "#2a788e", "#22a884", "#7ad151", "#fde725"))
_SCORE_GAIN = Scale((-0.2, -0.1, -0.02, 0.02, 0.1, 0.2), _RED_TO_BLUE)
_BIAS = Scale((-50, -25, -10, 10, 25, 50), _BROWN_TO_GREEN)
_BIAS_GAIN = Scale((-25, -10, -2, 2, 10, 25), _RED_TO_BLUE)


@dataclass(frozen=True, eq=False)
class _Panel:
    title: str
    values: Floats  # (gauge,)
    scale: Scale


def _panels(evaluation: Evaluation, outcome: ScoredTest) -> list[_Panel]:
    score = LABELS[outcome.headline]
    raw_bias = outcome.scores["raw"].bias
    corrected_bias = outcome.scores["corrected"].bias
    return [
        _Panel(f"{score}, raw", outcome.main("raw"), _SCORE),
        _Panel(f"{score}, corrected", outcome.main("corrected"), _SCORE),
        _Panel(f"Gain in {headline(evaluation)}; red is worse", outcome.gain, _SCORE_GAIN),
        _Panel("Bias in %, raw", raw_bias, _BIAS),
        _Panel("Bias in %, corrected", corrected_bias, _BIAS),
        _Panel("Bias removed, % points; red is worse", abs(raw_bias) - abs(corrected_bias), _BIAS_GAIN),
    ]


def has_positions(evaluation: Evaluation) -> bool:
    lon, lat = evaluation.records.position
    return not np.isnan(lon + lat).all()


class _Region:
    """The land around the gauges that have a position, of which there must be one."""

    def __init__(self, evaluation: Evaluation, network: RiverNetwork | None) -> None:
        lon, lat = evaluation.records.position
        placed = ~np.isnan(lon + lat)
        self.gauges = np.flatnonzero(placed)
        self.projection = Projection.for_region(lon[placed], lat[placed])
        self.points = self.projection.points(lon[placed], lat[placed])
        if network and network.routed:
            real = matches_the_world(network.position, network.land)
        else:
            real = matches_the_world(lambda gauges: (lon[gauges], lat[gauges]), placed)
        margin = float(np.interp(len(self.gauges), _GAUGE_COUNTS, _MARGINS)) if real else _IDEALISED_MARGIN
        self.box = self.projection.frame(self.points, margin, _LEAST_SIDE, _SHAPES)
        self.shape = self.box.width / (self.box.height * self.projection.stretch(self.box))  # width over height
        self.land = find_land(self.projection, self.box, network, real, _RIVER_CELLS)
        self.dot_radius = float(np.clip(45 / math.sqrt(len(self.gauges)), 2.8, 6))  # in the units of `WIDTH`


def maps_section(evaluation: Evaluation, network: RiverNetwork | None) -> Markup:
    if not has_positions(evaluation):
        return section("Maps", about="No gauge has a position. Give a station table to get maps.")
    sheet = _Sheet(_Region(evaluation, network))

    def figures(test: str, outcome: ScoredTest) -> Markup:
        return tag("div", *map(sheet.figure, _panels(evaluation, outcome)), class_="maps")

    about = "Click a gauge to see its charts. A hollow one has no score in this test."
    return section("Maps", sheet.backdrop(), for_each_test(evaluation, figures), about=about)


def maps_figure(evaluation: Evaluation, network: RiverNetwork | None) -> Figure:
    """The maps that the report opens with. It needs `has_positions`."""
    region, test = _Region(evaluation, network), first_test(evaluation)
    size = 3 * _PANEL_INCHES, 2 * (_PANEL_INCHES / region.shape + 0.6)  # with room for titles and scales
    figure = Figure(figsize=size, layout="constrained")
    figure.suptitle(TESTS[test])
    diameter = 2 * region.dot_radius * 72 * _PANEL_INCHES / WIDTH
    panels = _panels(evaluation, evaluation.outcomes[test])
    for axes, panel in zip(figure.subplots(2, 3, sharex=True, sharey=True).flat, panels, strict=True):
        draw_land(axes, region.projection, region.box, region.land, water=COLOURS["sea"])
        scale = panel.scale
        dots = axes.scatter(
            *region.points.T,
            s=diameter**2,
            c=panel.values[region.gauges],
            cmap=ListedColormap(scale.colours),
            norm=BoundaryNorm(scale.edges, len(scale.colours), extend="both"),
            plotnonfinite=True,
        )
        dots.set(edgecolor=COLOURS["ink"], linewidth=0.5, zorder=3)
        figure.colorbar(dots, location="bottom", shrink=0.8, aspect=30, pad=0.02, format="%g")
        axes.set_title(panel.title, loc="left", size="medium")
    return figure


class _Sheet:
    """The region in the units of an SVG, whose y runs downwards."""

    def __init__(self, region: _Region) -> None:
        self.region = region
        self.height = round(WIDTH / region.shape)

    def backdrop(self) -> Markup:
        """What all maps share; it goes into the page once."""
        land = self.region.land
        grid = graticule(self.region.projection, self.region.box)
        shapes = [
            tag("path", d=self._path(land.area.rings), fill=COLOURS["land"]),
            self._stroke(land.area.coast, COLOURS["coast"], 0.5),
            *(
                self._stroke(lines, COLOURS["river"], width)
                for lines, width in zip(land.rivers, RIVER_WIDTHS, strict=False)
            ),
            self._stroke(grid.lines, COLOURS["ink"], 0.5, opacity=0.15),
        ]
        drawing = tag(
            "g",
            tag("rect", width=WIDTH, height=self.height, fill=COLOURS["sea"]),
            tag("g", *shapes, transform=f"scale({1 / _STEPS})"),
            tag("g", *self._labels(grid.x_labels, grid.y_labels), font_size=9, fill=COLOURS["faint"]),
            tag("text", land.credit, x=WIDTH - 3, y=9, text_anchor="end", font_size=7, fill=COLOURS["faint"]),
            id="backdrop",
        )
        return tag("svg", tag("defs", drawing), class_="shared")

    def figure(self, panel: _Panel) -> Markup:
        """One map. A gauge without a value is hollow."""
        radius = round(self.region.dot_radius, 1)
        dots = [
            tag("circle", cx=x, cy=y, r=radius, fill=panel.scale.colour(panel.values[gauge]), data_gauge=gauge)
            for gauge, (x, y) in zip(self.region.gauges, self._units(self.region.points).round(1), strict=True)
        ]
        picture = tag("svg", tag("use", href="#backdrop"), *dots, width=WIDTH, height=self.height)
        whole = tag(
            "svg",
            picture,
            self._legend(panel.scale),
            viewBox=f"0 0 {WIDTH} {self.height + _LEGEND_HEIGHT}",
            class_="map",
            role="img",
            aria_label=panel.title,
        )
        return tag("figure", tag("figcaption", panel.title), whole)

    def _legend(self, scale: Scale) -> Markup:
        step = round((WIDTH - 2 * _LEGEND_INDENT) / len(scale.colours))
        boxes = [tag("rect", x=n * step, width=step, height=9, fill=fill) for n, fill in enumerate(scale.colours)]
        labels = [tag("text", signed(f"{edge:g}"), x=n * step, y=22) for n, edge in enumerate(scale.edges, start=1)]
        place = f"translate({_LEGEND_INDENT} {self.height + 6})"
        return tag("g", joined(boxes), joined(labels), transform=place, class_="legend")

    def _labels(self, x_labels: dict[float, str], y_labels: dict[float, str]) -> list[Markup]:
        """Inside the lower and the left edge, but not in the corners."""
        labels = []
        for x, label in x_labels.items():
            across = self._units(np.array([x, 0]))[0]
            if across < WIDTH - 30:
                labels.append(tag("text", label, x=round(across + 2), y=self.height - 4))
        for y, label in y_labels.items():
            down = self._units(np.array([0, y]))[1]
            if 12 < down < self.height - 14:
                labels.append(tag("text", label, x=3, y=round(down - 3)))
        return labels

    def _units(self, points: Floats) -> Floats:
        box = self.region.box
        return (points - (box.left, box.top)) * (WIDTH / box.width, -self.height / box.height)

    def _stroke(self, lines: Floats, colour: str, width: float, opacity: float = 1) -> Markup:
        style = {"stroke": colour, "stroke_width": width * _STEPS, "stroke_linejoin": "round", "opacity": opacity}
        return tag("path", d=self._path(lines), fill="none", **style)

    def _path(self, lines: Floats) -> str:
        """In whole `_STEPS`. What lies far outside is drawn along the border of `_OVERHANG`, which takes few points."""
        inside = self._units(lines).clip(-_OVERHANG, (WIDTH + _OVERHANG, self.height + _OVERHANG))
        points = np.rint(inside * _STEPS)
        points = points[(points != np.roll(points, 1, axis=0)).any(axis=1)]
        on_a_straight = ((points == np.roll(points, 1, axis=0)) & (points == np.roll(points, -1, axis=0))).any(axis=1)
        points = points[~on_a_straight]
        commands = []
        for line in np.split(points, np.flatnonzero(np.isnan(points[:, 0])) + 1):
            if len(line) > 2:  # its last point is the gap
                first, *steps = np.diff(line[:-1], axis=0, prepend=0).astype(int).tolist()
                commands.append(f"M{first[0]} {first[1]}l" + " ".join(f"{x} {y}" for x, y in steps))
        return "".join(commands)
