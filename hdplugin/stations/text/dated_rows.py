"""The dated rows of a text, with their labels and the notes above them."""

import re
from functools import cache, partial

import numpy as np

from ...arrays import Bools, Ints
from ...errors import HdPluginError, warn
from ...files.dates import DAY
from ...phrases import counted
from ..request import Request
from . import hydrological_years
from .cells import BLANKS, MAX_NOTES, Cells, Text, cut_in_place, has_digit, is_comment, padded, texts, trim, widened
from .date_columns import choose_date
from .dates import Dates, Precision, clock_seconds, joined_parts, parse_dates
from .notes import Notes, read_notes
from .numbers import looks_numeric
from .row_layout import RowLayout
from .row_shape import Place
from .vocabulary import MAX_LABEL, NAMING, columns_by_role, fold, key_of, role, units_in, words

_SAMPLE = 20  # cells that show what a column holds
_MOST_KINDS = 200  # of cells, or of labels, that are looked through


class DatedRows:
    """Rows and columns count from 0, and rows only among those still in use.

    Attributes
    ----------
    labels : (column,)
        Empty where there is none.
    date
        The columns of the values' date.
    seconds, monthly : (row,)
        Each row's time since 1970, and whether its date names a whole month.
    roles
        The column of each role, such as "id" or "lat".
    """

    def __init__(self, text: Text, layout: RowLayout, request: Request) -> None:
        self.text = text
        self.path = text.path
        self.header = layout.header
        self.separator = layout.shape.separator
        self._layout = layout
        self._cells = text.cells(layout.first, self.separator)
        self._used = np.arange(len(self._cells))
        if self.separator == BLANKS:
            self._restore_gaps()
        self.labels = [label[:MAX_LABEL] for label in padded(self.header.labels, self._cells.shape[1])]
        self._without_role = self._captions()
        self._assign_roles()

        parse = cache(partial(self._parse_dates, request))
        self.date = choose_date(self._cells, self.labels, layout.shape.date, parse, self.where)
        hydrological_years.refuse_by_label([self.labels[n] for n in self.date], str(self.path))
        dates = parse(self.date)
        self._check_undated(dates.dated)
        self.seconds, self.monthly = dates.seconds, dates.monthly
        self.keep(dates.dated)
        names_stations = bool(self.roles.keys() & set(NAMING))
        hydrological_years.refuse_by_order(self.seconds, not names_stations, self.where)
        self.seconds += self._time_of_day()

        self.notes = self._read_notes()
        if len(self.date) > 1 and "water_year" not in self.roles:
            hydrological_years.refuse_by_notes(self.notes.lines + self.notes.footer, self.seconds, str(self.path))
        comments = self._comments()
        self._warn_of_commented_rows(comments)
        if not names_stations:
            self._refuse_further_stations(comments)

    def __len__(self) -> int:
        return len(self._used)

    def where(self, row: int) -> str:
        """The file and line of a row."""
        return self.text.where(self._layout.first + self._used[row])

    def column(self, number: int, rows: Ints | None = None) -> Cells:
        """The trimmed cells of one column, in all rows or in some."""
        return texts(self.untrimmed(number, rows).tolist())

    def untrimmed(self, number: int | list[int], rows: Ints | None = None) -> Cells:
        """The cells of one column (row,) or of several (row, column), in all rows or in some."""
        if rows is not None:
            lines = self._used[rows]
            return self._cells[np.ix_(lines, number)] if isinstance(number, list) else self._cells[lines, number]
        cells = self._cells[:, number]
        return cells if len(self._used) == len(cells) else cells[self._used]

    def top(self, number: int, count: int = 30) -> list[str]:
        """The first cells of a column."""
        return list(self.column(number, np.arange(min(count, len(self)))))

    def sample(self, number: int) -> list[str]:
        """Some filled cells from all over a column."""
        picked = self.column(number, np.arange(0, len(self), max(1, len(self) // _SAMPLE))).tolist()
        if not any(map(looks_numeric, picked)):
            picked = self.distinct(number)
        return [cell for cell in picked if cell]

    def distinct(self, number: int) -> list[str]:
        """The first different cells of a column that are filled."""
        cells = dict.fromkeys(map(trim, dict.fromkeys(self.untrimmed(number).tolist())))
        return [cell for cell in cells if cell][:_MOST_KINDS]

    def above(self, name: str, number: int) -> str:
        """The cell over a column in the further header row with the role ``name``; empty if there is none."""
        cells = self.header.rows.get(name, [])
        return cells[number] if number < len(cells) else ""

    def labelled(self, label: str) -> int | None:
        """The first column with this folded label."""
        return next((n for n, own in enumerate(self.labels[:_MOST_KINDS]) if fold(own) == label), None)

    def role_of(self, number: int) -> str:
        return "" if number in self._without_role else role(self.labels[number])

    def take_role_from(self, number: int) -> None:
        """Let a column hold values, whatever its label."""
        self._without_role.add(number)
        self._assign_roles()

    def keep(self, rows: Bools) -> None:
        """Use only these rows from now on."""
        self._used = self._used[rows]
        self.seconds = self.seconds[rows]
        self.monthly = self.monthly[rows]

    def overwrite(self, number: int, cells: Cells) -> None:
        """Put other cells (row,) into a column."""
        self._cells[self._used, number] = cells

    def dates_repeat(self) -> bool:
        """Whether some time has several rows, as in a long table."""
        return not np.diff(np.sort(self.seconds)).all()

    def _captions(self) -> set[int]:
        """Columns such as ``Station:`` that start a note beside the table, unless all labels are written so."""
        if self.labels[self._layout.shape.date[0]].endswith(":"):
            return set()
        return {number for number, label in enumerate(self.labels) if label.endswith(":")}

    def _assign_roles(self) -> None:
        self.roles = columns_by_role(["" if n in self._without_role else label for n, label in enumerate(self.labels)])

    def _lines(self) -> list[str]:
        return self.text.content.split("\n")[self._layout.first :]

    def _restore_gaps(self) -> None:
        """Move values back to their columns, where a run of blanks hid an empty cell before them."""
        rows = np.flatnonzero(list(map(has_digit, self._cells[:, self._layout.shape.date[0]].tolist())))
        counts = (self._cells[rows] != "").sum(axis=1)
        width = max(counts.max(initial=0), len(self.header.labels))
        if (counts == width).all():
            return
        lines = self._lines()
        placed = cut_in_place([lines[row] for row in rows], width)
        if placed is not None:
            self._cells = widened(self._cells, width)
            self._cells[rows, :width] = placed

    def _parse_dates(self, request: Request, place: Place) -> Dates:
        precision = self._layout.shape.precision
        if len(place) == 1 and precision is Precision.DAY:
            cells = self.untrimmed(place[0])
        else:
            cells = np.array(list(map(joined_parts, zip(*map(self.column, place), strict=True))), dtype=object)
        return parse_dates(cells, self.where, request, precision)

    def _check_undated(self, dated: Bools) -> None:
        """A row without a date may be empty, a comment, the header once more, a note at the side or at the end."""
        last = np.flatnonzero(dated).max(initial=-1)
        closing_numbers = []
        for row in np.flatnonzero(~dated)[(self._cells[~dated] != "").any(axis=1)]:
            cells = [trim(cell) for cell in self._cells[row]]
            filled = [cell for cell in cells if cell]
            if not re.search(r"\w", "".join(filled)) or is_comment(filled[0]) or cells == self.labels:
                continue
            date = " ".join(cells[n] for n in self.date).strip()
            has_numbers = any(map(looks_numeric, filled))
            if 0 <= last < row and not date[:1].isdigit():
                if has_numbers and (self.separator != BLANKS or len(filled) == len(self.labels)):
                    closing_numbers.append(row)
            elif date or has_numbers:
                raise HdPluginError(
                    f"{self.where(row)}: {date[:40]!r} is not a date. "
                    "Correct or remove the line; a file holds one table."
                )
        if closing_numbers:
            warn(
                f"{self.where(closing_numbers[0])}: left out {counted(len(closing_numbers), 'row')} with numbers but "
                "no date at the end of the table. Give each a date, or remove it."
            )

    def _time_of_day(self) -> Ints | int:
        """Seconds into the day from a column of its own beside the date, if there is one."""
        number = max(self.date) + 1
        if number >= len(self.labels) or not len(self):
            return 0
        counts_hours = words(self.labels[number]) in ({"hour"}, {"hh"})
        if not counts_hours and clock_seconds(self.top(number, 1)[0]) is None:
            return 0
        cells = self.column(number).tolist()
        seconds = {cell: clock_seconds(f"{cell}:00" if cell.isdigit() else cell) or 0 for cell in set(cells)}
        return np.minimum([seconds[cell] for cell in cells], DAY - 1)

    def _read_notes(self) -> Notes:
        """From the lines above the header, from labels that are notes, and from the lines below the last row."""
        in_header = [label for n, label in enumerate(self.header.labels[:_MOST_KINDS]) if self._label_is_note(n)]
        notes = read_notes(self.path, self.text.head[: self.header.line] + in_header, self.separator)
        lines_below = len(self._cells) - 1 - self._used.max(initial=-1)
        if not lines_below:
            return notes
        return notes.with_footer(self.text.content.rsplit("\n", lines_below)[1:][:MAX_NOTES])

    def _label_is_note(self, number: int) -> bool:
        """Whether a label stands beyond the rows, states a fact, or gives a unit over a column that has no numbers."""
        if number >= len(self.labels) or ": " in self.labels[number]:
            return True
        return bool(units_in(self.labels[number])) and not any(map(looks_numeric, self.sample(number)))

    def _comments(self) -> dict[int, str]:
        """Those between and below the rows, by their line in the text."""
        if len(self) == len(self._cells):
            return {}
        lines = self._lines()
        skipped = np.setdiff1d(np.arange(len(self._cells)), self._used, assume_unique=True).tolist()
        return {self._layout.first + row: lines[row] for row in skipped if is_comment(lines[row])}

    def _warn_of_commented_rows(self, comments: dict[int, str]) -> None:
        """A station such as ``#12`` makes its rows look like comments."""
        shape = self._layout.shape
        if shape.date[0] == 0 or shape.separator == BLANKS:
            return
        rows = [number for number, line in comments.items() if shape.is_dated(shape.cut(line))]
        if rows:
            warn(
                f"{self.text.where(rows[0])}: left out {counted(len(rows), 'dated row')} for starting like a comment. "
                "To read such a row, remove its first sign."
            )

    def _refuse_further_stations(self, comments: dict[int, str]) -> None:
        """Refuse files that were joined end to end, if the notes between their rows name another station."""
        naming = next((name for name in NAMING if self.notes.text(name)), None)
        if naming is None:
            return
        own = self.notes.text(naming)
        first_lines: dict[str, int] = {}
        last_row = self._layout.first + self._used.max(initial=-1)
        for number, line in comments.items():
            if number < last_row:
                first_lines.setdefault(line, number)
        for line, number in list(first_lines.items())[:MAX_NOTES]:
            other = read_notes(self.path, [line], self.separator).text(naming)
            if other and key_of(other) != key_of(own):
                raise HdPluginError(
                    f"{self.text.where(number)}: the station {other[:40]} follows {own[:40]}. "
                    "Give each a file of its own, or add a column 'station'."
                )
