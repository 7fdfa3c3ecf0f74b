"""Reading files and folders into the queries to compare."""

from __future__ import annotations

import codecs
import os
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from .tokens import Token, Unclosed, source_of, tokens

QUERY_STARTS = ("select", "with", "values", "table", "(")
SETTING_STARTS = ("set", "reset")

# UTF-32 comes first, since one of its marks begins like one of UTF-16.
MARKS = ((codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"), (codecs.BOM_UTF8, "utf-8-sig"),
         (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"))


class BadWorkload(Exception):
    pass


@dataclass(frozen=True)
class Query:
    name: str
    sql: str
    settings: tuple[str, ...]  # the SET and RESET statements above it in its file


@dataclass(frozen=True)
class Workload:
    queries: list[Query]
    skipped: list[str]  # where each other statement is, and how it starts


def decode(data: bytes, name: str, encoding: str) -> str:
    encoding = next((marked for mark, marked in MARKS if data.startswith(mark)), encoding)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise BadWorkload(f"{name}:{line}: this is not {encoding}; name the encoding with --encoding") from None
    if "\0" in text:
        raise BadWorkload(f"{name} holds zero bytes; if it is UTF-16, try --encoding utf-16-le or utf-16-be")
    return re.sub(r"\r\n?", "\n", text).rstrip("\x1a")  # DOS ends files with Ctrl-Z


def statements(text: str) -> Iterator[list[Token]]:
    statement: list[Token] = []
    for token in tokens(text):
        if token.text == ";" or re.match(r"\\gx?\b", token.text):
            if statement:
                yield statement
            statement = []
        elif token.text.startswith("\\") and not statement:
            yield [token]
        else:
            statement.append(token)
    if statement:
        yield statement


def parse(text: str, name: str) -> Workload:
    def place(position: int) -> str:
        return "{}:{}".format(name, text.count("\n", 0, position) + 1)

    try:
        found = list(statements(text))
    except Unclosed as error:
        raise BadWorkload(f"{place(error.start)}: {error}") from None

    has_several = sum(statement[0].word in QUERY_STARTS for statement in found) > 1
    workload = Workload([], [])
    settings: list[str] = []
    for statement in found:
        first = statement[0]
        sql = source_of(text, statement)
        if first.word in QUERY_STARTS:
            workload.queries.append(Query(place(first.start) if has_several else name, sql, tuple(settings)))
        elif first.word in SETTING_STARTS:
            settings.append(sql)
        else:
            workload.skipped.append(f"{place(first.start)}: {' '.join(sql.split()[:3])[:40]}")
    return workload


def natural_order(path: Path) -> list[str]:
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"([0-9]+)", str(path))]


def files_in(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    files = [file for file in path.rglob("*") if file.suffix.lower() == ".sql" and not file.is_dir()
             and not any(part.startswith(".") for part in file.relative_to(path).parts)]
    if not files:
        raise BadWorkload(f"{path} holds no .sql files")
    return sorted(files, key=natural_order)


def read(paths: list[Path], encoding: str) -> Workload:
    files = [file for path in paths for file in files_in(path)]
    folder = os.path.commonpath([os.path.abspath(file.parent) for file in files])
    workload = Workload([], [])
    for file in files:
        is_input = str(file) == "-"
        name = "stdin" if is_input else os.path.relpath(file, folder)
        try:
            data = sys.stdin.buffer.read() if is_input else file.read_bytes()
        except OSError as error:
            raise BadWorkload(f"{file}: {error.strerror}") from None
        part = parse(decode(data, name, encoding), name)
        workload.queries.extend(part.queries)
        workload.skipped.extend(part.skipped)
    if not workload.queries:
        raise BadWorkload("\n  ".join(["found no query that starts with SELECT, WITH, VALUES or TABLE", *workload.skipped]))
    return workload
