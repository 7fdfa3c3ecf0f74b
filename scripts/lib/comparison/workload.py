"""Reading files and folders into the queries to compare."""

from __future__ import annotations

import codecs
import os
import re
import sys
from dataclasses import dataclass, field
from pathlib import Path

from .statements import Statement, statements
from .tokens import Unclosed

# UTF-32 comes first, since one of its marks begins like one of UTF-16.
MARKS = ((codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"), (codecs.BOM_UTF8, "utf-8-sig"),
         (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"))


class BadWorkload(Exception):
    pass


@dataclass(frozen=True)
class Query:
    name: str
    statement: Statement
    settings: tuple[str, ...] = ()  # the SET and RESET statements above it in its file

    # For one of pg_stat_statements.
    query_id: str | None = None
    values_from: str | None = None


@dataclass(frozen=True)
class Omission:
    place: str
    opening: str
    reason: str


@dataclass
class Workload:
    queries: list[Query] = field(default_factory=list)
    skipped: list[Omission] = field(default_factory=list)
    without_values: list[Omission] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def skip(self, place: str, statement: Statement) -> None:
        reason = "skipped, as it needs --writes" if statement.writes else "skipped, not a query"
        self.skipped.append(Omission(place, statement.opening, reason))

    def lacks_values(self, place: str, statement: Statement) -> None:
        missing = statement.missing_values
        reason = "lacks a value for 1 parameter" if missing == 1 else f"lacks values for {missing} parameters"
        self.without_values.append(Omission(place, " ".join(statement.sql.split())[:60], reason))

    def extend(self, other: Workload) -> None:
        self.queries += other.queries
        self.skipped += other.skipped
        self.without_values += other.without_values
        self.warnings += other.warnings

    @property
    def omissions(self) -> list[str]:
        return [f"{each.place}: {each.opening}: {each.reason}" for each in self.without_values + self.skipped]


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


def parse(text: str, name: str, allows_writes: bool) -> Workload:
    def place(position: int) -> str:
        return "{}:{}".format(name, text.count("\n", 0, position) + 1)

    def is_compared(statement: Statement) -> bool:
        return statement.is_query or allows_writes and statement.writes

    try:
        found = list(statements(text, {}))
    except Unclosed as error:
        raise BadWorkload(f"{place(error.start)}: {error}") from None

    has_several = sum(map(is_compared, found)) > 1
    workload = Workload()
    settings: list[str] = []
    for statement in found:
        if statement.is_setting:
            settings.append(statement.sql)
        elif not is_compared(statement):
            workload.skip(place(statement.start), statement)
        elif statement.missing_values:
            workload.lacks_values(place(statement.start), statement)
        else:
            workload.queries.append(Query(place(statement.start) if has_several else name, statement, tuple(settings)))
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


def read(paths: list[Path], encoding: str, allows_writes: bool) -> Workload:
    files = [file for path in paths for file in files_in(path)]
    folder = os.path.commonpath([os.path.abspath(file.parent) for file in files] or ["."])
    workload = Workload()
    for file in files:
        is_input = str(file) == "-"
        name = "stdin" if is_input else os.path.relpath(file, folder)
        try:
            data = sys.stdin.buffer.read() if is_input else file.read_bytes()
        except OSError as error:
            raise BadWorkload(f"{file}: {error.strerror}") from None
        workload.extend(parse(decode(data, name, encoding), name, allows_writes))
    return workload
