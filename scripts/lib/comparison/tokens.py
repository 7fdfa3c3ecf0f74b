"""Just enough of SQL's lexical rules to find where statements and clauses end."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass

LETTER = r"A-Za-z_\xa1-\ufefe\uff00-\U0010ffff"

# A byte-order mark counts as a blank: joining files leaves them in the middle.
TOKEN = re.compile(rf"""
    (?P<blank>    [\s\ufeff]+ | --[^\n]* )
  | (?P<comment>  /\* )
  | (?P<dollars>  \$ (?:[{LETTER}][{LETTER}0-9]*)? \$ )
  | (?P<quoted>   [Ee]'(?:[^'\\]|\\.|'')*' | '[^']*(?:''[^']*)*' | "[^"]*(?:""[^"]*)*" )
  | (?P<unclosed> [Ee]?' | " )
  | (?P<psql>     \\[^\n]* )
  | (?P<other>    [{LETTER}][{LETTER}0-9$]* | \$[0-9]+ | (?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[Ee][-+]?[0-9]+)? | . )
""", re.VERBOSE | re.DOTALL)
COMMENT_MARK = re.compile(r"/\*|\*/")


class Unclosed(Exception):
    def __init__(self, what: str, start: int) -> None:
        super().__init__(f"this {what} is never closed")
        self.start = start


@dataclass(frozen=True)
class Token:
    text: str
    start: int
    end: int

    @property
    def word(self) -> str:
        return self.text.lower()


def comment_end(sql: str, start: int) -> int:
    depth = 0
    for mark in COMMENT_MARK.finditer(sql, start):
        depth += 1 if mark[0] == "/*" else -1
        if depth == 0:
            return mark.end()
    raise Unclosed("comment", start)


def tokens(sql: str) -> Iterator[Token]:
    """All but blanks and comments.  A command of psql is one token."""
    end = 0
    while match := TOKEN.match(sql, end):
        start, end = match.span()
        if match.lastgroup == "unclosed":
            raise Unclosed("quote", start)
        if match.lastgroup == "comment":
            end = comment_end(sql, start)
        elif match.lastgroup == "dollars":
            closing = sql.find(match[0], end)
            if closing < 0:
                raise Unclosed("dollar quote", start)
            end = closing + len(match[0])
        if match.lastgroup not in ("blank", "comment"):
            yield Token(sql[start:end], start, end)


def source_of(sql: str, run: list[Token]) -> str:
    """The text of these tokens.  The server would take a pasted no-break space between them for a letter."""
    gaps = (sql[token.end:following.start] for token, following in zip(run, run[1:]))
    return run[0].text + "".join(re.sub(r"[\xa0\ufeff]", " ", gap) + token.text for gap, token in zip(gaps, run[1:]))


def outer_tokens(sql: str) -> Iterator[Token]:
    """Those outside all brackets, and the outermost brackets themselves."""
    depth = 0
    for token in tokens(sql):
        depth -= token.text in (")", "]")
        if depth == 0:
            yield token
        depth += token.text in ("(", "[")
