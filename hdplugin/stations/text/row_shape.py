"""Finding the separator of a text's rows, and the place of their date."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from .cells import BLANKS, GLANCE, SEPARATORS, Text, has_digit, is_comment, padded, split
from .dates import Precision, could_be_month, is_date, is_month, joined_parts
from .vocabulary import BOOKKEEPING, DATE, fold, names_discharge, role, words

Place = tuple[int, ...]  # the column of a date, or those of its parts, in the file's order

SAMPLE = 24  # lines that decide the layout
DATE_WITHIN = 40  # columns searched for the date

_DAY_OR_MONTH = r"(0?[1-9]|[12]\d|3[01]|[^\W\d]{3,9})"
_DATE_IN_PARTS = re.compile(
    rf"[12]\d{{3}} {_DAY_OR_MONTH} {_DAY_OR_MONTH}|{_DAY_OR_MONTH} {_DAY_OR_MONTH},? [12]\d{{3}}"
)

# How far each form is trusted, where rows have several. A whole date counts 1.
_IN_PARTS = 0.8
_MAY_BE_A_STATION = 0.6  # bare digits, or a month
_BETWEEN_BLANKS = 0.9  # blanks also occur within cells


@dataclass(frozen=True)
class RowShape:
    """How a table's rows are cut, and where their date is. Columns count from 0."""

    separator: str
    date: Place
    precision: Precision = Precision.DAY

    def cut(self, line: str) -> list[str]:
        return split(line[:GLANCE], self.separator)

    def is_dated(self, cells: list[str]) -> bool:
        """Whether a row has a date in its place."""
        if len(cells) <= self.date[-1]:
            return False
        date = joined_parts(cells[n] for n in self.date)
        if self.precision is Precision.YEAR:
            return bool(re.fullmatch(r"[12]\d{3}", date))
        if self.precision is Precision.MONTH:
            return is_date(date) or could_be_month(date)
        if len(self.date) > 1:
            return bool(_DATE_IN_PARTS.fullmatch(date)) and is_date(date)
        return is_date(date)

    def labels_date(self, cells: list[str]) -> bool:
        """Whether a row is a header, by the label above the dates."""
        column = self.date[0]
        if len(cells) < 2 or len(cells) <= column or any(map(is_date, cells[column : column + 3])):
            return False
        return bool(words(cells[column]) & DATE) or role(cells[column]) in ("year", "month", "day")


def sample_lines(text: Text) -> list[str]:
    """The last lines of the head that have a digit, and are neither a comment nor a bare date. The last comes first."""
    found: list[str] = []
    for line in reversed(text.head):
        # In "2020-01-30 00:00:00,51" the number is a value, though it could be a fraction of the second.
        bare = is_date(line.strip(" ")) and not re.search(r"[:.]\d\d,\d", line)
        if has_digit(line) and not is_comment(line) and not bare:
            found.append(line[:GLANCE])
            if len(found) == SAMPLE:
                break
    return found


def find_shape(text: Text, years: bool = False) -> RowShape | None:
    """None if the text has no dated rows. Bare ``years`` count as dates only if asked for."""
    sample = sample_lines(text)
    by_content = _by_content(sample)
    if by_content and len(by_content.date) == 1 and by_content.precision is Precision.DAY:
        days = {tuple(by_content.cut(line)[by_content.date[0] :][:1]) for line in sample}
        if len(days) > len(sample) / 2:  # the usual table, whose labels need not be asked
            return by_content
    return _by_labels(text, sample, years) or by_content


def _by_content(sample: list[str]) -> RowShape | None:
    """The separator and the place that give the most dates, and of equal ones the leftmost."""
    best = None
    best_score = (0.0, 0)
    for separator in SEPARATORS:
        if best_score[0] == len(sample):
            break
        if separator != BLANKS and not any(separator in line for line in sample):
            continue
        rows = [split(line, separator) for line in sample]
        for place, count in Counter(place for cells in rows for place in _date_places(cells)).items():
            dates = [cells[place[0]] for cells in rows if len(cells) > place[0]]
            monthly = len(place) == 1 and sum(map(is_month, dates)) > count / 2
            shape = RowShape(separator, place, Precision.MONTH if monthly else Precision.DAY)
            score = (count * _trust(shape, dates), -place[0])
            has_values = separator != BLANKS or any(len(cells) > len(place) for cells in rows if shape.is_dated(cells))
            if has_values and score > best_score:
                best, best_score = shape, score
    return best


