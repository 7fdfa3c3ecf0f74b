"""Read the sparse form and the levels of format 3, by docs/format.md alone.

Usage: read_lists.py sparse HEX         prints the checksum of the binary form
       read_lists.py levels TEXT KEYS   prints how many of the keys 1 to KEYS the levels hold
"""

import base64
import struct
import sys
from typing import NamedTuple

import xxhash

BITS, CELLS, BLOCKS = 1, 2, 3
LEVEL = 9


class Part(NamedTuple):
    kind: int
    width: int
    cells: int
    length: int


def read_head(value: bytes) -> tuple[list[Part], int]:
    """The parts, and the offset after the nodes."""
    nodes, family = struct.unpack_from("<HH", value, 4)
    offsets = range(8 + family, 8 + family + 40 * nodes, 40)
    parts = [Part(*struct.unpack_from("<B3xB3xQ20xI", value, offset)) for offset in offsets]
    return [part for part in parts if part.kind < 254], offsets.stop


def read_list(data: bytes, count: int, greatest: int, width: int) -> tuple[list[int], int]:
    """The numbers, and the bytes that they take."""
    buckets = (greatest >> width) + 1
    start_width = max(count.bit_length(), 1)
    directory_size = ((buckets + 1) * start_width + 7) // 8
    directory = int.from_bytes(data[:directory_size], "little")
    entries = int.from_bytes(data[directory_size:], "little")
    starts = [directory >> bucket * start_width & (1 << start_width) - 1 for bucket in range(buckets + 1)]
    numbers = [bucket << width | entries >> index * width & (1 << width) - 1
               for bucket in range(buckets) for index in range(starts[bucket], starts[bucket + 1])]
    return numbers, directory_size + (count * width + 7) // 8 + 8


def table_size(part: Part) -> int:
    return (part.cells * part.width + 7) // 8 + (8 if part.kind >= 5 else 0)


def checksum_of_sparse(value: bytes) -> str:
    parts, end = read_head(value)
    mark_type, width, count = struct.unpack_from("<BB2xI", value, end)
    size = sum(map(table_size, parts))
    units, value_bits = {BITS: (8 * size, 0), CELLS: (parts[0].cells, parts[0].width),
                         BLOCKS: (parts[0].cells // 256, 40)}[mark_type]
    marks, length = read_list(value[end + 8:], count, (units << value_bits) - 1, width)
    assert end + 8 + length == len(value)

    tables = 0
    for mark in marks:
        unit, content = divmod(mark, 1 << value_bits)
        if mark_type == BLOCKS:
            tables |= sum(1 << 32 * word + (content >> 5 * word & 31) for word in range(8)) << 256 * unit
        else:
            tables |= content << unit * value_bits if mark_type == CELLS else 1 << unit
    dense = bytes([value[0], value[1] & 0x7F]) + value[2:end] + tables.to_bytes(size, "little")
    return xxhash.xxh64_intdigest(dense).to_bytes(8, "little").hex()


def keys_in_levels(value: bytes, keys: int) -> int:
    parts, offset = read_head(value)
    hashes = [xxhash.xxh64_intdigest(struct.pack("<q", key)) for key in range(1, keys + 1)]
    found = set()
    for part in parts:
        size = table_size(part)
        if part.kind == LEVEL and part.cells > 0:
            prefixes, size = read_list(value[offset:], part.cells, (1 << part.length) - 1, part.width)
            found |= {hashed for hashed in hashes if hashed >> 64 - part.length in prefixes}
        offset += size
    return len(found)


if sys.argv[1] == "sparse":
    print(checksum_of_sparse(bytes.fromhex(sys.argv[2])))
else:
    print(keys_in_levels(base64.b64decode(sys.argv[2].partition(":")[2]), int(sys.argv[3])))
