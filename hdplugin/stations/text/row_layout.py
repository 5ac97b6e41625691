"""Finding the dated rows in a text, their separator and their header, from the content alone."""

import re
from collections import Counter
from dataclasses import dataclass

from .cells import SEPARATORS, Text, is_comment, split
from .dates import clock_seconds, is_date, is_month
from .numbers import looks_numeric
from .vocabulary import DATE, is_unit, role, words

SAMPLE = 24  # lines that decide the layout
DATE_WITHIN = 40  # columns searched for the date
_ROW_FACTS = ("id", "station", "name", "lon", "lat", "area", "unit")


@dataclass(frozen=True)
class RowLayout:
    """Lines and columns count from 0."""

    separator: str
    date: tuple[int, ...]  # one column, or three for year, month and day in the file's order
    first: int  # the first line of data
    header_line: int  # ``first`` if there is no header
    header: list[str]
    rows: dict[str, list[str]]  # further header rows by their role, such as each column's unit or latitude


def find_layout(text: Text) -> RowLayout | None:
    """None if the text has no dated rows."""
    sample = sample_lines(text)
    best, separator = (0.0, 0), ""
    date: tuple[int, ...] = ()
    for candidate in SEPARATORS:
        if best[0] == len(sample) or (candidate != " " and not any(candidate in line for line in sample)):
            continue
        rows = [split(line, candidate) for line in sample]
        counts = Counter(place for cells in rows for place in _date_places(cells))
        for place, count in counts.items():
            # Of several, take a whole date before one in parts, and that before digits, which may be a station number.
            digits = len(place) == 1 and any(_is_weak(cells[place[0]]) for cells in rows if len(cells) > place[0])
            weight = (0.6 if digits else 0.8 if len(place) == 3 else 1) * (0.9 if candidate == " " else 1)
            valued = candidate != " " or any(len(cells) > len(place) for cells in rows if _dated(cells, place))
            if valued and (score := (count * weight, -place[0])) > best:
                best, separator, date = score, candidate, place
    if not separator or (first := _first_row(text.head, separator, date)) == len(text.head):
        return None
    return RowLayout(separator, date, first, *_header(text.head, first, separator, date))


def sample_lines(text: Text) -> list[str]:
    """The last lines of the head that have a digit, and are neither a comment nor a bare date."""
    found: list[str] = []
    for line in reversed(text.head):
        # In "2020-01-30 00:00:00,51" the number is a value, though it could be a fraction of the second.
        bare = is_date(line.strip(" ")) and not re.search(r"[:.]\d\d,\d", line)
        if re.search(r"\d", line) and not is_comment(line) and not bare:
            found.append(line[:4000])
            if len(found) == SAMPLE:
                break
    return found


def _is_weak(cell: str) -> bool:
    return cell.isdigit() or is_month(cell)


def _date_places(cells: list[str]) -> list[tuple[int, ...]]:
    places = [(n, n + 1, n + 2)[:size] for n in range(min(len(cells), DATE_WITHIN)) for size in (1, 3)]
    return [place for place in places if _dated(cells, place)]


def _dated(cells: list[str], place: tuple[int, ...]) -> bool:
    if len(cells) <= place[-1]:
        return False
    if len(place) == 1:
        return is_date(cells[place[0]])
    joined = " ".join(cells[n] for n in place)
    small = r"(0?[1-9]|[12]\d|3[01]|[^\W\d]{3,9})"
    return bool(re.fullmatch(rf"[12]\d{{3}} {small} {small}|{small} {small},? [12]\d{{3}}", joined)) and is_date(joined)


def _first_row(lines: list[str], separator: str, date: tuple[int, ...]) -> int:
    """The first dated line, passing over a few dated notes if a header or a caption such as 'Values:' follows them."""
    dated: list[int] = []
    headed = False  # rows below a header are data, whatever follows
    for number, line in enumerate(lines):
        if is_comment(line) or not (cells := split(line[:4000], separator)):
            continue
        alone = len(cells) == len(date) and (separator == " " or separator not in line)  # as in a title
        if _dated(cells, date) and (dated or not alone or _names_date(lines, number, separator, date)):
            dated.append(number)
            if len(dated) > SAMPLE:
                break
        elif (cells[-1].endswith(":") or _date_label(cells, date)) and not (headed and dated):
            headed = not cells[-1].endswith(":")
            if any(_dated(split(later[:4000], separator), date) for later in lines[number + 1 : number + 200]):
                dated = []
    if not dated:
        return len(lines)
    # A mistyped date or a line break in the first row must be reported, not taken for a header.
    above, cells = (split(lines[max(dated[0] - back, 0)], separator) for back in (1, 0))
    mistyped = len(above) == len(cells) and re.fullmatch(r"\d(\D{0,3}\d){4,}\D?", "".join(above[n] for n in date)[:48])
    broken = all(lines[max(dated[0] - back, 0)].count('"') % 2 for back in (1, 0))
    return max(dated[0] - bool(mistyped or broken), 0)


