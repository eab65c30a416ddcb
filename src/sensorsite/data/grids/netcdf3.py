"""The size that a classic NetCDF file should have. The NetCDF library reads a missing end as zeros, without an error.

The header's grammar is in the NetCDF User's Guide, under "File Format Specifications".
"""

import math
from typing import BinaryIO

_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}


def _padded(size: int) -> int:
    return size + -size % 4


class _Header:
    def __init__(self, handle: BinaryIO) -> None:
        self.handle = handle
        version = self.integer(4) & 0xFF
        self.count_bytes = 8 if version == 5 else 4
        self.offset_bytes = 4 if version == 1 else 8

    def integer(self, size: int) -> int:
        data = self.handle.read(size)
        if len(data) < size:
            raise EOFError("it ends inside its header")
        return int.from_bytes(data, "big")

    def count(self) -> int:
        return self.integer(self.count_bytes)

    def skip_values(self, item_bytes: int = 1) -> None:
        self.handle.seek(_padded(self.count() * item_bytes), 1)

    def items(self) -> range:
        self.integer(4)  # the list's tag
        return range(self.count())

    def skip_attributes(self) -> None:
        for _ in self.items():
            self.skip_values()
            self.skip_values(_TYPE_BYTES[self.integer(4)])


def expected_size(handle: BinaryIO) -> int:
    """The offset at which the last value ends. Raises EOFError or LookupError where the header itself is broken."""
    header = _Header(handle)
    n_records = header.count()
    if n_records == 256**header.count_bytes - 1:  # written as a stream: the file's size gives the count
        n_records = 0
    lengths = []
    for _ in header.items():
        header.skip_values()
        lengths.append(header.count())
    header.skip_attributes()
    ends, records = [0], []
    for _ in header.items():
        header.skip_values()
        shape = [lengths[header.count()] for _ in range(header.count())]
        header.skip_attributes()
        size = _TYPE_BYTES[header.integer(4)] * math.prod(length for length in shape if length)
        header.count()  # the stated size, which overflows for large variables
        begin = header.integer(header.offset_bytes)
        if shape and shape[0] == 0:
            records.append((begin, size))
        else:
            ends.append(begin + size)
    stride = records[0][1] if len(records) == 1 else sum(_padded(size) for _, size in records)
    return max(ends + [begin + (n_records - 1) * stride + size for begin, size in records if n_records])
