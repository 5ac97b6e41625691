"""Decoding of text files as editors and spreadsheets save them."""

import codecs
from io import BufferedIOBase
from pathlib import Path

from ..errors import HdPluginError, unreadable

_PIECE = 2**22  # bytes read at once
_LOOKED_AT = 2000  # bytes by which UTF-16 without a mark is told
# UTF-32 first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, max_bytes: int, encoding: str | None = None) -> str:
    """The file's text with ``\\n`` line ends. Unmarked bytes that are not UTF-8 are read as Windows-1252."""
    try:
        with open(path, "rb") as file:
            raw = read_at_most(file, max_bytes + 1)
    except (OSError, ValueError) as error:
        raise unreadable(path, error) from None
    if len(raw) > max_bytes:
        raise HdPluginError(f"{path}: larger than the limit of {max_bytes:,} bytes. Check that it is the right file.")
    return decode_text(path, raw, encoding)


def read_at_most(file: BufferedIOBase, count: int) -> bytes:
    """``file.read(count)`` would reserve ``count`` bytes, however small the file is."""
    pieces = []
    while count > 0:
        piece = file.read(min(count, _PIECE))
        if not piece:
            break
        pieces.append(piece)
        count -= len(piece)
    return b"".join(pieces)


def decode_text(path: Path, raw: bytes, encoding: str | None = None) -> str:
    """`read_text` for bytes that are in memory; ``path`` names them in messages."""
    encoding = encoding or _detect(raw)
    try:
        text = raw.decode(encoding)
    except (UnicodeError, LookupError) as error:
        raise HdPluginError(f"{path}: cannot be read as {encoding} ({error}). Save it as UTF-8.") from None
    if "\0" in text:
        raise HdPluginError(f"{path}: holds binary data, not text. Check that it is the right file.")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _detect(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:_LOOKED_AT]
    even, odd = head[::2], head[1::2]
    if _is_utf_16(high_bytes=odd, low_bytes=even):
        return "utf-16-le"
    if _is_utf_16(high_bytes=even, low_bytes=odd):
        return "utf-16-be"
    for encoding in ("utf-8", "cp1252"):
        try:
            raw.decode(encoding)
        except UnicodeError:
            continue
        return encoding
    return "latin-1"


def _is_utf_16(high_bytes: bytes, low_bytes: bytes) -> bool:
    """In mostly Latin text, over two thirds of the characters have a high byte of 0, and hardly any a low one."""
    length = len(high_bytes) + len(low_bytes)
    return high_bytes.count(0) > length // 3 and low_bytes.count(0) <= length // 50
