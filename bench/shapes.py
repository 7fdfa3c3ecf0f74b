"""The shapes of query that the search for slower ones tries.

To add one, write a function under @shape.  Its answer must not depend on the order of
rows, and should be short.  The other shapes' queries stay as they are.
"""

from collections.abc import Callable

from shop import Draw, Link
from timing import PARALLEL
from trial import Statement

FACTS = ["orders", "items", "shipments", "reviews", "events", "payments", "visits"]
GENERIC = "SET plan_cache_mode = force_generic_plan"

Shape = Callable[[Draw], str | Statement]
SHAPES: list[Shape] = []


def shape(function: Shape) -> Shape:
    SHAPES.append(function)
    return function


def totals(draw: Draw, count: int, start: str = "") -> str:
    tables, join = draw.join(count, start)
    return f"SELECT count(*), sum({draw.one_of(tables)}.twin) {join}"


# Joins.

@shape
def join_two(draw: Draw) -> str:
    return totals(draw, 2)


@shape
def join_three(draw: Draw) -> str:
    return totals(draw, 3)


@shape
def join_four(draw: Draw) -> str:
    return totals(draw, 4)


@shape
def join_five(draw: Draw) -> str:
    return totals(draw, 5)


@shape
def left_join(draw: Draw) -> str:
    tables, join = draw.join(draw.one_of([2, 3]), kinds=["JOIN", "LEFT JOIN", "LEFT JOIN"])
    return f"SELECT count(*), sum({tables[-1]}.twin) {join}"


@shape
def clustered_index(draw: Draw) -> str:
    return ("SELECT sum(items.twin) FROM orders JOIN items ON items.order_id = orders.id "
            f"WHERE orders.lot < {draw.lots(draw.share)}")


@shape
def scattered_index(draw: Draw) -> str:
    return ("SELECT sum(items.twin) FROM products JOIN items ON items.product = products.id "
            f"WHERE products.lot < {draw.lots(draw.share)}")


@shape
def composite_index(draw: Draw) -> str:
    return ("SELECT sum(shipments.twin) FROM orders JOIN shipments ON shipments.order_id = orders.id "
            f"WHERE shipments.tenant = 1 AND {draw.swept('orders')}")


@shape
def toast(draw: Draw) -> str:
    child = draw.one_of(["reviews", "visits"])
    return (f"SELECT count(*) FROM {child} JOIN documents ON documents.id = {child}.document "
            f"WHERE {draw.swept(child)} AND body LIKE '%abc%'")


@shape
def partitions(draw: Draw) -> str:
    link = draw.link("events", "payments")
    return (f"SELECT sum({link.child}.twin) FROM {link.child} JOIN {link.parent} ON {link} "
            f"WHERE {draw.swept(link.parent)}{draw.extra(link.child)}")


@shape
def both_partitioned(draw: Draw) -> str:
    return ("SELECT count(*), sum(events.twin) FROM payments JOIN orders ON orders.id = payments.order_id "
            "JOIN events ON events.customer = orders.customer AND events.day = orders.day "
            f"WHERE {draw.swept(draw.one_of(['payments', 'orders', 'events']))}")


@shape
def many_partitions(draw: Draw) -> Statement:
    sql = draw.one_of([
        "SELECT sum(archive.twin) FROM days JOIN archive ON archive.day = days.id WHERE days.lot < $1",
        "SELECT sum(archive.twin) FROM customers JOIN archive ON archive.customer = customers.id "
        "WHERE customers.lot < $1",
        "SELECT sum((SELECT max(twin) FROM archive WHERE archive.day = days.id)) FROM days WHERE days.lot < $1",
        "SELECT count(*) FROM days WHERE days.lot < $1 AND id IN (SELECT day FROM archive WHERE twin < 500)"])
    return Statement(sql, str(draw.lots(draw.share)), draw.one_of(["", GENERIC]))


