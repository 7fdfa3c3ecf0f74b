"""Runtime filters, on against off."""

import os
import re
import statistics
import subprocess
from collections.abc import Iterator
from pathlib import Path

from forms import form
from prefilter import KEYS, RUNTIME, SPEEDUP, main_query, workload
from timing import PARALLEL, Bench, Query, Row, Session, nodes, speedup, table

STAR = Query("""
    SELECT c.region, count(*), sum(f.amount)
    FROM facts f JOIN customers c ON c.id = f.customer_id JOIN products p ON p.id = f.product_id
                 JOIN stores s ON s.id = f.store_id
    WHERE c.fifth = 0 AND p.fifth = 0 AND s.fifth = 0 GROUP BY c.region""")
FEWEST_SUPPLIERS = 250  # with fewer, supplier_of() can give a part the same one twice
ALL_MATCH = "SELECT count(*), sum(s.region) FROM facts f JOIN stores s ON s.id = f.store_id"
OFF_ON = ["query", "off, ms", "on, ms", "faster", "form"]


def off_and_on(session: Session, query: Query, extra_runs: int = 0) -> list[float]:
    return session.times(query, query.under(RUNTIME), extra_runs=extra_runs)


def compared(session: Session, label: str, query: Query, extra_runs: int = 0) -> Row:
    """A row under OFF_ON."""
    return [*speedup(label, *off_and_on(session, query, extra_runs)), form(session, query.under(RUNTIME))]


def filters_in(session: Session, query: Query) -> int:
    return sum("Bloom Key" in node for node in nodes(session.plan(query.under(RUNTIME))))


def runtime(bench: Bench) -> None:
    session = workload(bench)
    session.load_once("facts", "star.sql", facts=bench.scaled(10_000_000), customers=bench.scaled(300_000),
                      products=bench.scaled(200_000), stores=bench.scaled(20_000))
    semi = "SELECT url, count(*) AS cnt FROM pages p WHERE {} GROUP BY url ORDER BY cnt DESC"
    young = "users u WHERE age BETWEEN 18 AND 25"
    queries = {f"users and pages, {key}": main_query(key, False) for key in KEYS} | {
        "as `IN`": Query(semi.format(f"user_id IN (SELECT id FROM {young})")),
        "as `EXISTS`": Query(semi.format(f"EXISTS (SELECT FROM {young} AND u.id = p.user_id)")),
        "`NOT EXISTS`, counted": Query(
            f"SELECT count(*) FROM pages p WHERE NOT EXISTS (SELECT FROM {young} AND u.id = p.user_id)"),
        "a star of three dimensions": STAR,
        "every row matches": Query(ALL_MATCH),
        "every row matches, unforeseen": Query(ALL_MATCH + " WHERE s.id % 1 = 0"),
    }

    def rows() -> Iterator[Row]:
        for label, query in queries.items():
            extra_runs = 6 if label.startswith("every") else 0
            yield [*compared(session, label, query, extra_runs),
                   *compared(session, "", query.under(PARALLEL), extra_runs)[1:]]

    table("Runtime filters", [*OFF_ON, "in parallel: off, ms", *OFF_ON[2:]], rows())


def pgbench(bench: Bench) -> None:
    Session(bench).database("pgbench")
    subprocess.run(["pgbench", "--initialize", "--scale=10", "pgbench"], check=True, capture_output=True)
    loaded = "-c session_preload_libraries=bloomfilter -c bloomfilter.runtime_filters="
    options = {"library not loaded": "", "off": loaded + "off", "on": loaded + "on"}
    rates: dict[str, list[float]] = {name: [] for name in options}
    for _ in range(10 * bench.runs):
        for name, option in options.items():
            output = subprocess.check_output(["pgbench", "--select-only", "--no-vacuum", "--time=1", "pgbench"],
                                             text=True, env=os.environ | {"PGOPTIONS": option})
            rates[name].append(float(re.findall(r"tps = ([\d.]+)", output)[0]))
    table("`pgbench -S`, one client", ["runtime filters", "transactions a second", "against off, turn by turn"], (
        [name, f"{statistics.median(own):,.0f}",
         f"{statistics.median(a / b for a, b in zip(own, rates['off'])):.3f}×"] for name, own in rates.items()))


def decision_support(bench: Bench) -> None:
    session = Session(bench, Session(bench).database("orders"))
    session.load_once("region", "orders.sql", suppliers=max(bench.scaled(10_000), FEWEST_SUPPLIERS),
                      parts=bench.scaled(200_000), customers=bench.scaled(150_000), orders=bench.scaled(1_500_000))
    text = (Path(__file__).parent / "orders_queries.sql").read_text()

    def rows() -> Iterator[Row]:
        ratios = []
        for number, sql in re.findall(r"^-- (\d+)\n(.*?);", text, re.S | re.M):
            off, on = off_and_on(session, Query(sql))
            ratios.append(off / on)
            yield [*speedup(number, off, on), filters_in(session, Query(sql))]
        yield ["geometric mean", "", "", f"{statistics.geometric_mean(ratios):.2f}×", ""]

    table("Queries modeled on TPC-H", [SPEEDUP[0], "off, ms", "on, ms", "faster", "filters"], rows())
