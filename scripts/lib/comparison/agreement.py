"""Deciding whether two results are both right answers to one query."""

from __future__ import annotations

import functools
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum

from .libpq import QueryFailed, Result, Row
from .ordering import Ordering
from .rows import RowMatcher, show

MAX_CANDIDATES = 1_000_000


class Agreement(IntEnum):
    """From best to worst.  docs/compare.md says what each means."""

    SAME = 0
    REORDERED = 1
    ROUNDING = 2
    TIES = 3
    UNSTABLE = 4
    DIFFERENT = 5


@dataclass(frozen=True, order=True)
class Verdict:
    agreement: Agreement
    detail: str = ""


class Judge:
    """Holds results against the first one that the query gave with filters off."""

    def __init__(self, sql: str, values: tuple[str | None, ...], expected: Result,
                 run_without_filters: Callable[[str], Result]) -> None:
        self.expected = expected
        self.ordering = Ordering(sql, values)
        self.matcher = RowMatcher(expected.types)
        self.run_without_filters = run_without_filters

    def verdict(self, rows: list[Row]) -> Verdict:
        expected = self.expected.rows
        if rows == expected:
            return Verdict(Agreement.SAME)

        difference = self._difference(rows)
        if len(rows) != len(expected):
            return Verdict(Agreement.DIFFERENT, f"{len(rows)} rows for {len(expected)}; {difference}")
        if difference is None and not self.ordering.is_sorted:
            return Verdict(Agreement.REORDERED if Counter(rows) == Counter(expected) else Agreement.ROUNDING)
        if all(map(self.matcher.alike, rows, expected)):
            return Verdict(Agreement.ROUNDING)

        difference = difference or "the rows are in another order"
        ties = self._ties if self.ordering.is_sorted or self.ordering.is_cut else None
        if isinstance(ties, str):
            return Verdict(Agreement.DIFFERENT, f"{difference}; ties could not be checked: {ties}")
        if ties is not None and self._fits(rows, *ties):
            return Verdict(Agreement.TIES)
        return Verdict(Agreement.DIFFERENT, difference)

    def _difference(self, rows: list[Row]) -> str | None:
        if (row := self.matcher.unmatched(self.expected.rows, rows)) is not None:
            return f"{show(row)} is missing"
        if (row := self.matcher.unmatched(rows, self.expected.rows)) is not None:
            return f"{show(row)} is extra"
        return None

    def _fits(self, rows: list[Row], groups: list[list[Row]], offset: int) -> bool:
        """Is each row from the group of ties that covers its position?"""
        start = -offset
        for group in groups:
            end = start + len(group)
            if self.matcher.unmatched(rows[max(start, 0):max(end, 0)], group) is not None:
                return False
            start = end
        return start >= len(rows)

    @functools.cached_property
    def _ties(self) -> tuple[list[list[Row]], int] | str:
        """The possible rows in groups of equal sort keys, and the OFFSET; or why they are unknown."""
        candidates = self.ordering.candidates(self.expected.names)
        if candidates is None:
            return "the ORDER BY or LIMIT is not a plain one"
        most = MAX_CANDIDATES + len(self.expected.rows)
        try:
            result = self.run_without_filters(f"SELECT * FROM ({candidates.sql}) candidates LIMIT {most}")
        except QueryFailed as error:
            return str(error)
        if len(result.rows) == most:
            return f"there are over {MAX_CANDIDATES:,} rows to choose from"

        keys = RowMatcher([result.types[column] for column in candidates.key_columns])
        groups: list[list[Row]] = []
        group_key: Row | None = None
        for row in result.rows:
            key = tuple(row[column] for column in candidates.key_columns)
            if group_key is None or not keys.alike(key, group_key):
                groups.append([])
                group_key = key
            groups[-1].append(row[:len(self.expected.names)])
        return groups, candidates.offset
