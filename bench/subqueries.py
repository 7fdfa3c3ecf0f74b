"""Joins to subqueries and on expressions, against their best rewriting by hand."""

from collections.abc import Iterator
from dataclasses import dataclass

from timing import Bench, Row, Session, ms, table
from trial import MODES, Fault, Statement, Trial

LEAST_SHARE = 0.5  # of the rewriting's speed

WANTED = "customer_id IN (SELECT id FROM customers WHERE segment = 7)"
JOINED = "JOIN customers c ON c.id = s.customer_id WHERE segment = 7"
PAGE = "(SELECT * FROM customers ORDER BY segment, id LIMIT 50) c"
BY_INDEX = "SET enable_hashagg = off; SET enable_seqscan = off"
AS_TENANT = "SET ROLE pg_read_all_data; SET app.tenant = 1"


@dataclass(frozen=True)
class Shape:
    name: str
    query: str
    rewritings: tuple[str, ...]
    before: str = ""


def repeated(name: str, query: str, *others: str, before: str = "") -> Shape:
    """One rewriting repeats the join's condition wherever the query has {}."""
    return Shape(name, query.replace("{}", "true"), (query.replace("{}", WANTED), *others), before)


def keyed(name: str, condition: str, inverse: str, column: str = "o.customer_id") -> Shape:
    """The rewriting converts the few customers' keys instead, and has them ready before the join."""
    return Shape(name, f"SELECT sum(price * segment) FROM orders o JOIN customers c ON {condition} WHERE segment = 7",
                 (f"WITH c AS MATERIALIZED (SELECT {inverse} AS key, segment FROM customers WHERE segment = 7) "
                  f"SELECT sum(price * segment) FROM orders o JOIN c ON {column} = key",))


def looked_up(total: str) -> str:
    return f"SELECT sum((SELECT {total} FROM indexed WHERE customer_id = c.id)) FROM customers c WHERE segment = 7"


