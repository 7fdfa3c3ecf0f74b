"""Giving a statement's parameters the types and the values that the server would."""

from __future__ import annotations

import re

from .libpq import Parameters, QueryFailed, text_of
from .session import MARK, Session
from .statements import Statement

INDETERMINATE_DATATYPE = "42P18"
TEXT, UNSPECIFIED = 25, 0


def with_known_types(session: Session, sql: str, types: list[int]) -> list[int]:
    """A log has no types.  Where the server cannot infer one, as in "$1 IS NULL", any will do."""
    while True:
        try:
            return session.parameter_types(sql, types)
        except QueryFailed as error:
            number = re.search(r"\$([0-9]+)", str(error))
            at = int(number[1]) - 1 if number and error.sqlstate == INDETERMINATE_DATATYPE else len(types)
            if at >= len(types) or types[at] != UNSPECIFIED:
                raise
            types[at] = TEXT


def parameters_of(session: Session, statement: Statement) -> Parameters:
    """The arguments of an EXECUTE are computed once, so that all runs get the same."""
    count = len(statement.values or statement.arguments)
    if count == 0:
        return Parameters()
    declared = [int(session.value_of(f"SELECT {MARK} $1::pg_catalog.regtype::pg_catalog.oid", name) or 0)
                for name in statement.types]
    types = with_known_types(session, statement.sql, declared + [UNSPECIFIED] * (count - len(declared)))
    if statement.values:
        return Parameters(statement.values, tuple(types))
    names = (session.value_of(f"SELECT {MARK} pg_catalog.format_type($1, -1)", str(oid)) for oid in types)
    values = (session.value_of(f"SELECT {MARK} CAST(({argument}) AS {text_of(name)})")
              for argument, name in zip(statement.arguments, names))
    return Parameters(tuple(None if value is None else text_of(value) for value in values), tuple(types))
