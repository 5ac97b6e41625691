"""Lines and areas in the plane of a map.

Lines are one array (point, 2), in which a row of NaN ends each line.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints

NO_LINES: Floats = np.empty((0, 2))
_END = -1
_SAME_X = 1e-6  # degrees


@dataclass(frozen=True, eq=False)
class Area:
    """A part of the plane, perhaps in pieces and with holes."""

    rings: Floats  # lines, anticlockwise around the area and clockwise around its holes
    coast: Floats  # lines: those parts of the rings that are no mere cut, such as the edge of a grid


def joined(lines: list[Floats]) -> Floats:
    """Lines from a list of arrays (point, 2)."""
    gap = np.full((1, 2), np.nan)
    return np.concatenate([NO_LINES, *(part for line in lines for part in (line, gap))])


def chains(starts: Ints, ends: Ints) -> Ints:
    """Put segments in an order in which each starts where the last one ended, as far as that is possible.

    ``starts`` and ``ends`` number the points that the segments join. The result lists the segments, with -1 after
    each chain. Where as many segments leave each point as reach it, every chain is a ring.
    """
    following = _following(starts, ends)
    heads = np.setdiff1d(np.arange(len(starts)), following)
    after = following.tolist()
    waiting = [True] * len(after) + [False]  # the last entry stands for `_END`
    order = []
    for segment in [*heads.tolist(), *range(len(after))]:
        if not waiting[segment]:
            continue
        while waiting[segment]:
            waiting[segment] = False
            order.append(segment)
            segment = after[segment]
        order.append(_END)
    return np.array(order, dtype=np.int64)


def _following(starts: Ints, ends: Ints) -> Ints:
    """The n-th segment that reaches a point is followed by the n-th that leaves it, or by `_END`."""
    leaving, reaching = np.argsort(starts, kind="stable"), np.argsort(ends, kind="stable")
    points = ends[reaching]
    rank = np.arange(len(points)) - np.searchsorted(points, points)
    place = np.searchsorted(starts[leaving], points) + rank
    exists = place < np.searchsorted(starts[leaving], points, side="right")
    following = np.full(len(starts), _END)
    following[reaching[exists]] = leaving[place[exists]]
    return following


def traced(segments: Floats, order: Ints, jump: bool = False) -> Floats:
    """Lines through ``segments`` (segment, 2, 2) in the ``order`` of `chains`.

    At the edges of a world map, a segment can start to the left or right of where the last one ended. The line ends
    there, or with ``jump`` goes straight across, which is harmless in a ring that is only filled.
    """
    ends = np.append(segments, np.full((1, 2, 2), np.nan), axis=0)[order]
    last = np.roll(ends[:, 1], 1, axis=0)
    opens = np.roll(order == _END, 1)
    apart = np.abs(ends[:, 0, 0] - last[:, 0]) > _SAME_X
    steps = np.stack([np.full_like(last, np.nan), ends[:, 0], ends[:, 1]], axis=1)
    wanted = np.column_stack([apart & (not jump), opens | apart, np.ones(len(order), dtype=bool)])
    return steps[wanted]


def twice_the_area(polygons: Floats) -> Floats:
    """Of ``polygons`` (..., corner, 2); positive if the corners run anticlockwise."""
    x, y = np.moveaxis(polygons - polygons[..., :1, :], -1, 0)
    return (x * np.roll(y, -1, axis=-1) - y * np.roll(x, -1, axis=-1)).sum(axis=-1)
