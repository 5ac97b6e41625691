"""Station tables: one row for each station, with its position and catchment area."""

import csv
import io
import re
from collections.abc import Callable
from functools import partial
from typing import Any

from ...arrays import Floats
from ...errors import HdPluginError, warn
from ..series import MAX_STATIONS, Station
from .cells import MAX_NOTES, SEPARATORS, Text, is_comment, split, texts, trim
from .dates import is_date
from .discharge_columns import is_quantity
from .numbers import NotANumberError, looks_numeric, parse_numbers
from .positions import NoPositionError, read_area, read_degrees
from .row_layout import RowLayout
from .vocabulary import DATE, DISCHARGE, VALUE, fold, is_unit, role, words

NAMING = ("id", "station", "name", "river")  # roles that can identify a station, the best first
_MAX_FAULTS = 20  # in one column
_NOT_A_RECORD = {"start", "end", "first", "last", "from", "to", "since", "begin", "opened", "closed", "updated"}


def columns_by_role(header: list[str]) -> dict[str, int]:
    """The first column of each role, but decimal degrees and a station's own id before others.

    The mouth's, or ``x`` and ``y``, stand in for a position.
    """
    columns: dict[str, int] = {}
    for number in sorted(range(len(header)), key=lambda n: _rank(fold(header[n]))):
        columns.setdefault(role(header[number]), number)
    for lon, lat in (("mouth_lon", "mouth_lat"), ("x", "y")):
        if {lon, lat} <= columns.keys() and not {"lon", "lat"} & columns.keys():
            columns |= {"lon": columns[lon], "lat": columns[lat]}
    return columns


def _rank(label: str) -> int:
    return 0 if label.startswith("dec") or "station" in label else 1 if re.search("site|gauge|location", label) else 2


def read_stations(
    text: Text, layout: RowLayout | None = None, decimal: str | None = None, lenient: bool = False
) -> list[Station] | None:
    """The rows of a station table; None if the text is none. ``layout`` is that of its dated rows, if it has any.

    A station that the table does not name has an empty id. If ``lenient``, a few cells that are no position or no area
    are unknown, with a warning.
    """
    if (found := _find_header(text, layout)) is None:
        return None
    first, separator, header = found
    columns = columns_by_role(header)
    lines, rows = _rows(text, first, separator, header)

    def where(row: int) -> str:
        return f"{text.path}, line {lines[row]}"

    def column(*roles: str) -> Any:
        number = next((columns[name] for name in roles if name in columns), None)
        return texts(row[number] if number is not None else "" for row in rows)

    names = column(*NAMING).tolist()
    keyed = fold(header[0]).endswith("id") and "id" not in columns and len(set(names)) < len(names)  # such as ObsID
    if columns.get("") == 0 and (keyed or not set(NAMING) & columns.keys()):
        columns["id"] = 0

    def numbers(name: str, read: Callable[..., Floats]) -> list[float]:
        cells = column(name)
        return list((_but_for_a_few(cells, read, where) if lenient else read(cells, where=where)).tolist())

    lon, lat = (numbers(name, partial(read_degrees, name=name)) for name in ("lon", "lat"))
    area = numbers(
        "area", partial(read_area, label=header[columns.get("area", 0)], separator=separator, decimal=decimal)
    )
    mouth = (numbers(f"mouth_{name}", partial(read_degrees, name=name)) for name in ("lon", "lat"))
    ratio = numbers("to_mouth", partial(parse_numbers, separator=separator, decimal=decimal))
    units = [cell if is_unit(cell) else "" for cell in column("unit")]
    return list(map(Station, column(*NAMING), column("name", "station", "river"), lon, lat, area, units, *mouth, ratio))


