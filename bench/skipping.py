"""Runtime filters that save reading: partitions, and a BRIN index."""

from prefilter import RUNTIME
from runtime import OFF_ON, compared
from timing import Bench, Query, Row, Session, table

HEADER = [*OFF_ON, "buffers off", "on", "with the keys written out"]


def create_partitioned(session: Session, name: str, partitions: int, days: int, rows: int) -> None:
    session.run(f"CREATE TABLE {name} (day int, amount int) PARTITION BY RANGE (day)")
    step = days // partitions
    for i in range(partitions):
        session.run(f"CREATE UNLOGGED TABLE {name}_{i} PARTITION OF {name} "
                    f"FOR VALUES FROM ({i * step}) TO ({(i + 1) * step})")
    session.run(f"INSERT INTO {name} SELECT i::bigint * {days} / {rows}, i % 100 FROM generate_series(0, {rows - 1}) i")
    session.run(f"VACUUM (FREEZE, ANALYZE) {name}")


def row(session: Session, label: str, sql: str, written_out: str, extra_runs: int) -> Row:
    queries = Query(sql), Query(sql, RUNTIME), Query(f"{sql} AND {written_out}")
    if session.value(queries[0].sql) != session.value(queries[2].sql):
        raise AssertionError(f"the answers differ: {queries[2]}")
    return [*compared(session, label, queries[0], extra_runs),
            *(f"{plan['Shared Hit Blocks'] + plan['Shared Read Blocks']:,}" for plan in map(session.plan, queries))]


def partitions(bench: Bench) -> None:
    session = Session(bench)
    if not session.has_table("hundred"):
        create_partitioned(session, "hundred", partitions=100, days=1000, rows=bench.scaled(10_000_000))
        session.run("CREATE UNLOGGED TABLE calendar AS SELECT i AS day, i / 10 AS period FROM generate_series(0, 999) i;"
                    "ANALYZE calendar")
    sql = "SELECT sum(amount) FROM hundred JOIN calendar USING (day) WHERE period = 42"
    table("Skipping partitions", HEADER, [row(session, "1 partition of 100", sql, "day BETWEEN 420 AND 429", 0)])


def brin(bench: Bench) -> None:
    session = Session(bench)
    session.load_once("sales", "dated.sql", sales=bench.scaled(10_000_000))
    sql = "SELECT sum(amount) FROM sales JOIN dates USING (day) WHERE "
    table("Reading through a BRIN index", HEADER, [
        row(session, "one week of 286", sql + "week = 100", "day BETWEEN '2021-12-01' AND '2021-12-07'", 0),
        row(session, "one day of each week", sql + "weekday = 3", "(sales.day - date '2020-01-01') % 7 = 3", 2),
    ])
