"""Joining and grouping in batches, beside the time that counting the same table takes."""

from collections.abc import Iterator

from prefilter import RUNTIME, main_query, workload
from timing import PARALLEL, Bench, Query, Row, Session, ms, table

WITHOUT = RUNTIME + "SET bloomfilter.enable_batches = off;"
HEADER = ["query", "stock, ms", "filters alone", "with batches", "ms", "count(*), stock", "count(*), in batches"]

STAR = """SELECT b.region, a.category, sum(p.price * (1 - p.rebate))
          FROM purchases p JOIN buyers b ON b.id = p.buyer_id JOIN articles a ON a.id = p.article_id
          WHERE b.share < {} GROUP BY 1, 2"""

REPORTS = {
    "sums by month, sorted": """SELECT date_trunc('month', sold_at), count(*), sum(price * quantity), avg(price)
                                FROM purchases GROUP BY 1 ORDER BY 1""",
    "FILTER and CASE": """SELECT quantity, count(*) FILTER (WHERE price > 500),
                                 sum(CASE WHEN rebate = 0 THEN price ELSE 0 END), max(sold_at) FROM purchases GROUP BY 1""",
    "a left join, by buyer": """SELECT count(*), max(total) FROM (
                                    SELECT sum(p.price) AS total FROM buyers b LEFT JOIN purchases p ON p.buyer_id = b.id
                                    GROUP BY b.id) totals""",
    "distinct articles": "SELECT count(DISTINCT article_id) FROM purchases",
    "joins under another aggregate": """SELECT sum(length(b.region)), bit_xor(length(a.category)) FROM purchases p
                                        JOIN buyers b ON b.id = p.buyer_id JOIN articles a ON a.id = p.article_id""",
    "a group for each row": """SELECT max(total) FROM (
                                   SELECT sum(price) AS total FROM purchases WHERE quantity = 1 GROUP BY sold_at) totals""",
}


def compare(session: Session, title: str, table_name: str, queries: dict[str, Query]) -> None:
    def rows(settings: str) -> Iterator[Row]:
        count = Query(f"SELECT count(*) FROM {table_name}", settings)
        floors = [ms(time) for time in session.times(count, count.under(RUNTIME))]
        for label, query in queries.items():
            stock, alone, batched = session.times(*(query.under(settings + own) for own in ("", WITHOUT, RUNTIME)))
            yield [label, ms(stock), f"{stock / alone:.1f}×", f"{stock / batched:.1f}×", ms(batched), *floors]

    table(title, HEADER, rows(""))
    table(f"{title}, with two workers", HEADER, rows(PARALLEL))


def pages(bench: Bench) -> None:
    queries = {f"11% match, {key}": main_query(key, False) for key in ("integer", "text")}
    for years in (18, 35, 70):
        queries[f"{years / 70:.0%} match, integer"] = main_query("integer", False, f"13 AND {12 + years}")
    compare(workload(bench), "The main query in batches", "pages", queries)


def purchases(bench: Bench) -> None:
    session = Session(bench)
    session.load_once("purchases", "batches.sql", purchases=bench.scaled(5_000_000), buyers=bench.scaled(100_000),
                      articles=bench.scaled(20_000))
    queries = {f"a star, {share}% match": Query(STAR.format(share)) for share in (2, 25, 100)}
    compare(session, "Reports in batches", "purchases", queries | {label: Query(sql) for label, sql in REPORTS.items()})
