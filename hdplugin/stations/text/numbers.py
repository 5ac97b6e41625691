"""Numbers as people and spreadsheets write them."""

import contextlib
import re
import unicodedata
from collections.abc import Callable
from typing import Any

import numpy as np

from ...arrays import Floats
from ...errors import HdPluginError
from .cells import trim

_PLAIN = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": None, "'": None})
_SPACED = re.compile(r"(?<=\d) (?=\d{3}(?!\d))")
_NUMBER = re.compile(r"[-+]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+") for mark in ".,"}
_DIGIT = re.compile(r"\d")
_NO_NUMBER = re.compile(r"^[^\d\n]*$", re.MULTILINE)
_OTHER = {".": ",", ",": "."}


class NotANumberError(HdPluginError):
    """A fault of one cell, which need not stop the other stations of its table."""


def looks_numeric(cell: str) -> bool:
    """Whether a cell could be a number, with either decimal mark."""
    return bool(_NUMBER.fullmatch(_tidy(cell)))


def parse_numbers(cells: Any, where: Callable[[int], str], separator: str, decimal: str | None = None) -> Floats:
    """An object array of cells, which share one decimal mark, as numbers. A cell without a digit is NaN.

    ``where`` names the file and line of a flat index. ``decimal`` ("point" or "comma") settles doubtful cases.
    """
    if (values := _plain_numbers(cells, separator)) is not None:
        return values
    flat = [trim(cell) for cell in cells.ravel().tolist()]
    tidy = {cell: _tidy(cell) for cell in dict.fromkeys(flat) if _DIGIT.search(cell) and cell[0] != "#"}
    mark = _decimal_mark(list(tidy.values()), separator) or {"point": ".", "comma": ","}.get(decimal or "")
    numbers = {}
    for cell, text in tidy.items():
        if mark is None and re.search("[.,]", text):
            raise HdPluginError(
                f"{where(flat.index(cell))}: in {cell!r} the mark may separate decimals or thousands. "
                "Save the numbers without thousands separators, or set gauges.decimal (--decimal) to point or comma."
            )
        try:
            numbers[cell] = _number(text, mark or ".")
        except ValueError:
            raise NotANumberError(
                f"{where(flat.index(cell))}: {cell[:40]!r} is not a number like the others. Correct or clear it."
            ) from None
    return np.array([numbers.get(cell, np.nan) for cell in flat], dtype=np.float64).reshape(cells.shape)


def _plain_numbers(cells: Any, separator: str) -> Floats | None:
    """The fast way, for numbers with one evident decimal mark and nothing between their thousands."""
    with contextlib.suppress(ValueError):
        values = np.where(cells == "", "nan", cells).astype(np.float64)
        return values if separator == "," or not _may_be_grouped(values) else None
    text = _NO_NUMBER.sub("nan", "\n".join(cells.ravel().tolist()))
    commas = "." not in text and re.search(r",\d\d?(?!\d)", text)
    with contextlib.suppress(ValueError):
        values = np.array((text.replace(",", ".") if commas else text).split("\n"), object).astype(np.float64)
        return values.reshape(cells.shape) if commas or separator == "," or not _may_be_grouped(values) else None
    return None


def _tidy(cell: str) -> str:
    return cell if cell.isascii() and " " not in cell and "'" not in cell else _SPACED.sub("", _plain(cell))


def _plain(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).translate(_PLAIN)


def _may_be_grouped(values: Floats) -> bool:
    """Whether these could be whole numbers such as 987 and 1.012, with a point after the thousands."""
    values = values[(values > 0) & (values < np.inf)]
    whole = values == np.floor(values)
    return bool(0 < whole.sum() < len(values) and values[whole].max() >= 100 and 1 < values[~whole].min() < 100)


def _decimal_mark(texts: list[str], separator: str) -> str | None:
    """The mark that the numbers themselves show to be the decimal one; None if they leave it open."""
    marked = [text for text in texts if "," in text or "." in text]
    for text in marked:
        last = "," if text.rfind(",") > text.rfind(".") else "."
        if not _GROUPED[last].fullmatch(text):
            return last
        if text.count(last) > 1:
            return _OTHER[last]
    marks = {text[-4] for text in marked}
    hundreds = any(len(text) == 3 and text.isdigit() for text in texts)
    if marks <= {"."} and (separator == "," or not hundreds):
        return "."
    return "," if marks == {","} and separator == ";" and not hundreds else None


def _number(text: str, mark: str) -> float:
    whole, _, fraction = text.partition(mark)
    if _OTHER[mark] in whole and _GROUPED[_OTHER[mark]].fullmatch(whole):
        whole = whole.replace(_OTHER[mark], "")
    elif "," in whole or ("." in whole and not whole.startswith("-")):  # a code such as -999.0 may keep its point
        raise ValueError(text)
    return float(f"{whole}.{fraction}" if mark in text else whole)
