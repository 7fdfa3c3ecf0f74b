"""Reading the statements, their values and their times out of the server's log."""

from __future__ import annotations

import csv
import functools
import gzip
import itertools
import json
import re
import sys
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TextIO

from .statements import Statement, Value, statements
from .tokens import Unclosed
from .workload import BadWorkload

# The columns of csvlog, which has only ever gained new ones at its end.
CSV_DATABASE, CSV_PROCESS, CSV_SEVERITY, CSV_MESSAGE, CSV_DETAIL = 2, 3, 11, 13, 14
CSV_START = re.compile(r'\d{4}-\d\d-\d\d [\d:.]+ [^ ,]+,("[^"]*")?,("[^"]*")?,\d+,')

# log_line_prefix can be anything.  With log_error_verbosity = verbose, a SQLSTATE follows the severity.
PLAIN_LINE = re.compile(r"(?P<prefix>.*?)(?P<severity>LOG|DETAIL|ERROR|FATAL|PANIC|WARNING|NOTICE|INFO|DEBUG|HINT|QUERY"
                        r"|CONTEXT|LOCATION|STATEMENT):  (?:[0-9A-Z]{5}: )?(?P<text>.*)")
PROCESS = re.compile(r"\[(\d+)")

MESSAGE = re.compile(r"(?:duration: (?P<time>[0-9]+\.[0-9]+) ms(?:  |$))?"
                     r"(?:(?:statement|execute (?!fetch from )[^\n]*?): (?P<script>.*))?", re.DOTALL)
PARAMETER = re.compile(r"\$[0-9]+ = (?:NULL|'([^']*(?:''[^']*)*)')")
UNSENDABLE = re.compile("[\0\udc80-\udcff]")  # a damaged line, or one in another encoding


@dataclass
class Record:
    line: int
    process: str
    database: str | None
    severity: str
    message: str
    detail: str = ""


@dataclass(frozen=True)
class Logged:
    statement: Statement
    place: str
    milliseconds: float  # 0 if the log does not say
    settings: tuple[str, ...] = ()  # as in Query, for one that is from a file


def plain_records(lines: Iterable[str]) -> Iterator[Record]:
    """The server begins each further line of a message with a tab."""
    record: Record | None = None
    parts: list[list[str]] = []  # the lines of its message, of its detail, and of whatever else

    def finished(record: Record) -> Record:
        return replace(record, message="\n".join(parts[0]), detail="\n".join(parts[1]))

    part: list[str] = []
    for number, line in enumerate(lines, 1):
        line = line.rstrip("\r\n")
        if line.startswith("\t"):
            part.append(line[1:])
            continue
        match = PLAIN_LINE.match(line)
        part = [match["text"]] if match else []
        if match and record and match["severity"] == "DETAIL":
            parts[1] = part
        elif match:
            if record:
                yield finished(record)
            process = PROCESS.search(match["prefix"])
            record, parts = Record(number, process[1] if process else "", None, match["severity"], ""), [part, []]
    if record:
        yield finished(record)


def csv_records(lines: Iterable[str]) -> Iterator[Record]:
    csv.field_size_limit(2**31 - 1)
    reader = csv.reader(lines)
    number = 1
    for row in reader:
        if len(row) > CSV_DETAIL + 1:  # the last line of a live log may be unfinished
            yield Record(number, row[CSV_PROCESS], row[CSV_DATABASE], row[CSV_SEVERITY], row[CSV_MESSAGE], row[CSV_DETAIL])
        number = reader.line_num + 1


def json_records(lines: Iterable[str]) -> Iterator[Record]:
    for number, line in enumerate(lines, 1):
        try:
            entry = json.loads(line)
        except ValueError:
            continue  # likewise
        if isinstance(entry, dict):
            yield Record(number, *(str(entry.get(key, "")) for key in ("pid", "dbname", "error_severity", "message", "detail")))


def records(lines: Iterator[str]) -> Iterator[Record]:
    first = next(lines, "")
    reader = json_records if first.startswith("{") else csv_records if CSV_START.match(first) else plain_records
    return reader(itertools.chain([first], lines))


def logged_values(detail: str) -> tuple[Value, ...]:
    if not detail.lower().startswith("parameters: "):
        return ()
    return tuple(None if match[1] is None else match[1].replace("''", "'") for match in PARAMETER.finditer(detail))


@functools.lru_cache(maxsize=1024)
def parsed(script: str, preparation: str) -> list[Statement]:
    """A log repeats the same few texts, and splitting them takes most of the time."""
    prepared: dict[str, Statement] = {}
    try:
        list(statements(preparation, prepared))
        return list(statements(script, prepared))
    except Unclosed:
        return []  # the message was cut short


def statements_in(script: str, detail: str) -> list[Statement]:
    """The detail has the values of its parameters, or for an EXECUTE the PREPARE."""
    if UNSENDABLE.search(script + detail):
        return []
    preparation = detail.removeprefix("prepare: ") if detail.startswith("prepare: ") else ""
    return [replace(statement, values=logged_values(detail)) for statement in parsed(script, preparation)]


def logged_in(lines: Iterator[str], name: str, database: str) -> Iterator[Logged]:
    """log_statement writes a statement before it runs, and its time may follow in a message of its own."""
    untimed: dict[str, list[Logged]] = {}
    for record in records(lines):
        match = MESSAGE.fullmatch(record.message)
        if not match or record.severity != "LOG" or record.database not in (None, database):
            continue
        found = untimed.pop(record.process, [])
        if match["script"] is not None:
            yield from found
            found = [Logged(statement, f"{name}:{record.line}", 0) for statement in statements_in(match["script"], record.detail)]
        if match["time"] is None:
            untimed[record.process] = found
        else:
            yield from (replace(each, milliseconds=float(match["time"]) / len(found)) for each in found)
    for found in untimed.values():
        yield from found


def opened(path: Path, encoding: str) -> TextIO:
    if path.suffix == ".gz":
        return gzip.open(path, "rt", encoding=encoding, errors="surrogateescape", newline="\n")
    return open(sys.stdin.fileno() if str(path) == "-" else path, encoding=encoding, errors="surrogateescape", newline="\n")


def read(path: Path, encoding: str, database: str) -> Iterator[Logged]:
    """Those of one database, where the format tells."""
    try:
        with opened(path, encoding) as lines:
            yield from logged_in(lines, "stdin" if str(path) == "-" else path.name, database)
    except (OSError, EOFError, UnicodeError, zlib.error, csv.Error) as error:
        raise BadWorkload(f"{path}: {getattr(error, 'strerror', None) or error}") from None
