"""Timing queries against each other, and printing the results as Markdown."""

import hashlib
import re
import statistics
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import psycopg

Row = Sequence[object]
Plan = dict[str, Any]

PARALLEL = "SET max_parallel_workers_per_gather = 2;"


@dataclass(frozen=True)
class Query:
    sql: str
    settings: str = ""

    def under(self, settings: str) -> "Query":
        return replace(self, settings=self.settings + settings)


@dataclass(frozen=True)
class Bench:
    scale: float
    runs: int
    charts: Path | None
    clock: str = "wall"
    only: re.Pattern[str] | None = None
    plans: Path | None = None
    seed: int = 1
    queries: int = 10

    def scaled(self, rows: int) -> int:
        return round(rows * self.scale)

    def chooses(self, name: str) -> bool:
        return self.only is None or self.only.fullmatch(name) is not None


class Session:
    def __init__(self, bench: Bench, connection: str = "") -> None:
        self.bench = bench
        self.connection = psycopg.connect(connection, autocommit=True, prepare_threshold=None)
        self.backend = self.connection.info.backend_pid
        self.run("CREATE EXTENSION IF NOT EXISTS bloomfilter; LOAD 'bloomfilter'")

    def run(self, sql: str) -> None:
        self.connection.execute(sql)

    def value(self, sql: str) -> Any:
        return self.connection.execute(sql).fetchall()[0][0]

    def load(self, script: str, **variables: int) -> None:
        """Run a script, and bring all tables into shared buffers."""
        text = (Path(__file__).parent / script).read_text()
        for name, value in variables.items():
            text = text.replace(f":{name}", str(value))
        for statement in text.split(";\n"):
            self.run(statement)
        self.prewarm()

    def load_once(self, table_name: str, script: str, **variables: int) -> None:
        if not self.has_table(table_name):
            self.load(script, **variables)

    def database(self, name: str) -> str:
        """Create it if need be, and say how to connect to it."""
        if not self.value(f"SELECT count(*) FROM pg_database WHERE datname = '{name}'"):
            self.run(f"CREATE DATABASE {name} TEMPLATE template0")
        return f"dbname={name}"

    def own_database(self, script: str, **variables: int) -> "Session":
        """Connect to a database that holds what the script makes.  One that today's run left complete is used again."""
        path = Path(__file__).parent / script
        name = f"bench_{path.stem}"
        today = self.value("SELECT current_date")
        version = hashlib.sha256(f"{path.read_text()} {variables} {today}".encode()).hexdigest()
        session = Session(self.bench, self.database(name))
        if not session.has_table("loaded") or session.value("SELECT max(version) FROM loaded") != version:
            session.connection.close()
            self.run(f"DROP DATABASE {name}")
            session = Session(self.bench, self.database(name))
            session.load(script, **variables)
            # A crash empties this table along with any other that is unlogged.
            session.run(f"CREATE UNLOGGED TABLE loaded AS SELECT '{version}' AS version")
        return session

    def prewarm(self) -> None:
        self.run("CREATE EXTENSION IF NOT EXISTS pg_prewarm; CHECKPOINT")
        self.run("SELECT pg_prewarm(oid) FROM pg_class WHERE relkind IN ('r', 'i') AND oid >= 16384")

    def has_table(self, name: str) -> bool:
        return bool(self.value(f"SELECT to_regclass('{name}') IS NOT NULL"))

    def plan(self, query: Query) -> Plan:
        self.run("RESET ALL;" + query.settings)
        plan: Plan = self.value(f"EXPLAIN (ANALYZE, BUFFERS, TIMING OFF, FORMAT JSON) {query.sql}")[0]["Plan"]
        return plan

    def explain(self, sql: str, options: str = "ANALYZE, BUFFERS") -> str:
        return "\n".join(line for line, in self.connection.execute(f"EXPLAIN ({options}) {sql}"))

    def cpu_seconds(self) -> float:
        """What the backend has used so far.  Linux brings that up to date when the process goes to sleep."""
        process = Path(f"/proc/{self.backend}")
        try:
            while re.search(r"\((postgres|postmaster)\) R", status := (process / "stat").read_text()):
                time.sleep(0.00005)
            if "(post" in status and (nanoseconds := int((process / "schedstat").read_text().split()[0])):
                return nanoseconds / 1e9
        except OSError:
            pass
        raise SystemExit(f"{process} does not show the backend's CPU time, which --clock cpu needs")

    @contextmanager
    def stopwatch(self, samples: list[float]) -> Iterator[None]:
        """Append the seconds that the block takes by the chosen clock, even if its query fails."""
        clock = self.cpu_seconds if self.bench.clock == "cpu" else time.perf_counter
        start = clock()
        try:
            yield
        finally:
            if not self.connection.closed:
                samples.append(clock() - start)

    def times(self, *queries: Query, same_answer: bool = True, extra_runs: int = 0) -> list[float]:
        """Median seconds of each.  They take turns, after one turn to warm up."""
        samples: list[list[float]] = [[] for _ in queries]
        answers = set()
        for run in range(1 + self.bench.runs + extra_runs):
            turns = list(zip(queries, samples))
            for query, own in turns if run % 2 == 0 else reversed(turns):
                self.run("RESET ALL;" + query.settings)
                start = time.perf_counter()
                cursor = self.connection.execute(query.sql)
                own.append(time.perf_counter() - start)
                answers.add(tuple(sorted(map(repr, cursor.fetchall()))))
        if same_answer and len(answers) > 1:
            raise AssertionError(f"the answers differ: {queries}")
        return [statistics.median(own[1:]) for own in samples]


def nodes(plan: Plan) -> Iterator[Plan]:
    yield plan
    for child in plan.get("Plans", []):
        yield from nodes(child)


def ms(seconds: float) -> str:
    return f"{1000 * seconds:,.0f}" if seconds >= 0.01 else f"{1000 * seconds:.{2 if seconds >= 0.001 else 3}f}"


def speedup(label: str, before: float, after: float) -> Row:
    return [label, ms(before), ms(after), f"{before / after:.2f}×"]


def cost(label: str, before: float, after: float) -> Row:
    return [label, ms(before), ms(after), f"{after / before:.2f}×"]


def table(title: str, header: Sequence[str], rows: Iterable[Row]) -> None:
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n| --- |{' ---: |' * (len(header) - 1)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
