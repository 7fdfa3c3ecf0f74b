"""A connection through libpq, which comes with psql, so that no driver is needed."""

from __future__ import annotations

import ctypes
import ctypes.util
import functools
import select
import shutil
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from ctypes import POINTER, c_char_p, c_int, c_uint, c_void_p
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Optional

Row = tuple[Optional[bytes], ...]

CONNECTION_OK = 0
PGRES_COMMAND_OK, PGRES_TUPLES_OK = 1, 2
DIAG_SQLSTATE, DIAG_MESSAGE = ord("C"), ord("M")

NoticeProcessor = ctypes.CFUNCTYPE(None, c_void_p, c_char_p)
IGNORE_NOTICE = NoticeProcessor(lambda argument, message: None)

SIGNATURES: dict[str, tuple[Any, ...]] = {  # the result, then the arguments
    "PQconnectdbParams": (c_void_p, POINTER(c_char_p), POINTER(c_char_p), c_int),
    "PQconnectionNeedsPassword": (c_int, c_void_p),
    "PQsetNoticeProcessor": (c_void_p, c_void_p, NoticeProcessor, c_void_p),
    "PQstatus": (c_int, c_void_p),
    "PQerrorMessage": (c_char_p, c_void_p),
    "PQfinish": (None, c_void_p),
    "PQsendQueryParams": (c_int, c_void_p, c_char_p, c_int, POINTER(c_uint), POINTER(c_char_p), c_void_p, c_void_p, c_int),
    "PQsendPrepare": (c_int, c_void_p, c_char_p, c_char_p, c_int, POINTER(c_uint)),
    "PQsendDescribePrepared": (c_int, c_void_p, c_char_p),
    "PQsocket": (c_int, c_void_p),
    "PQisBusy": (c_int, c_void_p),
    "PQconsumeInput": (c_int, c_void_p),
    "PQgetResult": (c_void_p, c_void_p),
    "PQrequestCancel": (c_int, c_void_p),
    "PQresultStatus": (c_int, c_void_p),
    "PQresultErrorField": (c_char_p, c_void_p, c_int),
    "PQntuples": (c_int, c_void_p),
    "PQcmdTuples": (c_char_p, c_void_p),
    "PQnparams": (c_int, c_void_p),
    "PQparamtype": (c_uint, c_void_p, c_int),
    "PQnfields": (c_int, c_void_p),
    "PQfname": (c_char_p, c_void_p, c_int),
    "PQftype": (c_uint, c_void_p, c_int),
    "PQgetvalue": (c_char_p, c_void_p, c_int, c_int),
    "PQgetisnull": (c_int, c_void_p, c_int, c_int),
    "PQclear": (None, c_void_p),
}


class ConnectionFailed(Exception):
    pass


class PasswordNeeded(ConnectionFailed):
    pass


class QueryFailed(Exception):
    def __init__(self, message: str, sqlstate: str, seconds: float) -> None:
        super().__init__(message)
        self.sqlstate = sqlstate
        self.seconds = seconds


@dataclass(frozen=True)
class Parameters:
    values: tuple[str | None, ...] = ()
    types: tuple[int, ...] = ()  # the server infers those that are left out


@dataclass(frozen=True)
class Result:
    names: list[str]
    types: list[int]
    rows: list[Row]
    count: int  # of the rows that it returned or wrote
    seconds: float  # from sending the query to receiving its last row


def text_of(value: bytes | None) -> str:
    return (value or b"").decode(errors="replace")


@functools.cache
def library() -> ctypes.CDLL:
    places = [ctypes.util.find_library("pq") or "libpq.so.5"]
    if psql := shutil.which("psql"):
        beside_psql = Path(psql).resolve().parent.parent / "lib"
        places += [str(beside_psql / name) for name in ("libpq.so.5", "libpq.5.dylib")]
    for place in places:
        try:
            pq = ctypes.CDLL(place)
        except OSError:
            continue
        for name, (result, *arguments) in SIGNATURES.items():
            function = getattr(pq, name)
            function.restype, function.argtypes = result, arguments
        return pq
    raise ConnectionFailed("libpq was not found: install PostgreSQL's client, and have its psql on the PATH")


