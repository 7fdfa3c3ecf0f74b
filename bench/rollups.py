"""Counting from stored filters, against exact counts from the rows that they summarize."""

from collections.abc import Iterator

from timing import Bench, Query, Row, Session, speedup, table

CAPACITY = 200_000
VISITORS = 200  # of a segment in a day

# The exact count, and its estimate.  Each query gives one number.
COUNTS = {
    "all visitors": (
        "SELECT count(DISTINCT visitor) FROM visits",
        "SELECT bloom_cardinality(bloom_union_agg(visitors)) FROM daily_visitors"),
    "of the last 28 days, for each day": (
        """SELECT sum((SELECT count(DISTINCT visitor) FROM visits v WHERE v.day BETWEEN d.day - 27 AND d.day))
           FROM (SELECT DISTINCT day FROM daily_visitors) d""",
        """SELECT sum(n) FROM (
               SELECT bloom_cardinality(bloom_union_agg(bloom_union_agg(visitors)) OVER (ORDER BY day ROWS 27 PRECEDING)) n
               FROM daily_visitors GROUP BY day) counts"""),
    "the same, for each segment": (
        """SELECT sum((SELECT count(DISTINCT visitor) FROM visits v
                       WHERE v.segment = d.segment AND v.day BETWEEN d.day - 27 AND d.day))
           FROM daily_visitors d""",
        """SELECT sum(n) FROM (
               SELECT bloom_cardinality(bloom_union_agg(visitors) OVER (PARTITION BY segment ORDER BY day ROWS 27 PRECEDING)) n
               FROM daily_visitors) counts"""),
    "on which days one visitor came": (
        "SELECT count(DISTINCT day) FROM visits WHERE visitor = (SELECT visitor FROM visits LIMIT 1)",
        "SELECT count(DISTINCT day) FROM daily_visitors WHERE visitors @> (SELECT visitor FROM visits LIMIT 1)"),
}


def rollups(bench: Bench) -> None:
    session = Session(bench, Session(bench).database("rollups"))
    session.load_once("visits", "rollups.sql", capacity=bench.scaled(CAPACITY), visitors=max(bench.scaled(VISITORS), 2))

    def rows() -> Iterator[Row]:
        for label, (exact, estimated) in COUNTS.items():
            error = float(session.value(estimated)) / float(session.value(exact)) - 1
            yield [*speedup(label, *session.times(Query(exact), Query(estimated), same_answer=False)), f"{error:+.2%}"]

    table("Daily visitors", ["table", "rows", "kB"], (
        [name, f"{session.value(f'SELECT count(*) FROM {name}'):,}",
         f"{session.value(f'SELECT pg_table_size({name!r})') / 1000:,.0f}"]
        for name in ("visits", "daily_visitors")))
    table("Counting them", ["count", "exact, ms", "from filters, ms", "faster", "error"], rows())
