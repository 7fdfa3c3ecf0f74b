"""Joins that exact keys finish: other key types, memory, and keys that do not fit."""

from collections.abc import Iterator

from forms import form
from prefilter import KEYS, RUNTIME, main_query, memory_of, two_sizes, workload
from runtime import OFF_ON, compared
from timing import Bench, Query, Row, speedup, table


def keys(bench: Bench) -> None:
    session = workload(bench)
    session.load_once("uuid_pages", "keys.sql")

    def rows() -> Iterator[Row]:
        for label, prefix in (("uuid", "uuid_"), ("sparse bigint, repeating", "sparse_")):
            plain, by_hand = (main_query("integer", filtered, pages=f"{prefix}pages", users=f"{prefix}users")
                              for filtered in (False, True))
            ways = {"runtime filters": plain.under(RUNTIME), "by hand": by_hand, "both": by_hand.under(RUNTIME)}
            stock, *times = session.times(plain, *ways.values())
            for (way, query), time in zip(ways.items(), times):
                yield [*speedup(f"{label}, {way}", stock, time), form(session, query)]

    table("The main query with other keys", ["query", "stock, ms", "ms", "faster", "form"], rows())


def both(bench: Bench) -> None:
    session = workload(bench)

    def rows() -> Iterator[Row]:
        for key in KEYS:
            query = main_query(key, True).under(RUNTIME)
            yield [*speedup(key, *session.times(main_query(key, False), query)), form(session, query)]

    table("The probe by hand, with runtime filters on", ["key", "stock, ms", "ms", "faster", "form"], rows())


def memory(bench: Bench) -> None:
    def rows() -> Iterator[Row]:
        for sized, connection in two_sizes(bench):
            session = workload(sized, connection)
            for key in KEYS:
                query = main_query(key, False)
                yield [*compared(session, f"{sized.scaled(10_000_000):,} pages, {key}", query),
                       *(f"{memory_of(sized, connection, settings + query.sql) / 1e6:.1f}"
                         for settings in ("", RUNTIME))]

    table("Runtime filters at two sizes", [*OFF_ON, "peak memory off, MB", "on, MB"], rows())


def overflow(bench: Bench) -> None:
    """The planner takes the condition to pass one user in 200.  All pass, so a filter cannot help either."""
    session = workload(bench)
    query = Query("SELECT count(*) FROM pages p JOIN users u ON u.name = p.user_name WHERE u.id % 1 = 0",
                  f"SET hash_mem_multiplier = 1; SET work_mem = {max(bench.scaled(8192), 64)};")
    table("Keys that outgrow their memory", OFF_ON, [compared(session, "200 times the estimate, text", query)])
