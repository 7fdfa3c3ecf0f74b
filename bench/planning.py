"""What runtime filters add to the time of planning."""

import statistics
from collections.abc import Iterator

from forms import form
from prefilter import RUNTIME
from runtime import off_and_on
from skipping import create_partitioned
from timing import Bench, Query, Row, Session, cost, table

DIMENSIONS = range(1, 15)


def create_tables(session: Session) -> None:
    for i in DIMENSIONS:
        session.run(f"""CREATE UNLOGGED TABLE dimension{i} (id int PRIMARY KEY, tenth int);
                        INSERT INTO dimension{i} SELECT i, i % 10 FROM generate_series(0, 999) i;
                        ANALYZE dimension{i}""")
    columns = ", ".join(f"abs(hashint8extended(i, {i}) % 1000)::int AS key{i}" for i in DIMENSIONS)
    session.run(f"""CREATE UNLOGGED TABLE hub AS
                    SELECT {columns} FROM generate_series(1, {session.bench.scaled(200_000)}) i;
                    ANALYZE hub""")
    create_partitioned(session, "thousand", partitions=1000, days=1000, rows=session.bench.scaled(200_000))


def planning_times(session: Session, *queries: Query) -> list[float]:
    """Median seconds of each, by the server's own clock.  They take turns."""
    samples: list[list[float]] = [[] for _ in queries]
    for _ in range(1 + 6 * session.bench.runs):
        for query, own in zip(queries, samples):
            session.run("RESET ALL;" + query.settings)
            own.append(session.value(f"EXPLAIN (SUMMARY, FORMAT JSON) {query.sql}")[0]["Planning Time"] / 1000)
    return [statistics.median(own[1:]) for own in samples]


def planning(bench: Bench) -> None:
    session = Session(bench)
    if not session.has_table("hub"):
        create_tables(session)
    joins = " ".join(f"JOIN dimension{i} d{i} ON d{i}.id = key{i} AND d{i}.tenth < 8" for i in DIMENSIONS)
    queries = {"15 tables": f"SELECT count(*), sum(d1.tenth) FROM hub {joins}",
               "1,000 partitions": "SELECT sum(amount) FROM thousand JOIN dimension1 ON id = day WHERE tenth = 3"}

    def rows() -> Iterator[Row]:
        for label, sql in queries.items():
            off, on = Query(sql), Query(sql, RUNTIME)
            whole_off, whole_on = off_and_on(session, off)
            yield [*cost(label, *planning_times(session, off, on)), f"{whole_off / whole_on:.2f}×", form(session, on)]

    table("Planning", ["join", "off, ms", "on, ms", "time", "whole query, faster", "form"], rows())