def _date_places(cells: list[str]) -> list[Place]:
    places: list[Place] = []
    for number, cell in enumerate(cells[:DATE_WITHIN]):
        if is_date(cell) or is_month(cell):
            places.append((number,))
        parts = " ".join(cells[number : number + 3])
        if number + 3 <= len(cells) and _DATE_IN_PARTS.fullmatch(parts) and is_date(parts):
            places.append((number, number + 1, number + 2))
    return places


def _trust(shape: RowShape, dates: list[str]) -> float:
    trust = 1.0
    if len(shape.date) > 1:
        trust = _IN_PARTS
    elif shape.precision is Precision.MONTH or any(cell.isdigit() for cell in dates):
        trust = _MAY_BE_A_STATION
    return trust * _BETWEEN_BLANKS if shape.separator == BLANKS else trust


def _by_labels(text: Text, sample: list[str], years: bool) -> RowShape | None:
    """Months and years in bare numbers look like values, so only a header can show them."""
    rules = [_year_and_month, _month_in_one_number]
    if years:
        rules.append(_year_alone)
    for _, separator, labels in text.possible_headers():
        if any(map(is_date, labels[:DATE_WITHIN])) or not any(map(_may_label_a_date, labels[:DATE_WITHIN])):
            continue
        rows = [padded(split(line, separator), len(labels)) for line in sample]
        for rule in rules:
            shape = rule(separator, labels[:DATE_WITHIN], rows)
            if shape and sum(map(shape.is_dated, rows)) >= max(1, len(rows) / 2) and not _has_days(labels, rows):
                return shape
    return None


def _year_and_month(separator: str, labels: list[str], rows: list[list[str]]) -> RowShape | None:
    """``year,month,flow``"""
    roles = [role(label).removeprefix("water_") for label in labels]  # hydrological years are refused later
    if "year" not in roles or "month" not in roles:
        return None
    place = tuple(sorted((roles.index("year"), roles.index("month"))))
    others = [n for n in range(len(labels)) if n not in place]
    months_repeat = len({tuple(cells[n] for n in place) for cells in rows}) < len(rows)
    if "day" in roles or (months_repeat and any(_counts_days(labels[n], [cells[n] for cells in rows]) for n in others)):
        return None
    return RowShape(separator, place, Precision.MONTH)


def _month_in_one_number(separator: str, labels: list[str], rows: list[list[str]]) -> RowShape | None:
    """``month,flow`` above 202401 or 01.2024"""
    for number, label in enumerate(labels):
        if _may_label_a_date(label) and any(could_be_month(joined_parts([cells[number]])) for cells in rows):
            return RowShape(separator, (number,), Precision.MONTH)
    return None


def _year_alone(separator: str, labels: list[str], rows: list[list[str]]) -> RowShape | None:
    """``year,Rhine,Elbe``"""
    roles = [role(label) for label in labels]
    if "month" in roles or "day" in roles:
        return None
    return RowShape(separator, (next(n for n, label in enumerate(labels) if _may_label_a_date(label)),), Precision.YEAR)


def _may_label_a_date(label: str) -> bool:
    return bool(words(label) & DATE) or role(label).removeprefix("water_") in ("year", "month")


def _counts_days(label: str, cells: list[str]) -> bool:
    """Whether a column beside year and month is the day: by its label, or as it goes on by one from row to row."""
    days = [int(cell) for cell in cells if re.fullmatch(r"[0-9]{1,2}", cell)]
    if role(label) or names_discharge(label) or not days:
        return False
    if words(label) & {"d", "dom", *DATE}:
        return True
    by_one = sum(abs(day - other) == 1 for day, other in pairwise(days))
    return by_one >= len(cells) / 2 and max(days) <= 31


def _has_days(labels: list[str], rows: list[list[str]]) -> bool:
    """Whether a column has whole dates, other than those of a revision."""
    return any(
        is_date(cell) and not is_month(cell) and not BOOKKEEPING.search(fold(label))
        for label, cell in zip(labels[:DATE_WITHIN], rows[0], strict=False)
    )