@shape
def full_join(draw: Draw) -> str:
    first, second, link = draw.pair()
    return (f"SELECT count(*), sum({second}.twin) FROM (SELECT * FROM {first} WHERE {draw.swept(first)}) {first} "
            f"{draw.one_of(['FULL', 'RIGHT'])} JOIN {second} ON {link} WHERE true{draw.extra(second)}")


@shape
def stale(draw: Draw) -> str:
    return f"{totals(draw, draw.one_of([2, 3]), 'visits')} AND visits.campaign = 1000"


@shape
def self_join(draw: Draw) -> str:
    link = draw.link("reviews", "payments", "events", "documents")
    return (f"SELECT count(*) FROM {link.child} JOIN {link.child} other USING ({link.column}) "
            f"WHERE {draw.keeping(link.child, draw.share / 10)} AND other.id > {link.child}.id")


@shape
def primary_keys(draw: Draw) -> str:
    joins = ["JOIN customers c ON c.id = o.customer", "JOIN regions r ON r.id = c.region",
             "JOIN items i ON i.order_id = o.id", "JOIN products p ON p.id = i.product"]
    first = draw.id_in("orders")
    return (f"SELECT o.id, c.email FROM orders o {' '.join(joins[:draw.one_of([1, 2, 3, 4])])} "
            f"WHERE o.id {draw.one_of([f'= {first}', f'BETWEEN {first} AND {first + 20}'])}")


@shape
def expression_key(draw: Draw) -> str:
    first, second, link = draw.pair()
    form = draw.one_of(["lower({}::text)", "{}::text"] if link.key != "id" else
                       ["{}::bigint", "{}::numeric", "{}::text", "{} + 1"])
    return (f"SELECT count(*), sum({second}.twin) FROM {first} JOIN {second} "
            f"ON {form.format(f'{link.child}.{link.column}')} = {form.format(f'{link.parent}.{link.key}')} "
            f"WHERE {draw.swept(first)}{draw.extra(second)}")


@shape
def either_key(draw: Draw) -> str:
    table, parent, first, second = draw.one_of([("visits", "customers", "customer", "document"),
                                                ("documents", "products", "product", "lot"),
                                                ("reviews", "documents", "document", "customer")])
    return (f"SELECT count(*), sum({table}.twin) FROM {parent} {draw.one_of(['JOIN', 'LEFT JOIN'])} {table} "
            f"ON {parent}.id = {table}.{first} OR {parent}.id = {table}.{second} "
            f"WHERE {draw.keeping(parent, draw.share / 100)}")


@shape
def range_join(draw: Draw) -> str:
    table = draw.one_of(["events", "orders"])
    return (f"SELECT count(*), sum({table}.twin) FROM days JOIN {table} ON {table}.day >= days.id "
            f"AND {table}.day < days.id + {draw.one_of([1, 7, 200])} "
            f"WHERE {draw.keeping('days', draw.share ** 0.5 / 30)}{draw.extra(table)}")


# Subqueries.

def tested(draw: Draw, test: str) -> str:
    """The swept condition is on either side of the test."""
    outer, inner, link = draw.pair()
    own, other = (link.column, link.key) if outer == link.child else (link.key, link.column)
    inside, outside = draw.one_of([(draw.swept(inner), "true" + draw.extra(outer)),
                                   ("true" + draw.extra(inner), draw.swept(outer))])
    condition = (f"{test} (SELECT FROM {inner} WHERE {link} AND {inside})" if "EXISTS" in test
                 else f"{outer}.{own} {test} (SELECT {other} FROM {inner} WHERE {inside})")
    return f"SELECT count(*), sum(twin) FROM {outer} WHERE {outside} AND {condition}".replace("true AND ", "")


@shape
def in_subquery(draw: Draw) -> str:
    return tested(draw, "IN")


@shape
def not_in(draw: Draw) -> str:
    return tested(draw, "NOT IN")


@shape
def exists(draw: Draw) -> str:
    return tested(draw, "EXISTS")


@shape
def not_exists(draw: Draw) -> str:
    return tested(draw, "NOT EXISTS")


