"""Meridians and parallels, and their labels."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..sphere import wrap_longitude
from .lines import joined
from .projection import Box, Projection

_STEPS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30, 60, 120, 360)  # degrees
_MOST_LINES = 7  # in each direction
_POLAR_MERIDIANS, _POLAR_PARALLELS = 30, 10  # degrees apart
_LAST_PARALLEL = 80  # where the meridians of a polar map end


@dataclass(frozen=True, eq=False)
class Graticule:
    lines: Floats
    x_labels: dict[float, str]  # by where their line meets the lower edge
    y_labels: dict[float, str]  # and the left edge


def graticule(projection: Projection, box: Box) -> Graticule:
    if projection.pole:
        return _polar(projection, box)
    meridians, parallels = _ticks(box.left, box.right), _ticks(box.bottom, box.top)
    lines = [np.array([[x, box.bottom], [x, box.top]]) for x in meridians]
    lines += [np.array([[box.left, y], [box.right, y]]) for y in parallels]
    return Graticule(joined(lines), {x: _longitude(x) for x in meridians}, {y: _latitude(y) for y in parallels})


def _polar(projection: Projection, box: Box) -> Graticule:
    """Meridians are labelled at the lower edge and at the left one."""
    around = np.linspace(-180, 180, 181)
    lines = [projection.points(around, projection.pole * lat) for lat in range(0, 90, _POLAR_PARALLELS)]
    x_labels, y_labels = {}, {}
    for lon in range(-180, 180, _POLAR_MERIDIANS):
        lines.append(projection.points(lon, projection.pole * np.array([0, _LAST_PARALLEL])))
        x, y = lines[-1][0]  # the meridian is a ray from the pole through this point
        if y * box.bottom > 0 and box.left < x * box.bottom / y < box.right:
            x_labels[x * box.bottom / y] = _longitude(lon)
        if x * box.left > 0 and box.bottom < y * box.left / x < box.top:
            y_labels[y * box.left / x] = _longitude(lon)
    return Graticule(joined(lines), x_labels, y_labels)


def _ticks(low: float, high: float) -> list[float]:
    step = next(step for step in _STEPS if (high - low) / step <= _MOST_LINES)
    return [n * step for n in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _longitude(lon: float) -> str:
    east = round(float(wrap_longitude(lon)), 6)
    if east in (0, -180):
        return f"{abs(east):g}°"
    return f"{abs(east):g}°{'E' if east > 0 else 'W'}"


def _latitude(lat: float) -> str:
    if lat == 0:
        return "0°"
    return f"{abs(lat):g}°{'N' if lat > 0 else 'S'}"
