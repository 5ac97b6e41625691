"""Numbers as people and spreadsheets write them."""

import contextlib
import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ...errors import HdPluginError, warn
from ..request import Request
from .cells import BLANKS, Cells, Where, has_digit, trim

POINT, COMMA = ".", ","
MARKS = {"point": POINT, "comma": COMMA}

_OTHER = {POINT: COMMA, COMMA: POINT}
_NAMES = {mark: name for name, mark in MARKS.items()}
_PLAIN = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": None, "'": None})
_SPACED = re.compile(r"(?<=\d) (?=\d{3}(?!\d))")  # 1 234
_NUMBER = re.compile(r"[-+]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+") for mark in _OTHER}  # 1,234,567
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1.234
_CODE = re.compile(r"-9{2,}\.0+")  # -999.000 may keep its point in any table
_NO_NUMBER = re.compile(r"^[^\d\n]*$", re.MULTILINE)
_SAMPLE = 50  # cells that usually show the mark
_PROOF = 5  # different numbers that show a table to be unlike the others; fewer may be mistyped


class NotANumberError(HdPluginError):
    """A fault of one cell, which need not stop the other stations of its table."""


@dataclass(frozen=True)
class NumberStyle:
    """What is known about a table's numbers before looking at them."""

    separator: str
    mark: str | None  # the decimal mark, if it is stated
    request: Request

    @classmethod
    def of(cls, separator: str, request: Request, in_file: str = "") -> NumberStyle:
        """``in_file`` is "point" or "comma" if the table itself says so, which goes before the setting for all."""
        return cls(separator, MARKS.get(in_file) or MARKS.get(request.settings.decimal or ""), request)


def looks_numeric(cell: str) -> bool:
    """Whether a cell could be a number, with either decimal mark."""
    return bool(_NUMBER.fullmatch(_tidy(cell)))


def parse_numbers(cells: Cells, where: Where, style: NumberStyle) -> Floats:
    """Cells that share one decimal mark as numbers. One without a digit is NaN. ``where`` takes a flat index."""
    values = _parse_ungrouped(cells, style)
    if values is not None:
        return values

    flat = [trim(cell) for cell in cells.ravel().tolist()]
    tidy = {cell: _tidy(cell) for cell in dict.fromkeys(flat) if has_digit(cell) and not cell.startswith("#")}
    typed = {text: cell for cell, text in tidy.items()}
    mark = _decimal_mark(list(typed), style, lambda text: where(flat.index(typed[text])))
    numbers = {}
    for cell, text in tidy.items():
        try:
            numbers[cell] = _number(text, mark)
        except ValueError:
            raise NotANumberError(
                f"{where(flat.index(cell))}: {cell[:40]!r} is not a number like the others. Correct or clear it."
            ) from None
    return np.array([numbers.get(cell, np.nan) for cell in flat], dtype=np.float64).reshape(cells.shape)