@shape
def exists_under_or(draw: Draw) -> str:
    outer, inner, link = draw.pair()
    return (f"SELECT count(*) FROM {outer} WHERE {draw.keeping(outer, draw.share / 10)} "
            f"AND ({outer}.id % 2 = 0 OR EXISTS (SELECT FROM {inner} WHERE {link}{draw.extra(inner)}))")


@shape
def in_under_or(draw: Draw) -> str:
    """The other arm lets few rows through to the subquery, or nearly all."""
    outer, inner, link = draw.pair()
    own, other = (link.column, link.key) if outer == link.child else (link.key, link.column)
    arms = [draw.keeping(outer, draw.one_of([0.01, 0.5, 0.9999])),
            f"{outer}.{own} IN (SELECT {other} FROM {inner} WHERE {draw.keeping(inner, draw.share / 10)})"]
    draw.random.shuffle(arms)
    return f"SELECT count(*), sum(twin) FROM {outer} WHERE ({' OR '.join(arms)}){draw.extra(outer)}"


@shape
def correlated_small_table(draw: Draw) -> str:
    """Many rescans, each so short that its set-up counts."""
    outer, inner = draw.one_of(FACTS), draw.one_of(["regions", "days", "events_0"])
    test = draw.one_of([f"s.id = {outer}.lot % 300", f"s.lot < {outer}.twin", f"s.lot > {outer}.twin AND s.id > 100"])
    return (f"SELECT sum((SELECT 1 FROM {inner} s WHERE {test} LIMIT 1)) FROM {outer} "
            f"WHERE {draw.keeping(outer, draw.share / 200)}")


@shape
def correlated(draw: Draw) -> str:
    outer, inner, link = draw.pair()
    return (f"SELECT sum((SELECT max({inner}.twin) FROM {inner} WHERE {link}{draw.extra(inner)})) "
            f"FROM {outer} WHERE {draw.keeping(outer, draw.share / 30)}")


@shape
def correlated_first(draw: Draw) -> str:
    outer, inner, link = draw.pair("reviews", "events")
    return (f"SELECT sum((SELECT 1 FROM {inner} WHERE {link} LIMIT 1)) "
            f"FROM {outer} WHERE {draw.keeping(outer, draw.share / 100)}")


@shape
def correlated_join(draw: Draw) -> str:
    return ("SELECT sum((SELECT count(*) FROM orders JOIN items ON items.order_id = orders.id "
            f"JOIN products ON products.id = items.product{draw.extra('products')} "
            f"WHERE orders.customer = customers.id)) FROM customers WHERE {draw.keeping('customers', draw.share / 30)}")


@shape
def correlated_average(draw: Draw) -> str:
    """The parameter repeats always, sometimes or never."""
    table, column = draw.one_of([("customers", "region"), ("orders", "day"), ("orders", "customer"),
                                 ("items", "order_id"), ("documents", "product"), ("reviews", "document"),
                                 ("products", "lot")])
    return (f"SELECT count(*) FROM {table} WHERE {draw.keeping(table, draw.share / 10)} "
            f"AND twin >= (SELECT avg(twin) FROM {table} other WHERE other.{column} = {table}.{column})")


@shape
def correlated_common_table(draw: Draw) -> str:
    outer, inner, link = draw.pair()
    use = draw.one_of(["(SELECT count(*) {})", "(SELECT 1 {} LIMIT 1)", "(EXISTS (SELECT {}))::int"])
    chosen = draw.keeping(inner, draw.one_of([0.001, 0.05, 1]))
    return (f"WITH chosen AS MATERIALIZED (SELECT * FROM {inner} WHERE {chosen}) "
            f"SELECT sum({use.format(f'FROM chosen {inner} WHERE {link}')}) "
            f"FROM {outer} WHERE {draw.keeping(outer, draw.share / 300)}")


