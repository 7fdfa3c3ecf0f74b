"""Timing queries against each other, and printing the results as Markdown."""

import statistics
import time
from collections.abc import Iterable, Iterator, Sequence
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

    def scaled(self, rows: int) -> int:
        return round(rows * self.scale)


class Session:
    def __init__(self, bench: Bench, connection: str = "") -> None:
        self.bench = bench
        self.connection = psycopg.connect(connection, autocommit=True, prepare_threshold=None)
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

    def prewarm(self) -> None:
        self.run("CREATE EXTENSION IF NOT EXISTS pg_prewarm; CHECKPOINT")
        self.run("SELECT pg_prewarm(oid) FROM pg_class WHERE relkind IN ('r', 'i') AND oid >= 16384")

    def has_table(self, name: str) -> bool:
        return bool(self.value(f"SELECT to_regclass('{name}') IS NOT NULL"))

    def plan(self, query: Query) -> Plan:
        self.run("RESET ALL;" + query.settings)
        plan: Plan = self.value(f"EXPLAIN (ANALYZE, BUFFERS, TIMING OFF, FORMAT JSON) {query.sql}")[0]["Plan"]
        return plan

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
