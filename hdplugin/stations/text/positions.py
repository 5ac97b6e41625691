"""Positions and catchment areas in table cells."""

import math
import re
from itertools import pairwise

import numpy as np

from ...arrays import Floats
from ...errors import HdPluginError
from ...files.units import AREA, parse_units
from .cells import Cells, Where, has_digit, texts
from .numbers import NumberStyle, parse_numbers
from .vocabulary import fold

LIMITS = {"lon": 360, "lat": 90}  # degrees, in either direction

_ANGLE = re.compile(
    r"(?P<sign>[-+nsew]?) ?(?P<degrees>\d+(?:\.\d*)?|\.\d+)"
    r"(?:[\u00b0o:d ]+(?:(?P<minutes>\d\d?(?:\.\d+)?)"
    r"(?:['\u2032\u2019:m ]+(?:(?P<seconds>\d\d?(?:\.\d+)?)[\"'\u2032\u201d]*)?)?)?)?"
    r" ?(?P<side>[nsew]?)"
)
_AREA_AND_UNIT = re.compile(r"(.*?)\s*((?:km|mi|m|ha|sq)\b.*|(?:km|mi|m)\^?2)?", re.DOTALL)
_NO_POSITION = (-999, -9999)


class NoPositionError(HdPluginError):
    """A cell that holds no longitude or no latitude."""


def read_degrees(cells: Cells, name: str, where: Where) -> Floats:
    """Longitudes (``name`` "lon") or latitudes, decimal or with minutes and seconds; NaN where there is none."""
    degrees = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells.tolist()):
        if not has_digit(cell):
            continue
        angle = _angle(cell)
        if angle in _NO_POSITION:
            continue
        if not abs(angle) <= LIMITS[name]:
            raise NoPositionError(
                f"{where(row)}: {cell[:40]!r} is no {'longitude' if name == 'lon' else 'latitude'}. "
                "Give positions in degrees, and check that the two columns are not swapped."
            )
        degrees[row] = angle
    return degrees


def _angle(cell: str) -> float:
    """NaN if the cell is no angle."""
    text = fold(cell).replace(",", ".").replace("\u2013", "-")
    if match := _ANGLE.fullmatch(text):
        size = float(match["degrees"]) + float(match["minutes"] or 0) / 60 + float(match["seconds"] or 0) / 3600
        south_or_west = {match["sign"], match["side"]} & set("-sw")
        return -size if south_or_west else size
    if re.fullmatch(r"[-+]?\d(\.\d+)?e[-+]?\d+", text):
        return float(text)
    return math.nan


def read_area(cells: Cells, label: str, where: Where, style: NumberStyle) -> Floats:
    """Areas in km2; NaN where there is none, which includes codes such as 0 and -99. A cell may end with its unit."""
    numbers = []
    scales = []
    for cell in cells.tolist():
        parts = _AREA_AND_UNIT.fullmatch(fold(cell))
        number, unit = parts.groups() if parts and not cell.startswith("#") else ("", "")
        numbers.append(number)
        scales.append(km2_per_unit(unit or label))
    areas = parse_numbers(texts(numbers), where, style) * scales
    return np.where((areas > 0) & (areas < np.inf), areas, np.nan)


def km2_per_unit(label: str) -> float:
    """The size of the unit of area in a label; 1 if it names none."""
    text = fold(label).replace("drain_area_va", "mi2")  # the USGS's label
    parts = [re.sub("^.*(area|size|catchment)", "", part) for part in re.findall(r"[a-z]+(?:[\^*]*2)?", text)]
    two_words = map("".join, pairwise(parts))  # as in "sq mi"
    for units in map(parse_units, [*two_words, *parts]):
        if units.kind == AREA:
            return units.scale / 1e6
    return 1.0
