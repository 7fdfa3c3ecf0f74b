"""The main prices of src/spec/costs.h, each measured as the difference of two queries."""

import re
import statistics
from dataclasses import dataclass
from pathlib import Path

from timing import Bench, Query, Session, table

HEADER = Path(__file__).parent.parent / "src/spec/costs.h"
FEWEST_ROWS = 50_000  # with fewer, the plans are others

SERIAL = "RESET ALL; SET jit = off; SET max_parallel_workers_per_gather = 0; SET bloomfilter.runtime_filters = off;"
FORCED = "SET bloomfilter.runtime_filters = force; SET bloomfilter.enable_batches = off;"
HASHED = "SET enable_nestloop = off; SET enable_mergejoin = off;"
INDEXED = "SET enable_seqscan = off;"
LOOPED = "SET enable_hashjoin = off; SET enable_mergejoin = off;"


@dataclass(frozen=True)
class Figure:
    constant: str
    meaning: str
    more: Query
    less: Query
    units: float  # that the first query has more of
    shows: str  # a pattern for the first query's plan


def drained(select: str, settings: str = "") -> Query:
    """It makes all of its rows, and sends none."""
    return Query(f"SELECT {select} OFFSET 2000000000", settings)


def batched(name: str, condition: str = "sparse < 0") -> Query:
    return drained(f"id FROM {name} WHERE {condition}", FORCED)


def hashed(outer: str, inner: str, key: str = "sparse") -> Query:
    """A right join can have a filter on its outer side only."""
    return drained(f"o.few FROM {outer} o RIGHT JOIN {inner} i USING ({key})", HASHED)


def looked_up(column: str, key: str) -> Query:
    return drained(f"i.{column} FROM tenth o, LATERAL (SELECT {column} FROM facts WHERE id = {key} OFFSET 0) i")


def pages(session: Session, name: str) -> int:
    return int(session.value(f"SELECT relpages FROM pg_class WHERE oid = '{name}'::regclass"))