def _parse_ungrouped(cells: Cells, style: NumberStyle) -> Floats | None:
    """The fast way, for numbers with one evident decimal mark and nothing between their thousands."""
    sample = cells.flat[:: max(1, cells.size // _SAMPLE)].tolist()
    shown = _marks_shown(text for text in map(trim, sample) if _NUMBER.fullmatch(text))
    mark = style.mark or next(iter(shown), None)
    if mark is None and style.separator == COMMA:
        mark = POINT
    if shown.keys() - {mark}:
        return None
    if mark != COMMA:
        with contextlib.suppress(ValueError):
            values = np.where(cells == "", "nan", cells).astype(np.float64)
            return values if mark == POINT or POINT not in "".join(cells.ravel().tolist()) else None
    text = _NO_NUMBER.sub("nan", "\n".join(cells.ravel().tolist()))
    if not any(other in text for other in _OTHER if other != mark):
        with contextlib.suppress(ValueError):
            return np.array(text.replace(COMMA, POINT).split("\n"), object).astype(np.float64).reshape(cells.shape)
    return None


def _decimal_mark(numbers: list[str], style: NumberStyle, where: Callable[[str], str]) -> str:
    """The stated mark, else the one that the numbers show, else the customary one."""
    shown = _marks_shown(numbers)
    doubtful = [text for text in numbers if _EITHER.fullmatch(text) and not _CODE.fullmatch(text)]
    if style.mark and (style.mark in shown or not shown):
        return style.mark
    if style.mark and doubtful:
        _object_to_other_mark(style.mark, shown[_OTHER[style.mark]], doubtful[0], where)
    if shown:
        return next(iter(shown))
    if not doubtful:
        return POINT
    return _customary_mark(numbers, doubtful, style, where)


def _marks_shown(numbers: Iterable[str]) -> dict[str, list[str]]:
    """For each mark, the numbers that can only be read with it as their decimal mark."""
    shown: dict[str, list[str]] = {}
    for text in numbers:
        last = max(_OTHER, key=text.rfind)
        if last not in text or _EITHER.fullmatch(text) or _CODE.fullmatch(text):
            continue
        mark = _OTHER[last] if _GROUPED[last].fullmatch(text) else last
        shown.setdefault(mark, []).append(text)
    return shown


def _object_to_other_mark(stated: str, contrary: list[str], doubtful: str, where: Callable[[str], str]) -> None:
    other = _NAMES[_OTHER[stated]]
    cause = f"{where(contrary[0])}: {contrary[0][:40]!r} has a decimal {other}, but the {_NAMES[stated]} is stated"
    note = f"put the line '# decimal: {other}' above this table"
    if len(contrary) < _PROOF:
        raise HdPluginError(f"{cause}, so {doubtful!r} could mean two things. Correct the number, or {note}.")
    warn(f"{cause}. So have {len(contrary) - 1:,} more, and all are read with the {other}. If that is right, {note}.")


def _customary_mark(numbers: list[str], doubtful: list[str], style: NumberStyle, where: Callable[[str], str]) -> str:
    """The mark of numbers that are all like 1.234 or whole, by the separator. Weak custom is told of."""
    marks = "".join(sorted({text[-4] for text in doubtful}))
    custom = marks, style.separator
    hundreds = any(len(text) == 3 and text.isdigit() for text in numbers)  # 987 beside 1.012
    if custom == (POINT, COMMA):
        return POINT
    if marks == POINT and not hundreds and (style.separator == BLANKS or any(map(_CODE.fullmatch, numbers))):
        return POINT  # a program wrote these
    cause = f"{where(doubtful[0])}: in {doubtful[0]!r} the mark may separate decimals or thousands"
    setting = style.request.or_set("decimal", "point or comma")
    remedy = f"Put the line '# decimal: point' or '# decimal: comma' above the table{setting}"
    if hundreds or custom not in ((COMMA, ";"), (POINT, "\t"), (POINT, "|")):
        raise HdPluginError(f"{cause}. {remedy}")
    warn(f"{cause}, and is read as a decimal {_NAMES[marks]}. {remedy}")
    return marks


def _tidy(cell: str) -> str:
    """A number with a plain minus, and without blanks or apostrophes between its thousands."""
    if cell.isascii() and " " not in cell and "'" not in cell:
        return cell
    return _SPACED.sub("", unicodedata.normalize("NFKC", cell).translate(_PLAIN))


def _number(text: str, mark: str) -> float:
    if _CODE.fullmatch(text):
        return float(text)
    whole, _, fraction = text.partition(mark)
    thousands = _OTHER[mark]
    if thousands in whole and _GROUPED[thousands].fullmatch(whole):
        whole = whole.replace(thousands, "")
    elif COMMA in whole or (POINT in whole and not whole.startswith("-")):  # a code such as -1.0 may keep its point
        raise ValueError(text)
    return float(f"{whole}.{fraction}" if mark in text else whole)
