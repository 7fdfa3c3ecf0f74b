"""Running queries on the server, with a given mode of filters and without changing anything."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from .libpq import Connection, ConnectionFailed, QueryFailed, Result, text_of

SETTING = "bloomfilter.runtime_filters"
RECONNECT_SECONDS = 60
QUERY_CANCELED = "57014"

# SHOW would also find the setting of a library that is not loaded.
IS_LOADED = f"SELECT FROM pg_catalog.pg_settings WHERE name = '{SETTING}'"
EXTENSION_SCHEMA = "SELECT extnamespace::regnamespace FROM pg_catalog.pg_extension WHERE extname = 'bloomfilter'"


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
        except QueryFailed as error:
            raise Unusable(str(error)) from None

    @contextmanager
    def snapshot(self, file_settings: tuple[str, ...]) -> Iterator[None]:
        """A read-only transaction, in which every run sees the same data and the same now().

        All is set up anew in each, since a pool may hand out another server process.
        """
        if not self.connection.is_open():
            self._reconnect()
        try:
            self.connection.run("BEGIN ISOLATION LEVEL REPEATABLE READ, READ ONLY")
            self._load_library()
            for name, value in self.settings:
                self._set(name, value)
            for statement in file_settings:
                self.connection.run(statement)
            self.connection.run("SET TRANSACTION READ ONLY")  # whatever those settings did
            yield
        finally:
            with suppress(QueryFailed):
                self.connection.run("ROLLBACK")

    def run(self, sql: str, mode: str) -> Result:
        with self._undone():
            self.connection.run("DISCARD PLANS")  # or functions would keep the other side's
            self._set(SETTING, mode)
            self._set("statement_timeout", str(max(1, round(1000 * self.timeout))))
            return self.connection.run(sql)

    def is_timeout(self, error: QueryFailed) -> bool:
        return error.sqlstate == QUERY_CANCELED and error.seconds >= self.timeout - 0.001

    def _set(self, name: str, value: str) -> None:
        self.connection.run("SELECT pg_catalog.set_config($1, $2, true)", name, value)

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
