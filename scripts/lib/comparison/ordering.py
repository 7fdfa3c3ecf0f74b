"""What a query's outermost ORDER BY and LIMIT promise, and what they leave open."""

from __future__ import annotations

import re
from dataclasses import dataclass

from .tokens import Token, outer_tokens

SORT_OPTIONS = re.compile(r"( asc| desc| using( [^\w ])+)?( nulls (first|last))?$")
CUT_WORDS = ("limit", "offset", "fetch")
CUT = re.compile(r"(limit (?P<limit>\d+|all) |offset (?P<offset>\d+) (rows? )?"
                 r"|(?P<fetch>fetch) (first|next) ((?P<first>\d+) )?rows? (only|with ties) )*")


@dataclass(frozen=True)
class Candidates:
    """A query for every row that the answer may hold, in order and with its sort keys."""

    sql: str
    key_columns: list[int]
    offset: int


class Ordering:
    def __init__(self, sql: str, values: tuple[str | None, ...]) -> None:
        self.sql = sql
        self.values = {f"${number}": (value or "all").strip() for number, value in enumerate(values, 1)}
        self.tokens = list(outer_tokens(sql))

        # After AS or a dot, a keyword is only a name.
        words = ["" if before and before.word in ("as", ".") else token.word
                 for before, token in zip([None, *self.tokens], self.tokens)]
        self.cut = next((i for i, word in enumerate(words) if word in CUT_WORDS), len(words))
        self.order = next((i for i in range(self.cut) if words[i:i + 2] == ["order", "by"]), self.cut)
        self.list_end = next((self.tokens[i].start for i, word in enumerate(words)
                              if word == "from" and words[i - 1] != "distinct"), None)
        self.is_sorted = self.order < self.cut
        self.is_cut = self.cut < len(words)

    def _keys(self) -> list[list[Token]]:
        keys: list[list[Token]] = [[]]
        for token in self.tokens[self.order + 2:self.cut]:
            if token.text == ",":
                keys.append([])
            else:
                keys[-1].append(token)
        for key in keys:
            if options := SORT_OPTIONS.search(" ".join(token.word for token in key)):
                del key[len(key) - len(options[0].split()):]
        return keys if self.is_sorted else []

    def candidates(self, names: list[str]) -> Candidates | None:
        """Takes the names of the query's columns.  None if its form is not understood."""
        cut = CUT.fullmatch("".join(self.values.get(token.word, token.word) + " " for token in self.tokens[self.cut:]))
        if cut is None:
            return None

        key_columns: list[int] = []
        hidden: list[str] = []
        for key in self._keys():
            text = self.sql[key[0].start:key[-1].end]
            name = text[1:-1].replace('""', '"') if text.startswith('"') else text.lower()
            if text.isdigit():
                key_columns.append(int(text) - 1)
            elif len(key) == 1 and name in names:
                key_columns.append(names.index(name))
            else:
                key_columns.append(len(names) + len(hidden))
                hidden.append(f', {text} AS "sort key {len(hidden)}" ')

        sql = self.sql[:self.tokens[self.cut - 1].end]
        if hidden:
            if self.list_end is None:
                return None
            sql = sql[:self.list_end] + "".join(hidden) + sql[self.list_end:]
        offset = int(cut["offset"] or 0)
        limit = (cut["first"] or "1") if cut["fetch"] else cut["limit"] or "all"
        if self.is_sorted and limit != "all":
            sql += f" FETCH FIRST {offset + int(limit)} ROWS WITH TIES"
        return Candidates(sql, key_columns, offset)
