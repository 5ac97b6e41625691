"""Maps of the gauges as SVG, over the land and rivers of the network if there is one."""

import base64
import io
import math
from dataclasses import dataclass

import numpy as np
from matplotlib.image import imsave

from ...arrays import Floats
from ...rivers.network.drainage import upstream_area
from ...rivers.network.river_network import RiverNetwork
from .markup import Markup, joined, tag

WIDTH = 400
_SEA, _LAND, _RIVER = (226, 236, 244), (250, 249, 244), (176, 200, 220)
_DIVERGING = ("#b2182b", "#ef8a62", "#fddbc7", "#e8e8e8", "#d1e5f0", "#67a9cf", "#2166ac")


@dataclass(frozen=True)
class Scale:
    """Classes of a value: one colour more than there are edges."""

    edges: tuple[float, ...]
    colours: tuple[str, ...]

    def legend(self) -> Markup:
        labels = [f"{edge:g}".replace("-", "\u2212") for edge in self.edges]
        boxes = zip(self.colours, [*labels, ""], strict=True)
        return tag(
            "div", *(tag("i", tag("b", end), style=f"background:{fill}") for fill, end in boxes), class_="legend"
        )


KGE = Scale((0, 0.2, 0.4, 0.6, 0.8), ("#440154", "#414487", "#2a788e", "#22a884", "#7ad151", "#fde725"))
KGE_GAIN = Scale((-0.2, -0.1, -0.02, 0.02, 0.1, 0.2), _DIVERGING)
BIAS = Scale((-50, -25, -10, 10, 25, 50), ("#8c510a", "#d8b365", "#f6e8c3", "#e8e8e8", "#c7eae5", "#5ab4ac", "#01665e"))
BIAS_GAIN = Scale((-25, -10, -2, 2, 10, 25), _DIVERGING)


class Maps:
    """One frame around the gauges that have a position, of which there must be one."""

    def __init__(self, lon: Floats, lat: Floats, network: RiverNetwork | None) -> None:
        self.placed = np.flatnonzero(~np.isnan(lon + lat))
        ring = np.sort(lon[self.placed] % 360)
        first = ring[(np.diff(ring, append=ring[0] + 360).argmax() + 1) % len(ring)]  # after the widest gap
        lon = first + (lon % 360 - first) % 360
        middle = [(np.nanmin(each) + np.nanmax(each)) / 2 for each in (lon, lat)]
        shrink = max(math.cos(math.radians(middle[1])), 0.2)
        wide, high = (max(1.16 * (np.nanmax(each) - np.nanmin(each)), 1.0) for each in (lon * shrink, lat))
        wide, high = max(wide, high / 1.1), max(high, wide / 2)
        self.height = round(WIDTH * high / wide)
        self.west, self.north = middle[0] - wide / shrink / 2, middle[1] + high / 2
        self.degrees = wide / shrink / WIDTH, high / self.height  # of longitude and latitude to a unit of the map
        self.x, self.y = (lon - self.west) / self.degrees[0], (self.north - lat) / self.degrees[1]
        self.network = network if network and network.routed else None

    def backdrop(self) -> Markup:
        """What all maps share; it goes into the page once."""
        ground = tag("rect", width=WIDTH, height=self.height, fill=f"rgb{_LAND}")
        if self.network:
            ground = tag("image", href=self._image(self.network), width=WIDTH, height=self.height)
        return tag("svg", tag("defs", tag("g", ground, self._graticule(), id="backdrop")), class_="shared")

    def figure(self, title: str, values: Floats, scale: Scale) -> Markup:
        """One map of a value for each gauge. A gauge without one is hollow."""
        fills = np.where(np.isnan(values), "none", np.take(scale.colours, np.searchsorted(scale.edges, values)))
        radius = round(float(np.clip(45 / math.sqrt(len(self.placed)), 2.8, 6)), 1)
        dots = (
            tag("circle", cx=f"{self.x[n]:.1f}", cy=f"{self.y[n]:.1f}", r=radius, fill=fills[n], data_gauge=n)
            for n in self.placed
        )
        view = f"0 0 {WIDTH} {self.height}"
        svg = tag("svg", tag("use", href="#backdrop"), *dots, viewBox=view, class_="map", role="img", aria_label=title)
        return tag("figure", tag("figcaption", title), svg, scale.legend())

    def _graticule(self) -> Markup:
        parts = []
        for lon in _ticks(self.west, self.west + WIDTH * self.degrees[0]):
            x, east = round((lon - self.west) / self.degrees[0], 1), (lon + 180) % 360 - 180
            label = f"{abs(east):g}\u00b0{'W' if east < 0 else 'E'}" if x < WIDTH - 30 else ""
            parts += [tag("path", d=f"M{x} 0V{self.height}"), tag("text", label, x=x + 2, y=self.height - 4)]
        for lat in _ticks(max(self.north - self.height * self.degrees[1], -90), min(self.north, 90)):
            y = round((self.north - lat) / self.degrees[1], 1)
            label = f"{abs(lat):g}\u00b0{'S' if lat < 0 else 'N'}" if 12 < y < self.height - 14 else ""
            parts += [tag("path", d=f"M0 {y}H{WIDTH}"), tag("text", label, x=3, y=y - 3)]
        return tag("g", joined(parts), class_="graticule")

    def _image(self, network: RiverNetwork) -> str:
        """Land, sea and the larger rivers as a PNG in a data address, at two pixels to a unit."""
        lon = self.west + (np.arange(2 * WIDTH) + 0.5) * self.degrees[0] / 2
        lat = self.north - (np.arange(2 * self.height) + 0.5) * self.degrees[1] / 2
        cells = network.cell_at(lon[None, :], lat[:, None])
        inside = cells >= 0
        land, area = inside & network.land.ravel()[cells], upstream_area(network)[cells]
        river = land & (area > np.quantile(area[land], 0.94)) if land.any() else land
        colours = np.array([(255, 255, 255), _SEA, _LAND, _RIVER], dtype=np.uint8)[inside * (1 + land + river)]
        png = io.BytesIO()
        imsave(png, colours, format="png")
        return "data:image/png;base64," + base64.b64encode(png.getvalue()).decode()


def _ticks(low: float, high: float) -> list[float]:
    step = next(step for step in (0.25, 0.5, 1, 2, 5, 10, 20, 30, 60, 120, 360) if (high - low) / step <= 6)
    return [n * step for n in range(math.ceil(low / step), math.floor(high / step) + 1)]
