"""The length that a classic NetCDF file should have.

The NetCDF library reads zeros, without an error, beyond the end of a truncated classic file. Only the header tells
where the data should end, and the library does not expose those offsets.
"""

import math
import os
from dataclasses import dataclass
from typing import BinaryIO

_MARKS = (b"CDF\x01", b"CDF\x02", b"CDF\x05")  # the last byte is the version
_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}


@dataclass(frozen=True)
class _Variable:
    start: int  # byte offset
    size: int  # bytes, of one record if it has records
    has_records: bool


def expected_length(file: BinaryIO, file_length: int) -> int:
    """Bytes up to the end of the last value; 0 for other formats. Raises ValueError if the header is damaged."""
    mark = file.read(4)
    if mark not in _MARKS:
        return 0
    header = _Header(file, file_length, version=mark[3])
    records = header.records()
    try:
        lengths = header.dimension_lengths()
        header.skip_attributes()
        variables = header.variables(lengths)
    except LookupError:
        raise ValueError("the header is damaged") from None
    ends = [each.start + each.size for each in variables if not each.has_records]
    growing = [each for each in variables if each.has_records]
    if records:
        # A record holds a padded part for each variable, unless there is only one.
        stride = growing[0].size if len(growing) == 1 else sum(_padded(each.size) for each in growing)
        ends += [each.start + (records - 1) * stride + each.size for each in growing]
    return max(ends, default=0)


def _padded(size: int) -> int:
    return (size + 3) // 4 * 4


class _Header:
    """Reads the parts of a header, which must be asked for in the file's order."""

    def __init__(self, file: BinaryIO, file_length: int, version: int) -> None:
        self._file = file
        self._file_length = file_length
        self._count_bytes = 8 if version == 5 else 4
        self._offset_bytes = 4 if version == 1 else 8

    def records(self) -> int:
        """0 for a streamed file, whose length sets the count."""
        count = self._number(self._count_bytes)
        return 0 if count == 256**self._count_bytes - 1 else count

    def dimension_lengths(self) -> list[int]:
        """That of the records is 0."""
        lengths = []
        for _ in self._entries():
            self._skip_array()  # the name
            lengths.append(self._number(self._count_bytes))
        return lengths

    def skip_attributes(self) -> None:
        for _ in self._entries():
            self._skip_array()
            self._skip_array(self._type_bytes())

    def variables(self, lengths: list[int]) -> list[_Variable]:
        variables = []
        for _ in self._entries():
            self._skip_array()
            shape = [lengths[self._number(self._count_bytes)] for _ in range(self._count())]
            self.skip_attributes()
            size = self._type_bytes() * math.prod(length for length in shape if length)
            self._number(self._count_bytes)  # the stated size, which overflows for large variables
            variables.append(_Variable(self._number(self._offset_bytes), size, has_records=shape[:1] == [0]))
        return variables

    def _entries(self) -> range:
        self._number(4)  # the tag of the list
        return range(self._count())

    def _skip_array(self, item_bytes: int = 1) -> None:
        self._file.seek(_padded(self._count() * item_bytes), os.SEEK_CUR)

    def _type_bytes(self) -> int:
        return _TYPE_BYTES[self._number(4)]

    def _count(self) -> int:
        count = self._number(self._count_bytes)
        if count > self._file_length:
            raise ValueError("the header is damaged")
        return count

    def _number(self, size: int) -> int:
        raw = self._file.read(size)
        if len(raw) < size:
            raise ValueError("the header ends early")
        return int.from_bytes(raw, "big")