def c_strings(strings: Sequence[str | None]) -> ctypes.Array[c_char_p]:
    return (c_char_p * (len(strings) + 1))(*(None if string is None else string.encode(errors="surrogateescape")
                                             for string in strings))


class Connection:
    def __init__(self, options: dict[str, str]) -> None:
        self.pq = library()
        self.handle = self.pq.PQconnectdbParams(c_strings(list(options)), c_strings(list(options.values())), 1)
        if not self.is_open():
            failure = PasswordNeeded if self.pq.PQconnectionNeedsPassword(self.handle) else ConnectionFailed
            message = text_of(self.pq.PQerrorMessage(self.handle)).strip()
            self.close()
            raise failure(message)
        self.pq.PQsetNoticeProcessor(self.handle, IGNORE_NOTICE, None)

    def is_open(self) -> bool:
        return bool(self.pq.PQstatus(self.handle) == CONNECTION_OK)

    def close(self) -> None:
        self.pq.PQfinish(self.handle)
        self.handle = None

    def run(self, sql: str, parameters: Parameters = Parameters()) -> Result:
        """Run one statement.  In this protocol the server refuses a second."""
        count = len(parameters.values)
        types, values = (c_uint * count)(*parameters.types[:count]), c_strings(parameters.values)
        started = time.perf_counter()
        self.pq.PQsendQueryParams(self.handle, sql.encode(), count, types, values, None, None, 0)
        with self._answer(started) as (result, seconds):
            return self._read(result, seconds)

    def parameter_types(self, sql: str, types: list[int]) -> list[int]:
        """The server fills in those that are 0.  The statement is not run."""
        self.pq.PQsendPrepare(self.handle, b"", sql.encode(), len(types), (c_uint * len(types))(*types))
        with self._answer(time.perf_counter()):
            pass
        self.pq.PQsendDescribePrepared(self.handle, b"")
        with self._answer(time.perf_counter()) as (result, _):
            return [self.pq.PQparamtype(result, number) for number in range(self.pq.PQnparams(result))]

    @contextmanager
    def _answer(self, started: float) -> Iterator[tuple[int | None, float]]:
        """The result of what was sent, if it succeeded, and how long it took."""
        result = self._next_result()
        seconds = time.perf_counter() - started
        try:
            while further := self._next_result():
                self.pq.PQclear(further)
            if self.pq.PQresultStatus(result) not in (PGRES_COMMAND_OK, PGRES_TUPLES_OK):
                message = self.pq.PQresultErrorField(result, DIAG_MESSAGE) or self.pq.PQerrorMessage(self.handle)
                raise QueryFailed(text_of(message).partition("\n")[0],
                                  text_of(self.pq.PQresultErrorField(result, DIAG_SQLSTATE)), seconds)
            yield result, seconds
        finally:
            self.pq.PQclear(result)

    def _next_result(self) -> int | None:
        """Waits here and not in libpq, where Ctrl-C would go unnoticed."""
        try:
            while self.is_open() and self.pq.PQisBusy(self.handle):
                select.select([self.pq.PQsocket(self.handle)], [], [])
                if not self.pq.PQconsumeInput(self.handle):
                    break
        except KeyboardInterrupt:
            self.pq.PQrequestCancel(self.handle)
            self.close()
            raise
        result: int | None = self.pq.PQgetResult(self.handle)
        return result

    def _read(self, result: int | None, seconds: float) -> Result:
        value, is_null = self.pq.PQgetvalue, self.pq.PQgetisnull
        columns = range(self.pq.PQnfields(result))
        rows = [tuple(value(result, row, column) or (None if is_null(result, row, column) else b"") for column in columns)
                for row in range(self.pq.PQntuples(result))]
        return Result([text_of(self.pq.PQfname(result, column)) for column in columns],
                      [self.pq.PQftype(result, column) for column in columns], rows,
                      int(self.pq.PQcmdTuples(result) or 0), seconds)
