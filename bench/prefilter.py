"""Filters that the query spells out, on users and pages."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import chart
from timing import PARALLEL, Bench, Query, Row, Session, cost, ms, nodes, speedup, table

KEYS = {"integer": ("user_id", "id"), "text": ("user_name", "name")}
RUNTIME = "SET bloomfilter.runtime_filters = on;"
SPEEDUP = ["query", "without, ms", "with, ms", "faster"]


def workload(bench: Bench, connection: str = "") -> Session:
    session = Session(bench, connection)
    session.load_once("pages", "workload.sql", users=bench.scaled(2_000_000), pages=bench.scaled(10_000_000))
    return session


def two_sizes(bench: Bench) -> list[tuple[Bench, str]]:
    """A tenth of the size and the whole, each with its database."""
    return [(replace(bench, scale=bench.scale / 10), Session(bench).database("tenth")), (bench, "")]


def main_query(key: str, filtered: bool, ages: str = "18 AND 25", pages: str = "pages", users: str = "users") -> Query:
    of_page, of_user = KEYS[key]
    probe = f"AND p.{of_page} <@ (SELECT bloom_agg({of_user}) FROM {users} WHERE age BETWEEN {ages})"
    return Query(f"""
        SELECT p.url, count(*) AS cnt FROM {pages} p JOIN {users} u ON u.{of_user} = p.{of_page}
        WHERE u.age BETWEEN {ages} {probe if filtered else ""} GROUP BY p.url ORDER BY cnt DESC""")


def join(bench: Bench) -> None:
    session = workload(bench)

    def rows() -> Iterator[Row]:
        for label, ages, settings in (
            ("ages 18..25", "18 AND 25", ""),
            ("age 18", "18 AND 18", ""),
            ("ages 18..25, in parallel", "18 AND 25", PARALLEL),
            ("ages 18..25, without Bloom Scan", "18 AND 25", "SET bloomfilter.enable_scan = off;"),
        ):
            for key in KEYS:
                queries = (main_query(key, filtered, ages).under(settings) for filtered in (False, True))
                yield speedup(f"{label}, {key}", *session.times(*queries))

    def estimates() -> Iterator[Row]:
        for key in KEYS:
            for ages in ("18 AND 25", "18 AND 18"):
                plan = list(nodes(session.plan(main_query(key, True, ages))))
                chosen = (next(node for node in plan if node.get(field)) for field in ("Bloom Filters", "Join Type"))
                yield [f"ages {ages.replace(' AND ', '..')}, {key}",
                       *(f"{node['Plan Rows']:,} for {node['Actual Rows']:,.0f}" for node in chosen)]

    table("The main query, build included", SPEEDUP, rows())
    table("Estimated and real rows", ["query", "scan", "join"], estimates())


def memory_of(bench: Bench, connection: str, sql: str) -> int:
    """How far a new backend's private memory rises, shared buffers aside."""
    session = Session(bench, connection)
    status = Path(f"/proc/{session.value('SELECT pg_backend_pid()')}/status")

    def peak() -> int:
        return 1024 * int(re.findall(r"VmPeak:\s*(\d+)", status.read_text())[0])

    before = peak()
    session.run(sql)
    return peak() - before


def build(bench: Bench) -> None:
    session = workload(bench)
    count = Query("SELECT count(user_id) FROM pages")
    calls = (f"bloom_agg(user_id, 0.01, {bench.scaled(2_000_000)})", "bloom_agg(user_id)")
    distinct = session.value("SELECT count(DISTINCT user_id) FROM pages")

    def rows() -> Iterator[Row]:
        for call in calls:
            query = Query(f"SELECT {call} IS NULL FROM pages")
            yield [*cost(f"`{call}`", *session.times(count, query, same_answer=False, extra_runs=4)),
                   f"{memory_of(bench, '', query.sql) / distinct:.1f}"]

    table("Building over pages", ["call", "`count(user_id)`, ms", "ms", "time", "peak bytes a distinct key"], rows())