@shape
def correlated_function(draw: Draw) -> str:
    table = draw.one_of(FACTS)
    return (f"SELECT sum((SELECT n FROM generate_series(0, {draw.one_of([10, 300, 30000])}) n "
            f"WHERE n = {table}.twin % {draw.one_of([5, 100000])} LIMIT 1)) "
            f"FROM {table} WHERE {draw.keeping(table, draw.share / 100)}")


@shape
def lateral(draw: Draw) -> str:
    link = draw.link()
    return (f"SELECT count(*), sum(latest.id) FROM {link.parent}, LATERAL (SELECT {link.child}.id FROM {link.child} "
            f"WHERE {link}{draw.extra(link.child)} ORDER BY 1 DESC LIMIT 3) latest "
            f"WHERE {draw.keeping(link.parent, draw.share / 30)}")


@shape
def common_table(draw: Draw) -> str:
    first, second, link = draw.pair()
    return (f"WITH chosen AS MATERIALIZED (SELECT * FROM {first} WHERE {draw.swept(first)}) "
            f"SELECT sum({second}.twin) FROM chosen {first} JOIN {second} ON {link}{draw.extra(second)}")


@shape
def shared_common_table(draw: Draw) -> str:
    link = draw.link()
    reader = f"SELECT {link.child}.twin FROM {link.parent} JOIN shared {link.child} ON {link} WHERE "
    second = draw.one_of([reader + draw.swept(link.parent), reader + draw.keeping(link.parent, 0.9),
                          "SELECT twin FROM shared"])
    return (f"WITH shared AS (SELECT * FROM {link.child} WHERE true{draw.extra(link.child)}) "
            f"SELECT count(*), sum(twin) FROM ({reader}{draw.swept(link.parent)} UNION ALL {second}) each")


# Joins with a subquery that works on all rows of a key together.

def by_key(draw: Draw, link: Link, subquery: str) -> str:
    """The subquery has the columns key and n.  A LIMIT may make most of its work needless."""
    join = (f"FROM {link.parent} {draw.one_of(['JOIN', 'JOIN', 'LEFT JOIN'])} ({subquery}) made "
            f"ON made.key = {link.parent}.{link.key} WHERE {draw.swept(link.parent)}")
    if draw.random.random() < 0.25:
        return f"SELECT {link.parent}.{link.key} {join} ORDER BY 1 LIMIT {draw.one_of([1, 20, 500])}"
    return f"SELECT count(*), sum(n) {join}"


@shape
def grouped_subquery(draw: Draw) -> str:
    link = draw.link()
    aggregate = draw.one_of(["count(*)", "sum(twin::bigint * lot)", "avg(twin)", "count(DISTINCT lot)"])
    return by_key(draw, link, f"SELECT {link.column} AS key, {aggregate} AS n FROM {link.child} "
                              f"WHERE true{draw.extra(link.child)} GROUP BY 1")


@shape
def window(draw: Draw) -> str:
    link = draw.link()
    function = draw.one_of(["row_number()", "sum(twin)", "lag(twin)"])
    rows = (f"SELECT {link.column} AS key, {function} OVER (PARTITION BY {link.column} ORDER BY id) AS n "
            f"FROM {link.child}")
    return by_key(draw, link, f"SELECT * FROM ({rows}) ranked WHERE n <= 3" if function == "row_number()" else rows)


@shape
def distinct_on(draw: Draw) -> str:
    link = draw.link()
    return by_key(draw, link, f"SELECT DISTINCT ON (1) {link.column} AS key, twin AS n FROM {link.child} "
                              "ORDER BY 1, id DESC")


@shape
def set_operation(draw: Draw) -> str:
    link = draw.link()
    arms = [f"SELECT {link.column} AS key, lot % 2 AS n FROM {link.child} WHERE {draw.keeping(link.child, share)}"
            for share in (draw.one_of([0.001, 0.3]), draw.one_of([0.01, 0.9]))]
    operation = draw.one_of(["UNION", "UNION ALL", "INTERSECT", "EXCEPT", "EXCEPT ALL"])
    return by_key(draw, link, f" {operation} ".join(arms))


# Stopping early, and grouping.