SHAPES = [
    repeated("window", "SELECT sum(price) FROM (SELECT customer_id, price, row_number() OVER (PARTITION BY customer_id "
             f"ORDER BY id DESC) AS n FROM orders WHERE {{}}) s {JOINED} AND n = 1"),
    repeated("window that can fail", "SELECT sum(share) FROM (SELECT customer_id, 1000 * price / sum(price + 1) "
             f"OVER (PARTITION BY customer_id) AS share FROM orders WHERE {{}}) s {JOINED}"),
    repeated("DISTINCT ON", "SELECT sum(price) FROM (SELECT DISTINCT ON (customer_id) * FROM orders WHERE {} "
             f"ORDER BY customer_id, id DESC) s {JOINED}"),
    *(repeated(operation, "SELECT sum(price) FROM (SELECT customer_id, price FROM orders WHERE quantity < 4 AND {} "
               f"{operation} SELECT customer_id, price FROM orders WHERE quantity = 2 AND {{}}) s {JOINED}")
      for operation in ("EXCEPT", "INTERSECT", "UNION")),
    repeated("grouping that can fail", "SELECT sum(mean) FROM (SELECT customer_id, sum(price * quantity) / sum(quantity) "
             f"AS mean FROM orders WHERE {{}} GROUP BY 1) s {JOINED}"),
    repeated("CTE", "WITH s AS MATERIALIZED (SELECT customer_id, sum(price) FROM orders WHERE {} GROUP BY 1) "
             f"SELECT sum(sum) FROM s {JOINED}"),
    repeated("CTE with two readers", "WITH o AS (SELECT customer_id, price, quantity FROM orders WHERE {}) "
             "SELECT sum(a.sum + b.max) FROM customers c "
             "LEFT JOIN (SELECT customer_id, sum(price) FROM o GROUP BY 1) a ON a.customer_id = c.id "
             "LEFT JOIN (SELECT customer_id, max(quantity) FROM o GROUP BY 1) b ON b.customer_id = c.id WHERE segment = 7"),
    Shape("a page, and its totals",
          f"SELECT sum(sum) FROM {PAGE} LEFT JOIN (SELECT customer_id, sum(price) FROM orders GROUP BY 1) s ON customer_id = c.id",
          (f"WITH c AS (SELECT id FROM {PAGE}) SELECT sum(sum) FROM c LEFT JOIN (SELECT customer_id, sum(price) FROM orders "
           "WHERE customer_id IN (TABLE c) GROUP BY 1) s ON customer_id = c.id",)),
    *(repeated(f"{name}, indexed, by {method} join", f"SELECT sum(total) FROM (SELECT customer_id, {total} AS total "
               f"FROM indexed WHERE {{}} GROUP BY 1) s {JOINED}", looked_up(total),
               before=f"{BY_INDEX}; SET enable_{other}join = off")
      for name, total in (("grouping", "sum(price)"), ("grouping that can fail", "sum(price * quantity) / sum(quantity)"))
      for method, other in (("merge", "hash"), ("hash", "merge"))),
    keyed("cast to bigint", "o.customer_id::bigint = c.id::bigint", "id"),
    keyed("cast to numeric", "o.customer_id = c.exact", "exact::int"),
    keyed("cast to text", "o.customer_id::text = c.code", "code::int"),
    keyed("k + 1", "o.customer_id + 1 = c.id", "id - 1"),
    keyed("lower()", "lower(o.email) = c.email", "'User' || id || '@Example.com'", "o.email"),
    keyed("jsonb field", "(o.meta ->> 'customer')::int = c.id", "to_jsonb(id)", "o.meta -> 'customer'"),
    Shape("policy", f"SELECT sum(price * segment) FROM guarded s {JOINED}",
          (f"SELECT sum(price * segment) FROM orders s {JOINED} AND tenant = 1",), AS_TENANT),
    Shape("barrier view", f"SELECT sum(price * segment) FROM own_orders s {JOINED}",
          (f"SELECT sum(price * segment) FROM orders s {JOINED} AND tenant = 1",)),
    repeated("UPDATE ... FROM", "UPDATE customers c SET code = s.sum FROM (SELECT customer_id, sum(price) FROM orders "
             "WHERE {} GROUP BY 1) s WHERE c.id = s.customer_id AND segment = 7"),
]


def measure(session: Session, shape: Shape, sql: str) -> Trial:
    check = "SELECT sum(hashtext(code)) FROM customers" if sql.startswith("UPDATE") else ""
    trial = Trial(shape.name, Statement(sql, before=shape.before, check=check), session)
    try:
        trial.measure()
    except Fault as fault:
        raise SystemExit(f"{shape.name} gave {fault}") from fault
    return trial


def subqueries(bench: Bench) -> None:
    session = Session(bench).own_database("subqueries.sql", customers=max(bench.scaled(100_000), 1000),
                                          orders=max(bench.scaled(1_000_000), 10_000))

    def rows() -> Iterator[Row]:
        for shape in SHAPES:
            if not bench.chooses(shape.name):
                continue
            trial = measure(session, shape, shape.query)
            rewritten = [measure(session, shape, sql) for sql in shape.rewritings]
            if any(other.answer != trial.answer for other in rewritten):
                raise SystemExit(f"a rewriting of {shape.name} gave other rows")
            if bench.plans:
                trial.write_times(bench.plans)
            best = min(other.seconds(mode) for other in rewritten for mode in MODES)
            yield [*trial.cells(), ms(best), f"{best / trial.seconds('on'):.2f}"]

    table(f"Subqueries and expressions, by {bench.clock} time",
          ["shape", "off, ms", "on, ms", "faster", "by hand, ms", "share of that speed"], rows())
    print(f"\nA rewriting counts with filters off or on, whichever is quicker.  The target is a share of {LEAST_SHARE}.")
