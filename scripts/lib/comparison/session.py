"""Running queries on the server, with a given mode of filters and without committing anything."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from .libpq import Connection, ConnectionFailed, Parameters, QueryFailed, Result, Row, text_of

SETTING = "bloomfilter.runtime_filters"
RECONNECT_SECONDS = 60
QUERY_CANCELED = "57014"

# While a write waits for a lock, it holds others that the application may want.
LOCK_TIMEOUT = "1s"

# Tells our own statements from the application's, in a log or in pg_stat_statements.
MARK = "/* bloomfilter-compare */"

# SHOW would also find the setting of a library that is not loaded.
IS_LOADED = f"SELECT {MARK} FROM pg_catalog.pg_settings WHERE name = '{SETTING}'"
EXTENSION_SCHEMA = f"SELECT {MARK} extnamespace::regnamespace FROM pg_catalog.pg_extension WHERE extname = 'bloomfilter'"

# Else a run could be a control run.  A library before 1.2.0 lacks the setting.
UNTRACKED = f"""SELECT {MARK} pg_catalog.set_config(name, 'off', true) FROM pg_catalog.pg_settings
                WHERE name = 'bloomfilter.track_statements'"""


class Unusable(Exception):
    """Nothing can be compared on this server, or with these settings."""


class Session:
    def __init__(self, options: dict[str, str], settings: list[tuple[str, str]], timeout: float) -> None:
        self.options = options
        self.settings = settings
        self.timeout = timeout
        self.connection = Connection(options)
        self.was_preloaded = True
        try:
            with self.snapshot(()):
                self.server_version = text_of(self.connection.run("SHOW server_version").rows[0][0])
                self.database = text_of(self.connection.run(f"SELECT {MARK} pg_catalog.current_database()").rows[0][0])
        except QueryFailed as error:
            raise Unusable(str(error)) from None

    @contextmanager
    def snapshot(self, file_settings: tuple[str, ...], may_write: bool = False) -> Iterator[None]:
        """A transaction that is rolled back, in which every run sees the same data and the same now().

        All is set up anew in each, since a pool may hand out another server process.
        """
        if not self.connection.is_open():
            self._reconnect()
        try:
            self.connection.run(f"BEGIN ISOLATION LEVEL REPEATABLE READ, READ {'WRITE' if may_write else 'ONLY'}")
            self._load_library()
            if may_write:
                self._set("lock_timeout", LOCK_TIMEOUT)
            for name, value in self.settings:
                self._set(name, value)
            for statement in file_settings:
                self.connection.run(statement)
            self.connection.run(UNTRACKED)
            if not may_write:
                self.connection.run("SET TRANSACTION READ ONLY")  # whatever those settings did
            yield
        finally:
            with suppress(QueryFailed):
                self.connection.run("ROLLBACK")

    def run(self, sql: str, mode: str, parameters: Parameters = Parameters()) -> Result:
        with self._undone():
            self.connection.run("DISCARD PLANS")  # or functions would keep the other side's
            self._set(SETTING, mode)
            self._limit_time()
            return self.connection.run(sql, parameters)

    def value_of(self, sql: str, *values: str) -> bytes | None:
        return self.run(sql, "off", Parameters(values)).rows[0][0]

    def parameter_types(self, sql: str, types: list[int]) -> list[int]:
        with self._undone():
            self._limit_time()
            return self.connection.parameter_types(sql, types)

    def look_up(self, sql: str) -> list[Row]:
        """In a transaction of its own."""
        with self.snapshot(()):
            return self.run(sql, "off").rows

    def is_timeout(self, error: QueryFailed) -> bool:
        return error.sqlstate == QUERY_CANCELED and error.seconds >= self.timeout - 0.001

    def _set(self, name: str, value: str) -> None:
        self.connection.run(f"SELECT {MARK} pg_catalog.set_config($1, $2, true)", Parameters((name, value)))

    def _limit_time(self) -> None:
        self._set("statement_timeout", str(max(1, round(1000 * self.timeout))))

    @contextmanager
    def _undone(self) -> Iterator[None]:
        self.connection.run("SAVEPOINT attempt")
        try:
            yield
        finally:
            if self.connection.is_open():
                self.connection.run("ROLLBACK TO attempt")
                self.connection.run("RELEASE attempt")

    def _load_library(self) -> None:
        if self.connection.run(IS_LOADED).rows:
            return
        self.was_preloaded = False
        ways = ["LOAD 'bloomfilter'", "LOAD '$libdir/plugins/bloomfilter'"]
        ways += [f"SELECT {text_of(schema)}.bloom_empty()" for schema, in self.connection.run(EXTENSION_SCHEMA).rows]
        refusals = []
        for way in ways:
            try:
                with self._undone():
                    self.connection.run(way)
            except QueryFailed as error:
                refusals.append(f"  {way}: {error}")
            if self.connection.run(IS_LOADED).rows:
                return
        raise Unusable("\n".join([f"the bloomfilter library is not loaded, so {SETTING} would do nothing.",
                                  "It could not be loaded either (see docs/setup.md):", *refusals]))

    def _reconnect(self) -> None:
        """After a crash, the server refuses connections until it has recovered."""
        self.connection.close()
        deadline = time.monotonic() + RECONNECT_SECONDS
        while True:
            try:
                self.connection = Connection(self.options)
                return
            except ConnectionFailed as error:
                if time.monotonic() > deadline:
                    raise Unusable(f"the connection was lost: {error}") from None
                time.sleep(0.5)