def scan(bench: Bench) -> None:
    session = workload(bench)

    def rows() -> Iterator[Row]:
        for key, (of_page, of_user) in KEYS.items():
            few = f"(SELECT bloom_agg({of_user}, 0.001) FROM (TABLE users LIMIT {bench.scaled(18_000)}) few)"
            yield cost(f"through a filter that passes 1%, {key}", *session.times(
                Query("SELECT count(*) FROM pages"), Query(f"SELECT count(*) FROM pages WHERE {of_page} <@ {few}"),
                same_answer=False, extra_runs=4))

    table("`count(*)` of pages", ["query", "plain, ms", "ms", "time"], rows())


def stored(bench: Bench) -> None:
    session = workload(bench)

    def rows() -> Iterator[Row]:
        for key, (of_page, of_user) in KEYS.items():
            built = f"(SELECT bloom_agg({of_user}) AS f FROM users WHERE age BETWEEN 18 AND 25)"
            probe = f"SELECT count(*) FROM pages WHERE {of_page} <@ "
            session.run(f"CREATE TABLE IF NOT EXISTS stored_{key} AS {built}")
            build_time, in_query, from_table = session.times(
                Query(f"SELECT {built} IS NULL"), Query(probe + built), Query(f"{probe} (TABLE stored_{key})"),
                same_answer=False, extra_runs=4)
            yield cost(f"all pages, {key}: built in the query, less its build; stored", in_query - build_time, from_table)

        for megabytes in (1, 100):
            session.run(f"CREATE TABLE IF NOT EXISTS stored_{megabytes} AS "
                        f"SELECT bloom_agg(id, bloom_of_size({megabytes} * 8 * 1024 * 1024, kind => 'blocked')) f FROM users")
        yield cost("one probe: of 1 MB; of 100 MB", *session.times(
            *(Query(f"SELECT f @> 42 FROM stored_{megabytes}") for megabytes in (1, 100)), extra_runs=2000))

    table("Stored filters", ["probes", "first, ms", "second, ms", "time"], rows())


def scaling(bench: Bench) -> None:
    def rows() -> Iterator[Row]:
        for sized, connection in two_sizes(bench):
            session = workload(sized, connection)
            queries = [main_query("integer", filtered) for filtered in (False, True)]
            filters = (node["Bloom Filters"][0] for node in nodes(session.plan(queries[1])) if node.get("Bloom Filters"))
            yield [*speedup(f"{sized.scaled(10_000_000):,}", *session.times(*queries)),
                   f"{next(filters)['Filter Size'] / 1e3:,.0f}",
                   *(f"{memory_of(sized, connection, query.sql) / 1e6:.1f}" for query in queries)]

    table("The main query at two sizes",
          ["pages", *SPEEDUP[1:], "filter, kB", "memory without, MB", "with, MB"], rows())


def crossover(bench: Bench) -> None:
    session = workload(bench)
    series: dict[str, list[chart.Point]] = {"filter in the query": [], "runtime filter": [], "no filter": []}

    def rows() -> Iterator[Row]:
        for years in (1, 4, 8, 18, 35, 52, 70):
            share = 100 * years / 70
            plain, by_hand = (main_query("integer", filtered, f"13 AND {12 + years}") for filtered in (False, True))
            times = session.times(by_hand, plain.under(RUNTIME), plain)
            for points, time in zip(series.values(), times):
                points.append((share, times[-1] / time, ""))
            yield [f"{share:.0f}%", ms(times[-1]), *(f"{times[-1] / time:.2f}×" for time in times[:2])]

    table("As more rows match", ["pages that match", "no filter, ms", *list(series)[:2]], rows())
    if bench.charts:
        top = math.ceil(max(y for points in series.values() for _, y, _ in points))
        chart.draw(bench.charts / "crossover.svg", "Where a filter stops paying",
                   chart.Axis("pages that match, %", range(0, 101, 20)),
                   chart.Axis("times faster", range(top + 1)), series, joined=True)