@shape
def limit(draw: Draw) -> Statement:
    tables, join = draw.join(draw.one_of([2, 3]))
    return Statement(f"SELECT {tables[-1]}.id {join} LIMIT {draw.one_of([1, 20, 500])}", has_any_rows=True)


@shape
def first_rows(draw: Draw) -> Statement:
    table = draw.one_of([*FACTS, "documents", "documents", "customers"])
    return Statement(f"SELECT id FROM {table} WHERE {draw.swept(table)}{draw.extra(table)}{draw.extra(table)} "
                     f"LIMIT {draw.one_of([1, 20, 500])}", has_any_rows=True)


@shape
def ordered_limit(draw: Draw) -> str:
    tables, join = draw.join(draw.one_of([2, 3]))
    return (f"SELECT {draw.one_of(tables)}.{draw.one_of(['id', 'id', 'lot'])} {join} "
            f"ORDER BY 1{draw.one_of(['', ' DESC'])} LIMIT {draw.one_of([1, 20, 500])}")


@shape
def any_row(draw: Draw) -> str:
    return f"SELECT EXISTS (SELECT {draw.join(draw.one_of([1, 2, 3]))[1]})"


@shape
def grouping(draw: Draw) -> str:
    tables, join = draw.join(draw.one_of([2, 3]))
    return (f"SELECT {draw.one_of(tables)}.{draw.one_of(['id', 'lot % 10'])}, count(*) {join} "
            "GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 10")


@shape
def grouped_table(draw: Draw) -> str:
    """From one group to one for each row."""
    table = draw.one_of(FACTS)
    group = draw.one_of(["id", "lot", "twin % 7", "lot, id"])
    return (f"SELECT count(*), sum(n), max(average) FROM (SELECT count(*) AS n, avg(twin) AS average FROM {table} "
            f"WHERE {draw.swept(table)} GROUP BY {group}) groups")


@shape
def star(draw: Draw) -> str:
    group = draw.one_of(["orders.status", "orders.day, orders.tenant", "products.code",
                         "orders.status, products.price"])
    value = draw.one_of(["sum(amount * price * (1 - orders.tenant * 0.01))", "avg(amount / (price + 1))",
                         "sum(amount * 1e30 * price)", "sum(CASE WHEN is_paid THEN amount ELSE 0 END)",
                         "count(*) FILTER (WHERE price > amount)", "min(placed)"])
    return (f"SELECT {group}, {value} FROM items JOIN orders ON orders.id = items.order_id "
            f"{draw.one_of(['JOIN', 'LEFT JOIN'])} products ON products.id = items.product "
            f"WHERE {draw.swept(draw.one_of(['orders', 'products', 'items']))} "
            f"GROUP BY {group} ORDER BY {group} LIMIT 50")


# Arrays, lists and conditions.

@shape
def array(draw: Draw) -> str:
    link = draw.link()
    return (f"SELECT count(*) FROM {link.child} WHERE {link.column} = ANY (ARRAY("
            f"SELECT {link.key} FROM {link.parent} WHERE {draw.keeping(link.parent, draw.share / 30)}))")


@shape
def in_list(draw: Draw) -> str:
    table, column, form = draw.one_of([("items", "amount", "{}"), ("items", "lot", "{}"), ("events", "twin", "{}"),
                                       ("reviews", "email", "'user{}@host0.example'")])
    values = ", ".join(form.format(draw.random.randrange(2000)) for _ in range(draw.one_of([3, 9, 12, 40, 1000])))
    return f"SELECT count(*) FROM {table} WHERE {column} {draw.one_of(['IN', 'NOT IN'])} ({values})"


