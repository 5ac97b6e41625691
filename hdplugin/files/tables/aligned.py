"""Empty cells in a table that blanks separate. Only their place shows which cells are the empty ones."""

import re

import numpy as np

_CELL = re.compile(r'"[^"]*"|\S+')


def cut_in_place(lines: list[str], width: int) -> list[list[str]] | None:
    """The cells of rows of unequal length, in at most ``width`` columns; None if their places tell nothing."""
    lines = [line.expandtabs() for line in lines]
    if all(line.count(" ") == width - 1 for line in lines):  # one blank before each cell, even an empty one
        return [line.split(" ") for line in lines]
    spans = [tuple(cell.span() for cell in _CELL.finditer(line)) for line in lines]
    filled = np.zeros(max(map(len, lines)) + 1, dtype=bool)
    for start, end in {span for row in set(spans) for span in row}:
        filled[start:end] = True
    edges = np.flatnonzero(np.diff(filled, prepend=False)).reshape(-1, 2)
    columns = {row: np.searchsorted(edges[:, 1], [start for start, _ in row]) for row in set(spans)}
    if len(edges) > width or not all(np.diff(found).all() for found in columns.values()):
        return None
    places = [slice(*edge) for edge in edges.tolist()]
    return [[line[place].strip() for place in places] + [""] * (width - len(places)) for line in lines]
