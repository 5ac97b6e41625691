"""MOM6's open boundaries, and the cells beyond those that lie within the grid. The model keeps no water there."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...arrays import Bools
from ...errors import HdPluginError, warn

_SETTING = re.compile(
    r"""(?m)^[ \t]*(?:#override[ \t]+)?OBC_(NUMBER_OF_SEGMENTS|SEGMENT_\d+)[ \t]*=[ \t]*(".*?"|'.*?'|\S*)"""
)
_INDEX = r"(\d{1,9}|N(?:[+-]\d{1,9})?)"  # N is the number of cells
_PLACE = re.compile(rf"([IJ])={_INDEX},([IJ])={_INDEX}:{_INDEX}(?:,|$)")


@dataclass(frozen=True)
class _Segment:
    """A run of cell faces along a line of the grid. The model's water lies to the left of one who follows it."""

    along_row: bool  # given as J=line, I=start:end; else as I=line, J=start:end
    line: int  # how many rows or columns lie before it
    start: int
    end: int

    @property
    def outside_is_before(self) -> bool:
        """Whether it is a southern or a western boundary."""
        return (self.end > self.start) == self.along_row


def beyond_open_boundaries(texts: dict[Path, str], sea: Bools) -> Bools | None:
    """The cells of ``sea`` (y, x) that the boundaries cut off; None if there are none.

    ``texts`` are MOM6's parameter files without their comments, each overriding those before.
    """
    # Cells stand at odd indices of these, and their faces between them.
    shape = 2 * sea.shape[0] + 1, 2 * sea.shape[1] + 1
    faces, outer, inner = np.zeros((3, *shape), dtype=bool)
    for segment in _segments(texts, sea.shape):
        low, high = sorted((segment.start, segment.end))
        run = slice(2 * max(low, 0) + 1, 2 * max(high, 0), 2)
        outward = -1 if segment.outside_is_before else 1
        for marks, offset in ((faces, 0), (outer, outward), (inner, -outward)):
            lines = marks if segment.along_row else marks.T
            if 0 <= 2 * segment.line + offset < len(lines):
                lines[2 * segment.line + offset, run] = True
    outer, inner = outer[1::2, 1::2] & sea, inner[1::2, 1::2] & sea
    if not outer.any():  # as usual, the boundaries are the grid's edges
        return None

    from scipy import ndimage  # slow to import

    passable = ~faces
    passable[::2, ::2] = False  # corners
    passable[1::2, 1::2] = sea
    body = ndimage.label(passable)[0][1::2, 1::2]
    cut_off = np.setdiff1d(body[outer], body[inner])
    if len(cut_off) < len(np.unique(body[outer])):
        warn(
            f"{list(texts)[-1]}: water leads round an open boundary, so only the cells just beyond it are kept free of "
            "rivers. Check the OBC_SEGMENT settings, or give ocean.mask."
        )
    return np.asarray(outer | np.isin(body, cut_off))


def _segments(texts: dict[Path, str], shape: tuple[int, ...]) -> list[_Segment]:
    settings = {
        name: (path, value.strip("\"'")) for path, text in texts.items() for name, value in _SETTING.findall(text)
    }
    path, count = settings.pop("NUMBER_OF_SEGMENTS", (None, "0"))
    if not re.fullmatch(r"\d{1,9}", count):
        raise HdPluginError(f"{path}: OBC_NUMBER_OF_SEGMENTS is {count!r}, which is no count. Correct it.")
    used = [name for name in settings if int(name.removeprefix("SEGMENT_")) <= int(count)]
    return [_parse(name, *settings[name], shape) for name in used]


def _parse(name: str, path: Path, text: str, shape: tuple[int, ...]) -> _Segment:
    found = _PLACE.match("".join(text.upper().split()))
    if not found or found[1] == found[3]:
        raise HdPluginError(
            f"{path}: OBC_{name} is {text[:80]!r}, which does not say where the open boundary lies. "
            'Begin it as in "J=0,I=0:N" or "I=N,J=0:N".'
        )
    cells = {"J": shape[0], "I": shape[1]}

    def index(word: str, axis: str) -> int:
        return cells[axis] + int(word[1:] or 0) if word.startswith("N") else int(word)

    return _Segment(found[1] == "J", index(found[2], found[1]), index(found[4], found[3]), index(found[5], found[3]))
