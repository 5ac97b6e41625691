"""The dated rows of a text, with their labels and the notes above them."""

import re
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from ...arrays import Bools, Ints
from ...errors import HdPluginError
from ...files.dates import DAY
from .cells import MAX_NOTES, Text, is_comment, texts, trim
from .date_columns import (
    Place,
    choose_date,
    refuse_hydrological_label,
    refuse_hydrological_notes,
    refuse_hydrological_order,
)
from .dates import clock_seconds, is_month, parse_dates
from .notes import read_notes
from .numbers import looks_numeric
from .row_layout import RowLayout
from .station_table import NAMING, columns_by_role
from .vocabulary import MAX_LABEL, key_of, units_in, words


class DatedRows:
    """Rows and columns count from 0, and rows only among those still in use."""

    def __init__(self, text: Text, layout: RowLayout, date_order: str | None) -> None:
        self.path, self.name, self.layout = text.path, text.name, layout
        self._cells = text.cells(layout.first, layout.separator)
        self._used = np.arange(len(self._cells))
        if layout.separator == " ":
            self._restore_gaps(text)
        width = self._cells.shape[1]
        self.labels = [label[:MAX_LABEL] for label in (layout.header + [""] * width)[:width]]
        captions = not self.labels[layout.date[0]].endswith(":")  # then "Station:" starts a note beside the table
        self.roles = columns_by_role(["" if captions and label.endswith(":") else label for label in self.labels])
        parse = cache(partial(self._parse_dates, date_order))
        self.layout = replace(layout, date=choose_date(self._cells, self.labels, layout.date, parse, self.where))
        refuse_hydrological_label(self.labels, self.layout.date, str(self.path))
        self.monthly = is_month(trim(self._cells[0, self.layout.date[0]]))  # dates without a day
        self.seconds = self._keep_dated(*parse(self.layout.date))
        refuse_hydrological_order(self.seconds, not self.roles.keys() & set(NAMING), self.where)
        self.seconds += self._clock()
        in_header = [label for n, label in enumerate(layout.header[:200]) if n >= width or self._is_note(n)]
        self.notes = read_notes(text.path, text.head[: layout.header_line] + in_header, layout.separator)
        if below := len(self._cells) - 1 - self._used.max(initial=-1):
            self.notes = self.notes.with_footer(text.content.rsplit("\n", below)[1:][:MAX_NOTES])
        if len(self.layout.date) == 3 and "water_year" not in self.roles:
            refuse_hydrological_notes(self.notes.lines + self.notes.footer, self.seconds, str(self.path))
        if not self.roles.keys() & set(NAMING):
            self._refuse_further_stations(text)

    def where(self, row: int) -> str:
        """The file and line of a row."""
        return f"{self.path}, line {self.layout.first + self._used[row] + 1}"

    def column(self, number: int, rows: Ints | None = None) -> Any:
        """The trimmed cells of one column, in all rows or in some."""
        cells = self.untrimmed(number) if rows is None else self._cells[self._used[rows], number]
        return texts(cells.tolist())

    def untrimmed(self, number: int | list[int], rows: Ints | None = None) -> Any:
        """The cells of one column (row,) or of several (row, column), in all rows or in some."""
        if rows is not None:
            return self._cells[self._used[rows]][:, number]
        cells = self._cells[:, number]
        return cells if len(self._used) == len(cells) else cells[self._used]

    def sample(self, number: int) -> list[str]:
        """Some filled cells from all over a column."""
        picked = self.column(number, np.arange(0, len(self._used), max(1, len(self._used) // 20))).tolist()
        if not any(map(looks_numeric, picked)):
            picked = list(dict.fromkeys(self.column(number).tolist()))[:200]
        return [cell for cell in picked if cell]

    def above(self, name: str, number: int) -> str:
        """The cell over a column in the further header row with the role ``name``; empty if there is none."""
        cells = self.layout.rows.get(name, [])
        return cells[number] if number < len(cells) else ""

    def keep(self, rows: Any) -> None:
        """Use only these rows from now on."""
        self._used, self.seconds = self._used[rows], self.seconds[rows]

    def _refuse_further_stations(self, text: Text) -> None:
        """Refuse files that were joined end to end, if the notes between their rows name another station."""
        naming = next((name for name in NAMING if self.notes.text(name)), "")
        own, layout = self.notes.text(naming), self.layout
        if not own or (last := self._used.max(initial=-1)) < len(self._used):
            return
        skipped = np.setdiff1d(np.arange(last), self._used, assume_unique=True)
        lines = text.content.split("\n")[layout.first :]
        notes = [line for line in dict.fromkeys(lines[row] for row in skipped) if is_comment(line)]
        for line in notes[:MAX_NOTES]:
            other = read_notes(self.path, [line], layout.separator).text(naming)
            if other and key_of(other) != key_of(own):
                raise HdPluginError(
                    f"{self.path}, line {layout.first + lines.index(line) + 1}: the station {other[:40]} follows "
                    f"{own[:40]}. Give each a file of its own, or add a column 'station'."
                )

    def _restore_gaps(self, text: Text) -> None:
        """Move values back to their columns, where a run of blanks hid an empty cell before them."""
        cells, date = self._cells, self.layout.date[0]
        rows = np.flatnonzero([bool(re.search(r"\d", cell)) for cell in cells[:, date].tolist()])
        counts = (cells[rows] != "").sum(axis=1)
        width = max(counts.max(initial=0), len(self.layout.header))
        if (counts == width).all():
            return
        lines = text.content.split("\n")[self.layout.first :]
        if (placed := cut_in_place([lines[row] for row in rows], width)) is not None:
            self._cells = np.pad(cells, ((0, 0), (0, max(0, width - cells.shape[1]))), constant_values="")
            self._cells[rows, :width] = placed

    def _is_note(self, number: int) -> bool:
        """Whether a label states a fact, or gives a unit over a column that has no numbers."""
        label = self.labels[number]
        return ": " in label or (bool(units_in(label)) and not any(map(looks_numeric, self.sample(number))))

    def _parse_dates(self, order: str | None, place: Place) -> tuple[Ints, Bools]:
        cells = self.column(place[0]) if place[1:] else self.untrimmed(place[0])
        for number in place[1:]:
            cells = cells + " " + self.column(number)
        return parse_dates(cells, self.where, order)

    def _keep_dated(self, seconds: Ints, dated: Bools) -> Ints:
        last = np.flatnonzero(dated).max(initial=-1)
        for row in np.flatnonzero(~dated)[(self._cells[~dated] != "").any(axis=1)]:
            self._check_undated(
                row, " ".join(trim(self._cells[row, n]) for n in self.layout.date).strip(), 0 <= last < row
            )
        self._used = self._used[dated]
        return seconds[dated]

    def _check_undated(self, row: int, date: str, at_end: bool) -> None:
        """A row without a date may be empty, a comment, the header once more, a note at the side or at the end."""
        cells = [trim(cell) for cell in self._cells[row]]
        filled = [cell for cell in cells if cell]
        if not re.search(r"\w", "".join(filled)) or is_comment(filled[0]) or cells == self.labels:
            return
        if not (at_end and not date[:1].isdigit()) and (date or any(map(looks_numeric, filled))):
            raise HdPluginError(
                f"{self.where(row)}: {date[:40]!r} is not a date. Correct or remove the line; a file holds one table."
            )

    def _clock(self) -> Any:
        """Seconds into the day from a column of its own beside the date, if there is one."""
        number = max(self.layout.date) + 1
        if number >= len(self.labels) or not len(self._used):
            return 0
        hours = words(self.labels[number]) in ({"hour"}, {"hh"})
        if not hours and clock_seconds(trim(self._cells[self._used[0], number])) is None:
            return 0
        cells = self.column(number).tolist()
        seconds = {cell: clock_seconds(f"{cell}:00" if cell.isdigit() else cell) or 0 for cell in set(cells)}
        return np.minimum([seconds[cell] for cell in cells], DAY - 1)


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
