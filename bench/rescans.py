"""Inputs that PostgreSQL reads again for every row: OR joins, correlated subqueries and NOT IN."""

from collections.abc import Iterator

from forms import form
from prefilter import RUNTIME
from runtime import OFF_ON, compared
from timing import Bench, Query, Row, Session, ms, table

OR_JOIN = Query("SELECT count(*), sum(amount) FROM moves m JOIN accounts a ON a.id = m.payer OR a.id = m.payee "
                "WHERE branch = 7")
NOT_IN = Query("SELECT count(*) FROM sought WHERE u NOT IN (SELECT u FROM kept)")


def load_moves(session: Session, moves: int) -> None:
    """There is an account for every ten moves, and no index."""
    accounts = max(moves // 10, 500)
    session.run(f"""
        DROP TABLE IF EXISTS moves, accounts;
        CREATE UNLOGGED TABLE moves AS
        SELECT i AS id, (i::int8 * 7919 % {accounts})::int AS payer, (i::int8 * 104729 % {accounts})::int AS payee,
               i % 1000 AS amount
        FROM generate_series(1, {moves}) i;
        CREATE UNLOGGED TABLE accounts AS SELECT i AS id, i % 500 AS branch FROM generate_series(0, {accounts - 1}) i""")
    session.run("VACUUM ANALYZE moves, accounts")


def or_join(bench: Bench) -> None:
    session = Session(bench)

    def rows() -> Iterator[Row]:
        for moves in (bench.scaled(200_000), bench.scaled(2_000_000)):
            load_moves(session, moves)
            if moves > 500_000:
                # Without filters, ten times the rows take a hundred times as long.
                query = OR_JOIN.under(RUNTIME)
                yield [f"{moves:,} moves", "not run", ms(*session.times(query)), "", form(session, query)]
            else:
                yield compared(session, f"{moves:,} moves", OR_JOIN)

    table("A join on `a = x OR a = y`", OFF_ON, rows())


def correlated(bench: Bench) -> None:
    session = Session(bench)
    load_moves(session, bench.scaled(200_000))
    queries = {
        "a sum for each of 200 accounts":
            "SELECT sum((SELECT sum(amount) FROM moves WHERE payer = a.id)) FROM accounts a WHERE branch < 5",
        "the last three moves of each, by `LATERAL`":
            "SELECT sum(l.id) FROM accounts a, LATERAL (SELECT id FROM moves WHERE payer = a.id ORDER BY id DESC LIMIT 3) l "
            "WHERE branch < 5",
        "2,000 accounts against the average of their branch":
            "SELECT count(*) FROM accounts a WHERE branch < 50 AND id > (SELECT avg(id) FROM accounts WHERE branch = a.branch)",
        "a sum for each of 3 accounts":
            "SELECT sum((SELECT sum(amount) FROM moves WHERE payer = a.id)) FROM accounts a WHERE id < 3",
    }
    table("Correlated subqueries without an index", OFF_ON,
          (compared(session, label, Query(sql)) for label, sql in queries.items()))


def not_in(bench: Bench) -> None:
    """Without filters each of these takes many minutes, so the answer is checked by NOT EXISTS."""
    session = Session(bench)
    query = NOT_IN.under(f"SET work_mem = {max(bench.scaled(4096), 64)};")
    anti_join = Query("SELECT count(*) FROM sought s WHERE NOT EXISTS (SELECT FROM kept WHERE kept.u = s.u)", query.settings)

    def rows() -> Iterator[Row]:
        for keys in map(bench.scaled, (200_000, 300_000, 400_000, 4_000_000)):
            session.run(f"""
                DROP TABLE IF EXISTS kept, sought;
                CREATE UNLOGGED TABLE kept AS SELECT md5(i::text)::uuid AS u FROM generate_series(1, {keys}) i;
                CREATE UNLOGGED TABLE sought AS
                SELECT md5((i::int8 * 7919 % {keys + keys // 100})::text)::uuid AS u FROM generate_series(1, {keys}) i""")
            session.run("VACUUM ANALYZE kept, sought")
            rewritten, seconds = session.times(anti_join, query.under(RUNTIME))
            yield [f"{keys:,}", ms(seconds), f"{1e9 * seconds / keys:,.0f}", ms(rewritten), form(session, query.under(RUNTIME))]

    table("`NOT IN` with as many rows as uuids, of which 99% are found",
          ["keys", "on, ms", "ns a key", "as `NOT EXISTS`, off, ms", "form"], rows())