@shape
def array_parameter(draw: Draw) -> Statement:
    table, column, kind, form = draw.one_of([("items", "product", "int", "{}"), ("items", "amount", "numeric", "{}"),
                                             ("events", "customer", "bigint", "{}"),
                                             ("payments", "order_id", "int", "{}"),
                                             ("reviews", "email", "text", "user{}@host0.example"),
                                             ("customers", "email", "text", "user{}@host0.example")])
    values = ",".join(form.format(20 * draw.random.randrange(2000)) for _ in range(draw.one_of([1, 5, 50, 2000])))
    return Statement(f"SELECT count(*) FROM {table} WHERE {column} {draw.one_of(['= ANY', '<> ALL'])} ($1::{kind}[]) "
                     f"AND {draw.swept(table)}", f"'{{{values}}}'", draw.one_of(["", GENERIC]))


@shape
def many_ors(draw: Draw) -> str:
    table = draw.one_of(["reviews", "visits", "payments"])
    arms = (f"twin = {draw.lots(draw.random.random())} AND id > {draw.id_in(table)}"
            for _ in range(draw.one_of([2, 10, 40])))
    return f"SELECT count(*) FROM {table} WHERE twin >= {draw.lots(draw.share)} OR {' OR '.join(arms)}"


@shape
def patterns(draw: Draw) -> str:
    table, column = draw.one_of([("documents", "body"), ("reviews", "email"), ("customers", "email")])
    choices = ["user%", "%e", "%e%", "%12@%", "_%"]
    tests = [f"{column} {draw.one_of(['LIKE', 'NOT LIKE', 'ILIKE'])} '{draw.one_of(choices)}'"
             for _ in range(draw.one_of([1, 2]))] + [draw.swept(table)]
    draw.random.shuffle(tests)
    return f"SELECT count(*) FROM {table} WHERE {draw.one_of([' AND ', ' OR ']).join(tests)}"


@shape
def one_table(draw: Draw) -> str:
    table = draw.one_of(FACTS)
    return f"SELECT count(*), max(id) FROM {table} WHERE twin >= {draw.lots(draw.share)}{draw.extra(table)}"


# Other ways to run a join.

@shape
def prepared(draw: Draw) -> Statement:
    first, second, link = draw.pair()
    condition = draw.one_of([f"{first}.lot < $1", f"{first}.lot BETWEEN 0 AND $1"])
    return Statement(f"SELECT sum({second}.twin) FROM {first} JOIN {second} ON {link} "
                     f"WHERE {condition}{draw.extra(second)}", str(draw.lots(draw.share)), GENERIC)


@shape
def prepared_key(draw: Draw) -> Statement:
    link = draw.link()
    return Statement(f"SELECT sum({link.child}.twin) FROM {link.parent} JOIN {link.child} ON {link} "
                     f"WHERE {link.parent}.id = $1{draw.extra(link.child)}", str(draw.id_in(link.parent)), GENERIC)


@shape
def parallel(draw: Draw) -> Statement:
    return Statement(totals(draw, draw.one_of([2, 3]), draw.one_of(["customers", "products", "orders"])),
                     before=PARALLEL.rstrip(";"))


@shape
def row_security(draw: Draw) -> Statement:
    link = draw.link("orders")
    first, second = draw.one_of([(link.child, link.parent), (link.parent, link.child)])
    return Statement(f"SELECT count(*), sum({second}.twin) FROM {first} JOIN {second} ON {link} "
                     f"WHERE {draw.swept(first)}{draw.extra(second)}", before="SET ROLE tenant; SET shop.tenant = 1")


@shape
def security_barrier(draw: Draw) -> str:
    return totals(draw, draw.one_of([2, 3]), "orders").replace("FROM orders", "FROM guarded_orders orders")


@shape
def insert_select(draw: Draw) -> Statement:
    tables, join = draw.join(draw.one_of([2, 3]))
    return Statement(f"INSERT INTO chosen_ids SELECT DISTINCT {tables[-1]}.lot {join}",
                     check="SELECT sum(id) FROM chosen_ids")


@shape
def delete_using(draw: Draw) -> Statement:
    target, other, link = draw.pair()
    return Statement(f"DELETE FROM {target} USING {other} WHERE {link} AND {draw.keeping(other, draw.share / 10)}",
                     check=f"SELECT sum(id) FROM {target}")
