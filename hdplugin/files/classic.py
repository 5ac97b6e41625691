"""The length that a classic NetCDF file should have.

The NetCDF library reads zeros, without an error, beyond the end of a truncated classic file. Only the header tells
where the data should end, and the library does not expose those offsets.
"""

import math
from typing import BinaryIO

_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}


def expected_length(file: BinaryIO, file_length: int) -> int:
    """Bytes up to the end of the last value; 0 for other formats. Raises ValueError if the header is damaged."""
    magic = file.read(4)
    if magic not in (b"CDF\x01", b"CDF\x02", b"CDF\x05"):
        return 0
    wide = 8 if magic[3] == 5 else 4

    def number(size: int = wide) -> int:
        raw = file.read(size)
        if len(raw) < size:
            raise ValueError("the header ends early")
        return int.from_bytes(raw, "big")

    def count() -> int:
        if (found := number()) > file_length:
            raise ValueError("the header is damaged")
        return found

    def skip(item_bytes: int = 1) -> None:
        file.seek((count() * item_bytes + 3) // 4 * 4, 1)

    def entries() -> range:
        number(4)
        return range(count())

    def skip_attributes() -> None:
        for _ in entries():
            skip()
            skip(_TYPE_BYTES[number(4)])

    records = number()
    lengths, fixed, growing = [], [0], []
    try:
        for _ in entries():
            skip()
            lengths.append(number())
        skip_attributes()
        for _ in entries():
            skip()
            shape = [lengths[number()] for _ in range(count())]
            skip_attributes()
            size = _TYPE_BYTES[number(4)] * math.prod(n for n in shape if n)
            number()
            start = number(4 if magic[3] == 1 else 8)
            if shape and shape[0] == 0:
                growing.append((start, size))
            else:
                fixed.append(start + size)
    except LookupError:
        raise ValueError("the header is damaged") from None
    if records in (0, 256**wide - 1):  # all ones: a streamed file, whose length sets the count
        return max(fixed)
    stride = growing[0][1] if len(growing) == 1 else sum((size + 3) // 4 * 4 for _, size in growing)
    return max(fixed + [start + (records - 1) * stride + size for start, size in growing])
