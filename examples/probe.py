"""Probe a blocked filter without a database, following docs/format.md.

    psql -Atc 'SELECT f FROM filters' | python3 probe.py KEY...

Prints the keys that the filter may hold.  Needs the xxhash module.
"""

import base64
import struct
import sys

from xxhash import xxh64_intdigest as xxh64

SALTS = (0x47B6137B, 0x44974D91, 0x8824AD5B, 0xA2B7289D,
         0x705495C7, 0x2DF1424B, 0x9EFC4947, 0x5C6BFB31)


def read(text: str) -> tuple[str, bytes]:
    """Return a filter's key family and its table."""
    sealed = base64.b64decode(text.partition(":")[2])
    value, checksum = sealed[:-8], int.from_bytes(sealed[-8:], "little")
    if xxh64(value) != checksum:
        sys.exit("the filter is damaged")
    version, kind, nodes, family_length = struct.unpack_from("<HBxHH", value)
    node = 8 + family_length
    if (version, kind, nodes, value[node + 2]) != (1, 1, 1, 0):
        sys.exit("this reads only format 1, one blocked part, in the native encoding")
    return value[8:node].decode(), value[node + 40:]


def key_hash(family: str, key: str) -> int:
    if family == "number":
        return int(xxh64(struct.pack("<q", int(key))))
    if family == "text":
        return int(xxh64(key.encode()))
    sys.exit(f"this does not hash keys of the family {family}")


def contains(table: bytes, hashed: int) -> bool:
    block = (hashed >> 32) * (len(table) // 32) >> 32
    words = struct.unpack_from("<8I", table, 32 * block)
    return all(word >> (hashed * salt % 2**32 >> 27) & 1 for word, salt in zip(words, SALTS))


def main() -> None:
    family, table = read(sys.stdin.read())
    for key in sys.argv[1:]:
        if table and contains(table, key_hash(family, key)):
            print(key)


if __name__ == "__main__":
    main()
