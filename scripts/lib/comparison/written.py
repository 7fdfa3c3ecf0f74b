"""Deciding whether a statement wrote the same rows on both sides."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from .agreement import Agreement, Verdict
from .libpq import Result, Row
from .rows import RowMatcher, show
from .statements import WRITE_STARTS, Statement
from .tokens import outer_tokens


def showing_its_rows(statement: Statement) -> str:
    """With a RETURNING clause, unless it has one or ends in a SELECT."""
    words = [token.word for token in outer_tokens(statement.sql)]
    command = next((word for before, word in zip([")", *words], words)
                    if before == ")" and word in (*WRITE_STARTS, "select")), None)
    return f"{statement.sql} RETURNING *" if command in WRITE_STARTS and "returning" not in words else statement.sql


def count_only(result: Result) -> Result:
    """What the timed runs are held to, as a result of one row."""
    return replace(result, names=["count"], types=[20], rows=[(b"%d" % result.count,)])


def columns_of(rows: list[Row], columns: list[int]) -> list[Row]:
    return [tuple(row[column] for column in columns) for row in rows]


def written_verdict(run: Callable[[bool], Result]) -> Verdict:
    """Takes a function that runs the statement with or without filters.

    A column that differs between two runs without filters is left out.  That is so for one from a sequence,
    which no rollback sets back.
    """
    before, filtered, after = run(False), run(True), run(False)
    steady = [column for column, oid in enumerate(before.types)
              if RowMatcher([oid]).unmatched(columns_of(before.rows, [column]), columns_of(after.rows, [column])) is None]
    matcher = RowMatcher([before.types[column] for column in steady])
    expected, found, again = (columns_of(result.rows, steady) for result in (before, filtered, after))
    for rows, agreement in ((again, Agreement.UNSTABLE), (found, Agreement.DIFFERENT)):
        if (row := matcher.unmatched(expected, rows)) is not None:
            return Verdict(agreement, f"{show(row)} is missing")
        if (row := matcher.unmatched(rows, expected)) is not None:
            return Verdict(agreement, f"{show(row)} is extra")
    return Verdict(Agreement.SAME)