def figures(session: Session, rows: int) -> list[Figure]:
    nothing, scan, scan_tenth = Query("SELECT"), drained("sparse FROM facts"), drained("partner FROM tenth")
    look_up = looked_up("few", "o.partner")
    plan = session.plan(look_up)
    visits = plan["Shared Hit Blocks"] + plan["Shared Read Blocks"] - pages(session, "tenth")

    # The planner cannot see that this is one row, so it hashes the other side.
    one_row = "(SELECT * FROM facts LIMIT (SELECT 1))"
    keys = rows // 25
    many = f"(SELECT sparse, few FROM tenth LIMIT {keys})"
    whole = f"(SELECT sparse, few FROM facts LIMIT {rows})"
    build, probe = hashed(one_row, many), hashed("facts", "thousand")
    short = hashed("(SELECT * FROM thousand LIMIT 30)", "ten")
    entries = drained("id FROM facts", INDEXED)
    toast = session.value("SELECT reltoastrelid::regclass::text FROM pg_class WHERE relname = 'documents'")
    fetch_bodies = drained("FROM documents WHERE body LIKE 'x%'")
    return [
        Figure("SCAN_COST", "a row of a Seq Scan", scan, nothing, rows, "Seq Scan on facts"),
        Figure("NODE_COST", "a row that seldom matches, in a hash join of 1,000 keys", probe, scan, rows,
               r"Hash  .*Scan on thousand"),
        Figure("NODE_COST", f"the same of {keys:,} keys; doubled past CACHED_ROWS", hashed("facts", many),
               Query(f"SELECT ({scan.sql}), ({build.sql})", HASHED), rows, r"Hash  .*Scan on tenth"),
        Figure("HASH_COST", "a row into a hash table", build, drained(f"* FROM {many} i"), keys,
               r"Hash  .*Scan on tenth"),
        Figure("SORT_COST", "a row of a sort", drained("partner, few FROM tenth ORDER BY 1"), scan_tenth, rows / 10,
               "Sort Method"),
        Figure("LOOKUP_COST", "a look-up of a random key", look_up, scan_tenth, rows / 10, "Index Scan"),
        Figure("MEMOIZED_LOOKUP_COST", "a look-up that Memoize answers",
               drained("i.few FROM facts o JOIN facts i ON i.id = o.few", LOOPED), scan, rows, "Memoize"),
        Figure("PAGE_VISIT_COST", "a buffer of a look-up", look_up, scan_tenth, visits, "Index Scan"),
        Figure("PAGE_COST", "a page of Bloom Scan", batched("spread"), batched("tenth"),
               pages(session, "spread") - pages(session, "tenth"), "Batched Cond"),
        Figure("BATCHED_ROW_COST", "a row of it, with one comparison", batched("facts"), batched("spread"), 0.9 * rows,
               "Batched Cond"),
        Figure("SLOT_COST", "a row through the slot to a qual", batched("facts", "sparse >= 0 AND few + 0 < 0"),
               batched("facts"), rows, "Filter: .*Batched Cond"),
        Figure("OPERATOR_COST", "an operator of a qual", drained("id FROM facts WHERE few + 1 + 1 + 1 + 1 < 0"),
               drained("id FROM facts WHERE few < 0"), 4 * rows, "Seq Scan on facts"),
        Figure("SEARCHED_BYTE_COST", "a byte that LIKE goes through", drained("FROM documents WHERE body LIKE '%x%'"),
               fetch_bodies, session.value("SELECT sum(octet_length(body)) FROM documents"), "Seq Scan on documents"),
        Figure("TOAST_PAGE_COST", "a page of TOAST, in values of 3 kB", fetch_bodies, drained("FROM documents"),
               pages(session, toast), "Seq Scan on documents"),
        Figure("SETUP_COST", "a filter of ten keys, planning included", short.under(FORCED), short, 1, "Bloom Build"),
        Figure("BUILD_COST", "a key into a Bloom filter", build.under(FORCED), build, keys, "Key Set: Bloom"),
        Figure("BATCH_PROBE_COST", "a probe in a batch, less a comparison", probe.under(FORCED), batched("facts"), rows,
               r"Bloom Scan\) on facts.*Bloom Cond"),
        Figure("ROW_PROBE_COST", "a probe by Bloom Filter", hashed(whole, "thousand").under(FORCED),
               drained(f"* FROM {whole} o"), rows, r"\(Bloom Filter\)"),
        Figure("OPAQUE_HASH_COST", "a numeric key's probe, less an integer's",
               hashed("facts", "thousand", "amount").under(FORCED), probe.under(FORCED), rows,
               r"Bloom Cond: \(o.amount"),
        Figure("NUMERIC_COST", "a numeric comparison, less an integer's", batched("facts", "amount < 0"),
               batched("facts"), rows, "Batched Cond"),
        Figure("DESCENT_COST", "a descent in key order, with the executor's rescan", looked_up("id", "o.id + 1"),
               scan_tenth, rows / 10, "Index Only Scan"),
        Figure("INDEX_ENTRY_COST", "an entry of an Index Only Scan", entries, nothing, rows, "Index Only Scan"),
        Figure("FETCH_COST", "fetching its row, in the table's order", drained("few FROM facts ORDER BY id", INDEXED),
               entries, rows, "Index Scan"),
        Figure("RESCANNED_ROW_COST", "a row of a Materialize that a nested loop does not want",
               drained("FROM thousand a JOIN thousand b USING (sparse)", LOOPED), nothing, 1000 * 1000, "Materialize"),
    ]


def seconds(session: Session, query: Query) -> float:
    samples: list[float] = []
    session.run(SERIAL + query.settings)
    with session.stopwatch(samples):
        session.run(query.sql)
    return samples[0]


def nanoseconds(session: Session, figure: Figure) -> list[float]:
    """For a unit, from each turn but the first, which warms up."""
    session.run(SERIAL + figure.more.settings)
    plan = session.explain(figure.more.sql)
    if not re.search(figure.shows, plan, re.S) or "second reading" in plan:
        raise AssertionError(f"{figure.constant} needs a plan with {figure.shows}, and no second reading:\n{plan}")
    turns = session.bench.runs * (50 if figure.units == 1 else 2)
    return [1e9 * (seconds(session, figure.more) - seconds(session, figure.less)) / figure.units
            for _ in range(1 + turns)][1:]


def digits(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 10 else f"{value:.2g}"


def costs(bench: Bench) -> None:
    rows = max(bench.scaled(1_000_000), FEWEST_ROWS)
    session = Session(bench).own_database("costs.sql", rows=rows)
    stated = dict(re.findall(r"^#define (\w+) ([\d.e]+)", HEADER.read_text(), re.M))

    def row(figure: Figure) -> list[str]:
        if figure.constant not in stated:
            raise AssertionError(f"{HEADER.name} has no {figure.constant}")
        low, median, high = statistics.quantiles(nanoseconds(session, figure), method="inclusive")
        return [f"`{figure.constant}`: {figure.meaning}", digits(float(stated[figure.constant])), digits(median),
                f"{digits(low)} to {digits(high)}"]

    table(f"Costs in nanoseconds of {bench.clock} time", ["constant", "in the header", "measured", "middle half"],
          map(row, figures(session, rows)))
