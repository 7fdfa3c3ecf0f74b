"""Comparing rows, with room for the rounding of floating-point columns."""

from __future__ import annotations

import math
from collections import Counter, defaultdict, deque
from collections.abc import Iterable

from .libpq import Row, text_of

# By type oid.  A sum's last digits depend on the order of its terms.
TOLERANCES = {700: 1e-4, 701: 1e-9}
SPECIAL_FLOATS = (None, b"NaN", b"Infinity", b"-Infinity")


class RowMatcher:
    def __init__(self, types: list[int]) -> None:
        self.tolerances = {column: TOLERANCES[oid] for column, oid in enumerate(types) if oid in TOLERANCES}

    def _exact_part(self, row: Row) -> Row:
        return tuple(b"" if column in self.tolerances and value not in SPECIAL_FLOATS else value
                     for column, value in enumerate(row))

    def _floats(self, row: Row) -> list[float]:
        return [0 if row[column] in SPECIAL_FLOATS else float(row[column] or 0) for column in self.tolerances]

    def alike(self, a: Row, b: Row) -> bool:
        return a == b or self._exact_part(a) == self._exact_part(b) and all(
            math.isclose(x, y, rel_tol=tolerance)
            for x, y, tolerance in zip(self._floats(a), self._floats(b), self.tolerances.values()))

    def unmatched(self, rows: Iterable[Row], pool: Iterable[Row]) -> Row | None:
        """A row that finds no partner in the pool, where each serves once."""
        wanted, offered = Counter(rows), Counter(pool)
        partners: dict[Row, deque[Row]] = defaultdict(deque)
        for row in sorted((offered - wanted).elements(), key=self._floats):
            partners[self._exact_part(row)].append(row)
        for row in sorted((wanted - offered).elements(), key=self._floats):
            near = partners[self._exact_part(row)]
            index = next((i for i, partner in enumerate(near) if self.alike(row, partner)), None)
            if index is None:
                return row
            del near[index]
        return None


def show(row: Row) -> str:
    text = ", ".join("NULL" if value is None else text_of(value) for value in row)
    text = "".join(character if character.isprintable() else " " for character in text)
    return f"({text[:100]}{'...' if len(text) > 100 else ''})"
