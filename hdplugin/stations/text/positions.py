"""Positions and catchment areas in table cells."""

import re
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from ...arrays import Floats
from ...errors import HdPluginError
from ...files.units import AREA, parse_units
from .cells import texts
from .numbers import parse_numbers
from .vocabulary import fold

_ANGLE = re.compile(
    r"(?P<sign>[-+nsew]?) ?(\d+(?:\.\d*)?|\.\d+)(?:[\u00b0o:d ]+(?:(\d\d?(?:\.\d+)?)(?:['\u2032\u2019:m ]+"
    r"(?:(\d\d?(?:\.\d+)?)[\"'\u2032\u201d]*)?)?)?)? ?(?P<side>[nsew]?)"
)
_NO_POSITION = (-999, -9999)


class NoPositionError(HdPluginError):
    """A cell that holds no longitude or no latitude."""


def read_degrees(cells: Any, name: str, where: Callable[[int], str]) -> Floats:
    """Longitudes (``name`` "lon") or latitudes, decimal or with minutes and seconds; NaN where there is none."""
    degrees = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells.tolist()):
        if not re.search(r"\d", cell):
            continue
        text = fold(cell).replace(",", ".").replace("\u2013", "-")
        if match := _ANGLE.fullmatch(text):
            size = sum(float(match[2 + n] or 0) / 60**n for n in range(3))
            degrees[row] = -size if {match["sign"], match["side"]} & set("-sw") else size
        elif re.fullmatch(r"[-+]?\d(\.\d+)?e[-+]?\d+", text):
            degrees[row] = float(text)
        if degrees[row] in _NO_POSITION:
            degrees[row] = np.nan
        elif not abs(degrees[row]) <= (360 if name == "lon" else 90):
            raise NoPositionError(
                f"{where(row)}: {cell[:40]!r} is no {'longitude' if name == 'lon' else 'latitude'}. "
                "Give positions in degrees, and check that the two columns are not swapped."
            )
    return degrees


def read_area(
    cells: Any, label: str, where: Callable[[int], str], separator: str, decimal: str | None = None
) -> Floats:
    """Areas in km2; NaN where there is none, which includes codes such as 0 and -99. A cell may end with its unit."""
    parts = [re.fullmatch(r"(.*?)\s*((?:km|mi|m|ha|sq)\b.*|(?:km|mi|m)\^?2)?", fold(cell), re.DOTALL) for cell in cells]
    numbers = texts(
        part[1] if part and not cell.startswith("#") else "" for part, cell in zip(parts, cells, strict=True)
    )
    scales = [km2_per_unit(part[2] if part and part[2] else label) for part in parts]
    areas = parse_numbers(numbers, where, separator, decimal) * scales
    return np.where((areas > 0) & (areas < np.inf), areas, np.nan)


def km2_per_unit(label: str) -> float:
    """The size of the unit of area in a label; 1 if it names none."""
    text = fold(label).replace("drain_area_va", "mi2")  # the USGS's label
    parts = [re.sub("^.*(area|size|catchment)", "", part) for part in re.findall(r"[a-z]+(?:[\^*]*2)?", text)]
    found = map(parse_units, [*map("".join, pairwise(parts)), *parts])
    return next((units.scale / 1e6 for units in found if units.kind == AREA), 1.0)
