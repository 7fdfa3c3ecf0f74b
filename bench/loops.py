"""Nested loops over an index: one that the planner misjudges, and short ones."""

from collections.abc import Iterator

from runtime import OFF_ON, compared
from timing import Bench, Query, Row, Session, nodes, table


def accounts(bench: Bench) -> Session:
    session = Session(bench)
    session.load_once("accounts", "loops.sql", rows=bench.scaled(1_000_000))
    return session


def loop(bench: Bench) -> None:
    session = accounts(bench)
    conditions = {"1 key in 40 exists": "a.id = p.payee",
                  "1 partner in 40 passes a condition": "a.id = p.payer AND a.branch = 7"}

    def rows() -> Iterator[Row]:
        for label, condition in conditions.items():
            query = Query(f"SELECT count(*), sum(a.balance) FROM payments p JOIN accounts a ON {condition} "
                          "WHERE p.batch = 5000")
            join = next(node for node in nodes(session.plan(query)) if "Join Type" in node)
            outer = join["Plans"][0]
            yield [*compared(session, label, query),
                   f"{join['Node Type']}, {outer['Plan Rows']:,} for {outer['Actual Rows']:,.0f}"]

    table("A misjudged nested loop", [*OFF_ON, "stock's join, estimated and real outer rows"], rows())


def short(bench: Bench) -> None:
    session = accounts(bench)
    join = "SELECT a.balance, b.name FROM accounts a JOIN branches b ON b.id = a.branch"
    queries = {"two tables, one row": f"{join} WHERE a.id = 42",
               "three tables, 20 rows": f"{join} JOIN accounts c ON c.id = a.balance WHERE a.id BETWEEN 1 AND 20"}
    turns = max(bench.scaled(1000), 10) * bench.runs
    table("Short indexed joins, planning included", OFF_ON,
          (compared(session, label, Query(sql), turns) for label, sql in queries.items()))
