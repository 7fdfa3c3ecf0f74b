"""Splitting a script into statements, and telling what each is."""

from __future__ import annotations

import functools
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Optional

from .tokens import Token, source_of, tokens

QUERY_STARTS = ("select", "with", "values", "table", "(")
WRITE_STARTS = ("insert", "update", "delete", "merge")
SETTING_STARTS = ("set", "reset")

# After "WITH name AS (" or after the last such bracket; and the clauses that lock rows.
INNER_WRITE = re.compile(r" [()] (insert into|delete from|merge into|update (?!from )[\w\"])"
                         r"| for (no key |key )?(update|share) ")
CONSTANT = re.compile(r"[0-9$']|\.[0-9]|e'|(true|false|null)$")
SEND = re.compile(r"\\gx?\b")
BIND = re.compile(r"\\bind\b((?:'(?:[^'\\]|\\.)*'|[^'\\])*)(.*)")
BOUND_VALUE = re.compile(r"(?:'(?:[^'\\]|\\.)*'|[^\s'])+")
ESCAPES = {"n": "\n", "t": "\t", "r": "\r", "b": "\b", "f": "\f"}

Value = Optional[str]


@functools.lru_cache(maxsize=1024)
def shape_of(words: tuple[str, ...]) -> str:
    """The same for statements that differ only in constants, parameters, or the length of a list of those."""
    shape = " ".join("?" if CONSTANT.match(word) else word for word in words)
    return re.sub(r"\?( , \?)+", "?", shape.replace("- ?", "?"))


@dataclass(frozen=True)
class Statement:
    sql: str
    words: tuple[str, ...]  # its tokens, in lower case
    start: int  # in the script

    # Its parameters: as a client binds them, or as the SQL of PREPARE and EXECUTE.
    values: tuple[Value, ...] = ()
    types: tuple[str, ...] = ()
    arguments: tuple[str, ...] = ()

    @property
    def is_query(self) -> bool:
        return self.words[0] in QUERY_STARTS

    @property
    def is_setting(self) -> bool:
        return self.words[0] in SETTING_STARTS

    @property
    def writes(self) -> bool:
        """Does it say that it changes or locks rows?  A function that it calls may too."""
        return self.words[0] in WRITE_STARTS or self.is_query and bool(INNER_WRITE.search(f"{self.shape} "))

    @property
    def missing_values(self) -> int:
        highest = max((int(word[1:]) for word in self.words if re.fullmatch(r"\$[0-9]+", word)), default=0)
        return max(0, highest - len(self.values or self.arguments))

    @property
    def opening(self) -> str:
        return " ".join(self.sql.split()[:3])[:40]

    @property
    def shape(self) -> str:
        return shape_of(self.words)


def statement_of(script: str, run: list[Token], values: tuple[Value, ...] = ()) -> Statement:
    return Statement(source_of(script, run), tuple(token.word for token in run), run[0].start, values)


def bound_values(line: str) -> tuple[Value, ...]:
    """The arguments of psql's \\bind."""
    def unquoted(quoted: re.Match[str]) -> str:
        return re.sub(r"\\(.)|''", lambda mark: ESCAPES.get(mark[1], mark[1]) if mark[1] else "'", quoted[1])

    return tuple(re.sub(r"'((?:[^'\\]|\\.|'')*)'", unquoted, value) for value in BOUND_VALUE.findall(line))


def token_runs(script: str) -> Iterator[tuple[list[Token], tuple[Value, ...]]]:
    """Each statement's tokens, and the values that are bound to it."""
    run: list[Token] = []
    values: tuple[Value, ...] = ()
    for token in tokens(script):
        bind = BIND.match(token.text) if run else None
        if bind:
            values = bound_values(bind[1])
        if token.text == ";" or SEND.match(bind[2] if bind else token.text):
            if run:
                yield run, values
            run, values = [], ()
        elif token.text.startswith("\\") and not run:
            yield [token], ()
        elif not bind:
            run.append(token)
    if run:
        yield run, values


def bracketed_list(script: str, run: list[Token]) -> tuple[tuple[str, ...], list[Token]]:
    """The items of the list that these tokens begin with, if they do; and the tokens after it."""
    if not run or run[0].text != "(":
        return (), run
    items, depth, first = [], 0, 1
    for at, token in enumerate(run):
        depth += (token.text in ("(", "[")) - (token.text in (")", "]"))
        if (depth == 0 or depth == 1 and token.text == ",") and at > first:
            items.append(source_of(script, run[first:at]))
            first = at + 1
        if depth == 0:
            return tuple(items), run[at + 1:]
    return (), run


def name_of(token: Token) -> str:
    return token.text[1:-1] if token.text.startswith('"') else token.word


def statements(script: str, prepared: dict[str, Statement]) -> Iterator[Statement]:
    """A PREPARE goes into `prepared`, and an EXECUTE comes out as the statement that it names."""
    for run, values in token_runs(script):
        command = run[0].word if len(run) > 1 else ""
        items, rest = bracketed_list(script, run[2:]) if command in ("prepare", "execute") else ((), [])
        if command == "prepare" and len(rest) > 1 and rest[0].word == "as":
            prepared[name_of(run[1])] = replace(statement_of(script, rest[1:]), types=items)
        elif command == "execute" and not rest and name_of(run[1]) in prepared:
            yield replace(prepared[name_of(run[1])], start=run[0].start, arguments=items)
        else:
            yield statement_of(script, run, values)