def _names_date(lines: list[str], number: int, separator: str, date: tuple[int, ...]) -> bool:
    return number > 0 and _date_label(split(lines[number - 1], separator), date)


def _date_label(cells: list[str], date: tuple[int, ...]) -> bool:
    """Whether a row is a header, by the label above the dates."""
    if len(cells) < 2 or len(cells) <= date[0] or any(map(is_date, cells[:DATE_WITHIN:][date[0] : date[0] + 3])):
        return False
    return bool(words(cells[date[0]]) & DATE) or role(cells[date[0]]) in ("year", "month", "day")


def _header(
    lines: list[str], first: int, separator: str, date: tuple[int, ...]
) -> tuple[int, list[str], dict[str, list[str]]]:
    rows_below = (split(line, separator) for line in lines[first : first + SAMPLE])
    data = max((cells for cells in rows_below if _dated(cells, date)), key=len, default=[])
    rows: dict[str, list[str]] = {}
    header: list[str] = []
    found = first
    for number in range(first - 1, -1, -1):
        cells = _labels(lines[number], separator, data, date)
        if all(re.fullmatch(r"[-=_*#+: ]*|\d+[sdn]", cell) for cell in cells):  # a rule, or column widths
            continue
        label = cells[date[0]] if date[0] < len(cells) else ""
        others = [cell for n, cell in enumerate(cells) if cell and n not in date]
        kind = "" if is_comment(lines[number]) or not others else role(label).removeprefix("mouth_")
        below_header = number > 0 and _is_header(lines[number - 1], separator, data, date, strictly=True)
        if not header and below_header and any(map(is_unit, others)) and not any(map(looks_numeric, others)):
            rows["unit"] = cells
            continue
        if kind in _ROW_FACTS and len(cells) >= len(data) > 2:
            rows.setdefault(kind, cells)
            found = found if header else number
            continue
        if not header and len(cells) == 1 and words(label) <= DATE and not is_comment(lines[number]):
            continue  # pandas puts the name of the index on a line of its own
        if header or not _is_header(lines[number], separator, data, date, strictly=False):
            break
        found, header = number, cells
    if not header and (names := rows.get("id") or rows.get("station") or rows.get("name")):
        header = ["" if n in date else name for n, name in enumerate(names)]
    return found, header, rows


def _labels(line: str, separator: str, data: list[str], date: tuple[int, ...]) -> list[str]:
    """The cells of a line above the data, moved over their columns where the line leaves one out."""
    cells = split(line.lstrip("#%! ") if is_comment(line) else line, separator)
    if separator == " ":
        merged: list[str] = []
        for cell in cells:
            if merged and (cell.startswith(("(", "[")) or re.search(r"[(\[][^)\]]*$", merged[-1][-80:])):
                merged[-1] += f" {cell}"
            else:
                merged.append(cell)
        cells, after = merged, date[-1] + 1
        if len(cells) == len(data) - 1 and after < len(data) and clock_seconds(data[after]) is not None:
            cells.insert(after, "time")
    if date[0] and len(cells) == len(data) - 1 and _date_label(["", *cells], date) and not _date_label(cells, date):
        cells.insert(0, "")  # R leaves its row names without a label
    return cells


def _is_header(line: str, separator: str, data: list[str], date: tuple[int, ...], strictly: bool) -> bool:
    cells = _labels(line, separator, data, date)
    if separator == " " and not len(data) <= len(cells) <= len(data) + (0 if is_comment(line) else 1):
        return False
    if _date_label(cells, date):
        return True
    if strictly or is_comment(line) or len(cells) <= date[-1] or len(cells) < max(2, len(data)):
        return False
    if any(re.search(r"\d", cells[n]) for n in date) or any(map(is_date, cells[: date[-1] + 3])):
        return False
    return not (cells[0].endswith(":") or role(cells[date[0]]) == "unit")