def _but_for_a_few(cells: Any, read: Callable[..., Floats], where: Callable[[int], str]) -> Floats:
    """``read`` the cells, less one bad one or a twentieth. More point to a fault of the table, as swapped columns."""
    faults: list[HdPluginError] = []
    rows: list[int] = []

    def noted(row: int) -> str:
        rows.append(row)
        return where(row)

    while True:
        try:
            values = read(cells, where=noted)
            break
        except (NotANumberError, NoPositionError) as error:
            faults.append(error)
            if len(faults) > min(max(len(cells) // 20, len(cells) > 2), _MAX_FAULTS):
                raise faults[0] from None
            cells[rows[-1]] = ""
    for fault in faults:
        warn(f"{fault} Until then it counts as unknown.")
    return values


def _find_header(text: Text, layout: RowLayout | None) -> tuple[int, str, list[str]] | None:
    for number, line in enumerate(text.head[: layout.first if layout else MAX_NOTES]):
        if not re.search(r"lat|breite|area|gebiet|geo_?y|\by\b", line[:4000], re.IGNORECASE):
            continue
        for separator in SEPARATORS:
            header = split(line.lstrip("# "), separator)
            roles = columns_by_role(header[:200]).keys()
            if not ({"lon", "lat"} <= roles or ("area" in roles and set(NAMING) & roles and ":" not in line)):
                continue
            if separator == " " and len(header) != len(split(text.head[min(number + 1, len(text.head) - 1)], " ")):
                continue  # a sentence
            if layout is None or _dates_are_incidental(text, layout, number, separator, header):
                return number, separator, header
    return None


def _dates_are_incidental(text: Text, layout: RowLayout, line: int, separator: str, header: list[str]) -> bool:
    """Whether the dates belong to a station table, such as the start of each record, and not to a series."""
    label = words(" ".join(layout.header[layout.date[0] : layout.date[-1] + 1]))
    if layout.header_line != line and label & DATE:
        return False  # the table is a note above the series
    roles = columns_by_role(header)
    number = roles.get("lat", roles.get("area", 0))
    rows = [split(row, separator) for row in text.head[line + 1 : line + 41] if row.strip() and not is_comment(row)]
    cells = [row[number] for row in rows if len(row) > number and row[number] and not is_date(row[number])]
    if len(set(cells)) <= len(rows) / 2:
        return False  # not one row for each station
    valued = any(is_quantity(name) and words(name) & (DISCHARGE | VALUE) for name in header)
    return not (valued and (label & DATE or len(layout.date) == 3) and not label & _NOT_A_RECORD)


def _is_note(cells: list[str], short: bool) -> bool:
    """Whether a row is a closing note, or gives the units."""
    if short:
        return not re.search(r"\d", "".join(cells[1:]))
    units = any(is_unit(cell) or fold(cell).strip("([").startswith(("deg", "\u00b0")) for cell in cells[1:])
    return units and not any(map(looks_numeric, cells))


def _rows(text: Text, first: int, separator: str, header: list[str]) -> tuple[list[int], list[list[str]]]:
    """The line numbers (from 1) and cells of the rows below the header, which may hold quoted line breaks."""
    if (count := text.content.count("\n")) > MAX_STATIONS + MAX_NOTES:
        raise HdPluginError(f"{text.path}: {count:,} lines, the limit is {MAX_STATIONS:,} stations. Shorten the table.")
    text.check_size(count, len(header))
    source = text.content.replace("\t", " ") if separator == " " else text.content
    below = ("\n" if is_comment(line) else line for line in list(io.StringIO(source))[first + 1 :])
    reader = csv.reader(
        map(str.strip, below) if separator == " " else below, delimiter=separator, skipinitialspace=True
    )
    lines, rows = [], []
    try:
        for raw in reader:
            cells = [trim(cell) for cell in raw]
            if any(cell.count("\n") > 1 and cell.count(separator) >= len(header) - 1 for cell in raw):
                raise csv.Error("a quote is not closed")
            if any(cells[len(header) :]):
                raise csv.Error(f"it has more cells than the header's {len(header)}")
            cells = (cells + [""] * len(header))[: len(header)]
            filler = all(re.fullmatch(r"[-=_: ]*|\d+[sdn]", cell) for cell in cells)
            if not filler and cells != header and not _is_note(cells, len(raw) < len(header)):
                lines.append(first + 1 + reader.line_num)
                rows.append(cells)
    except csv.Error as error:
        raise HdPluginError(
            f"{text.path}, line {first + 1 + reader.line_num}: not a row of the table, as {error}. "
            f"Put quotes around cells that hold {separator!r}."
        ) from None
    return lines, rows
