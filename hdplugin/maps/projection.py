"""From longitude and latitude to the plane of a map, whose unit is about a degree."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Bools, Floats
from ..sphere import wrap_longitude

_GLOBAL_GAP = 60  # degrees of longitude; points that leave no wider gap go round the globe
_WORLD_MIDDLE = 11.0  # puts the edge of a world map in the Bering Strait, where it cuts no continent
_POLAR_LATITUDE = 66  # a region that reaches beyond it and spans `_POLAR_SPAN` is seen from above its pole
_POLAR_SPAN = 100  # degrees of longitude
_POLAR_EDGE = 20  # and it must end this far from the equator
_LEAST_COSINE = 0.15  # limits the stretching of a map at a pole


@dataclass(frozen=True)
class Box:
    """A rectangle in the plane of a map."""

    left: float
    right: float
    bottom: float
    top: float

    @classmethod
    def around(cls, points: Floats) -> Self:
        """The smallest that holds ``points`` (point, 2), of which at least one is not NaN."""
        left, bottom = np.nanmin(points, axis=0).tolist()
        right, top = np.nanmax(points, axis=0).tolist()
        return cls(left, right, bottom, top)

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.top - self.bottom

    @property
    def corners(self) -> Floats:
        """Anticlockwise, (4, 2)."""
        return np.array(
            [[self.left, self.bottom], [self.right, self.bottom], [self.right, self.top], [self.left, self.top]]
        )

    def holds(self, points: Floats) -> Bools:
        x, y = points[..., 0], points[..., 1]
        return (x >= self.left) & (x <= self.right) & (y >= self.bottom) & (y <= self.top)

    def widened(self, across: float, up: float) -> Box:
        """By so much on either side."""
        return Box(self.left - across, self.right + across, self.bottom - up, self.top + up)


@dataclass(frozen=True)
class Projection:
    """Plain longitude and latitude, or the stereographic view of a pole. Points are arrays (..., 2) of x and y."""

    middle: float  # the longitude in the middle of the map
    pole: int = 0  # 1 for the north pole, -1 for the south pole, and 0 for plain longitude and latitude

    @classmethod
    def for_region(cls, lon: Floats, lat: Floats) -> Self:
        """The projection that shows these places in one piece."""
        ordered = np.sort(wrap_longitude(lon))
        gaps = np.diff(ordered, append=ordered[0] + 360)
        widest = gaps.argmax()
        middle = _WORLD_MIDDLE
        if gaps[widest] > _GLOBAL_GAP:
            middle = float(wrap_longitude(ordered[widest] + gaps[widest] / 2 + 180))
        for pole in (1, -1):
            poleward = pole * lat
            if poleward.max() > _POLAR_LATITUDE and poleward.min() > _POLAR_EDGE and 360 - gaps[widest] > _POLAR_SPAN:
                return cls(middle, pole)
        return cls(middle)

    def points(self, lon: ArrayLike, lat: ArrayLike) -> Floats:
        lon, lat = np.broadcast_arrays(lon, lat)
        east = wrap_longitude(lon - self.middle)
        if not self.pole:
            return np.stack([self.middle + east, lat], axis=-1)
        from_pole = np.radians(np.minimum(90 - self.pole * lat, 179))  # the other pole lies at infinity
        radius = np.degrees(2 * np.tan(from_pole / 2))
        angle = np.radians(east)
        return np.stack([radius * np.sin(angle), -self.pole * radius * np.cos(angle)], axis=-1)

    def places(self, points: Floats) -> tuple[Floats, Floats]:
        """The longitudes and latitudes of ``points``."""
        x, y = points[..., 0], points[..., 1]
        if not self.pole:
            return wrap_longitude(x), y
        from_pole = np.degrees(2 * np.arctan(np.radians(np.hypot(x, y)) / 2))
        east = np.degrees(np.arctan2(x, -self.pole * y))
        return wrap_longitude(self.middle + east), self.pole * (90 - from_pole)

    def beside(self, points: Floats, anchors: Floats) -> Floats:
        """``points``, moved by whole turns to the side of the map's edge on which their ``anchors`` lie."""
        if self.pole:
            return points
        moved = points.copy()
        moved[..., 0] -= 360 * np.rint((points[..., 0] - anchors[..., 0]) / 360)
        return moved

    def stretch(self, box: Box) -> float:
        """How much longer a unit of y is drawn than a unit of x, so that shapes in the middle of ``box`` are true."""
        if self.pole:
            return 1.0
        return 1 / max(math.cos(math.radians((box.bottom + box.top) / 2)), _LEAST_COSINE)

    def frame(self, points: Floats, margin: float, least: float, shapes: tuple[float, float]) -> Box:
        """A box around ``points``.

        Parameters
        ----------
        margin : the room on each side, as a share of the longer side.
        least : the shortest side, in degrees of latitude.
        shapes : the lowest and the highest ratio of width to height, as drawn.
        """
        box = Box.around(points)
        stretch = self.stretch(box)
        room = margin * max(box.width / stretch, box.height)
        width = max(box.width / stretch + 2 * room, least)
        height = max(box.height + 2 * room, least)
        width = max(width, shapes[0] * height)
        height = max(height, width / shapes[1])
        return self.on_earth(box.widened((width * stretch - box.width) / 2, (height - box.height) / 2))

    def on_earth(self, box: Box) -> Box:
        """The part of ``box`` that shows the Earth."""
        if self.pole:
            return box
        left, right = max(box.left, self.middle - 180), min(box.right, self.middle + 180)
        return Box(left, right, max(box.bottom, -90), min(box.top, 90))
