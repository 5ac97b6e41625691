"""Station tables: one row for each station, with its position and catchment area."""

import re
from collections.abc import Callable, Iterable

from ...arrays import Floats
from ...errors import HdPluginError, warn
from ..request import Request
from ..series import Station
from .cells import BLANKS, GLANCE, MAX_NOTES, SEPARATORS, Cells, Text, Where, is_comment, split
from .dates import is_date
from .numbers import NotANumberError, parse_numbers
from .plain_table import PlainTable
from .positions import NoPositionError, read_area, read_degrees
from .row_layout import RowLayout
from .vocabulary import DATE, DISCHARGE, NAMING, VALUE, columns_by_role, fold, is_quantity, is_unit, words

_Parser = Callable[[Cells, Where], Floats]

_MAX_FAULTS = 20  # in one column
_FAULTY_SHARE = 20  # one cell in so many
_LOOKED_AT = 40  # rows that tell a station table from a series
_MAY_BE_HEADER = re.compile(r"lat|breite|area|gebiet|geo_?y|\by\b", re.IGNORECASE)
_NOT_A_RECORD = {"start", "end", "first", "last", "from", "to", "since", "begin", "opened", "closed", "updated"}


def read_stations(text: Text, layout: RowLayout | None, request: Request) -> list[Station] | None:
    """The rows of a station table; None if the text is none. ``layout`` is that of its dated rows, if it has any.

    A station that the table does not name has an empty id. For gauges, a few cells that are no position or no area
    are unknown, with a warning.
    """
    table = _find_table(text, layout, request)
    if table is None:
        return None
    columns = _with_unlabelled_id(table)

    def cells(*roles: str) -> Cells:
        return table.texts(next((columns[name] for name in roles if name in columns), None))

    def numbers(name: str, parse: _Parser) -> list[float]:
        if request.for_gauges:
            return list(_but_for_a_few(cells(name), parse, table.where).tolist())
        return list(parse(cells(name), table.where).tolist())

    def degrees(name: str) -> list[float]:
        return numbers(name, lambda found, where: read_degrees(found, name.removeprefix("mouth_"), where))

    area_label = table.labels[columns["area"]] if "area" in columns else ""
    fields: dict[str, Iterable[object]] = {
        "id": cells(*NAMING),
        "name": cells("name", "station", "river"),
        "lon": degrees("lon"),
        "lat": degrees("lat"),
        "area_km2": numbers("area", lambda found, where: read_area(found, area_label, where, table.style)),
        "units": [cell if is_unit(cell) else "" for cell in cells("unit")],
        "mouth_lon": degrees("mouth_lon"),
        "mouth_lat": degrees("mouth_lat"),
        "to_mouth": numbers("to_mouth", lambda found, where: parse_numbers(found, where, table.style)),
        "river": cells("river"),
    }
    return Station.from_columns(fields)


def _with_unlabelled_id(table: PlainTable) -> dict[str, int]:
    """The table's roles. A first column of no known role is the id if no other names the rows, as ``ObsID`` may be."""
    columns = table.roles
    if columns.get("") != 0 or "id" in columns:
        return columns
    naming = next((columns[name] for name in NAMING if name in columns), None)
    names_repeat = len(set(table.texts(naming))) < len(table)
    if naming is None or (names_repeat and fold(table.labels[0]).endswith("id")):
        return columns | {"id": 0}
    return columns


def _but_for_a_few(cells: Cells, parse: _Parser, where: Where) -> Floats:
    """Parse the cells, less one bad one or a twentieth. More point to a fault of the table, as swapped columns."""
    allowed = min(max(len(cells) // _FAULTY_SHARE, 1), _MAX_FAULTS) if len(cells) > 2 else 0
    faults: list[HdPluginError] = []
    named_rows: list[int] = []

    def noting_where(row: int) -> str:
        named_rows.append(row)
        return where(row)

    while len(faults) <= allowed:
        try:
            values = parse(cells, noting_where)
        except (NotANumberError, NoPositionError) as error:
            faults.append(error)
            cells[named_rows[-1]] = ""
            continue
        for fault in faults:
            warn(f"{fault} Until then it counts as unknown.")
        return values
    raise faults[0]


def _find_table(text: Text, layout: RowLayout | None, request: Request) -> PlainTable | None:
    for number, line in enumerate(text.head[: layout.first if layout else MAX_NOTES]):
        if not _MAY_BE_HEADER.search(line[:GLANCE]):
            continue
        for separator in SEPARATORS:
            labels = split(line.lstrip("# "), separator)
            if not _labels_stations(labels, line) or _is_sentence(text, number, separator, labels):
                continue
            if layout is None or _dates_are_incidental(text, layout, number, separator, labels):
                return PlainTable(text, number, separator, labels, request)
    return None


def _labels_stations(labels: list[str], line: str) -> bool:
    """``id,lon,lat`` or ``id,area``"""
    roles = columns_by_role(labels[:200]).keys()
    gives_areas = "area" in roles and bool(roles & set(NAMING)) and ":" not in line
    return {"lon", "lat"} <= roles or gives_areas


def _is_sentence(text: Text, number: int, separator: str, labels: list[str]) -> bool:
    below = text.head[min(number + 1, len(text.head) - 1)]
    return separator == BLANKS and len(labels) != len(split(below, BLANKS))


def _dates_are_incidental(text: Text, layout: RowLayout, line: int, separator: str, labels: list[str]) -> bool:
    """Whether the dates belong to a station table, such as the start of each record, and not to a series."""
    date = layout.shape.date
    date_label = words(" ".join(layout.header.labels[date[0] : date[-1] + 1]))
    if layout.header.line != line and date_label & DATE:
        return False  # the table is a note above the series
    below = text.head[line + 1 : line + 1 + _LOOKED_AT]
    rows = [split(row, separator) for row in below if row.strip() and not is_comment(row)]

    def distinct(column: int) -> set[str]:
        return {row[column] for row in rows if len(row) > column and row[column]}

    if date == (0,) and date_label and date_label <= DATE and len(distinct(0)) == len(rows):
        return False  # a wide table, whose rivers happen to be called Area and Nome
    roles = columns_by_role(labels)
    places = [cell for cell in distinct(roles.get("lat", roles.get("area", 0))) if not is_date(cell)]
    if len(places) <= len(rows) / 2:
        return False  # not one row for each station
    has_values = any(is_quantity(label) and words(label) & (DISCHARGE | VALUE) for label in labels)
    dates_the_values = (date_label & DATE or len(date) > 1) and not date_label & _NOT_A_RECORD
    return not (has_values and dates_the_values)
