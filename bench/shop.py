"""The tables of shop.sql, and random conditions and joins on them."""

import random
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

from timing import Bench, Session

T = TypeVar("T")

LOTS = 100_000
FIXED_ROWS = {"regions": 200, "days": 720}
SCALED_ROWS = {"customers": 100_000, "products": 20_000, "documents": 20_000, "orders": 300_000, "items": 1_000_000,
               "shipments": 400_000, "reviews": 100_000, "events": 400_000, "payments": 200_000, "visits": 200_000}
FEWEST_ROWS = 20

# Conditions that only some tables can have.
SPECIAL = {
    "customers": ["{}.email LIKE '%@host7.example'", "{}.email ILIKE 'USER1%'", "{}.region = 1", "{}.region = 150",
                  "{}.email LIKE 'user2%'", "{}.email NOT LIKE '%99%'"],
    "products": ["{}.price < 20", "{}.price BETWEEN 100 AND 600"],
    "documents": ["{}.body LIKE '%abc%'", "{}.body NOT LIKE '%urgent%'", "length({}.body) > 100"],
    "days": ["{}.weekday = 3"],
    "orders": ["{}.status = 'open'", "{}.tenant = 1", "{}.day BETWEEN 300 AND 306", "{}.customer = 1",
               "{}.is_paid", "NOT {}.is_paid",
               "{}.placed > now() - interval '30 days'", "{}.placed < current_date - 7"],
    "items": ["{}.amount < 5", "{}.amount >= 10", "{}.product = 1"],
    "shipments": ["{}.tenant = 1"],
    "events": ["{}.day > 690", "{}.day BETWEEN 100 AND 400"],
    "visits": ["{}.campaign = 1000", "{}.campaign = 7"],
}


@dataclass(frozen=True)
class Link:
    """A foreign key."""
    child: str
    column: str
    parent: str
    key: str = "id"
    also: str = ""

    def __str__(self) -> str:
        rest = f" AND {self.child}.{self.also} = {self.parent}.{self.also}" if self.also else ""
        return f"{self.child}.{self.column} = {self.parent}.{self.key}{rest}"


LINKS = [
    Link("customers", "region", "regions"), Link("documents", "product", "products"),
    Link("orders", "customer", "customers"), Link("orders", "day", "days"),
    Link("items", "order_id", "orders"), Link("items", "product", "products"),
    Link("shipments", "order_id", "orders", also="tenant"), Link("payments", "order_id", "orders"),
    Link("reviews", "customer", "customers"), Link("reviews", "email", "customers", "email"),
    Link("reviews", "code", "products", "code"), Link("reviews", "document", "documents"),
    Link("events", "customer", "customers"), Link("events", "day", "days"),
    Link("visits", "customer", "customers"), Link("visits", "document", "documents"),
]


def sizes(bench: Bench) -> dict[str, int]:
    return FIXED_ROWS | {name: max(bench.scaled(rows), FEWEST_ROWS) for name, rows in SCALED_ROWS.items()}


def connect(bench: Bench) -> Session:
    return Session(bench).own_database("shop.sql", **sizes(bench))


class Draw:
    """The random choices of one query.  Its share is swept from query to query of a shape."""

    def __init__(self, seed: str, rows: dict[str, int]) -> None:
        self.random = random.Random(seed)
        self.share = 1.0
        self.rows = rows

    def one_of(self, choices: Sequence[T]) -> T:
        return self.random.choice(choices)

    def id_in(self, table: str) -> int:
        return self.random.randint(1, self.rows[table])

    def lots(self, share: float) -> int:
        return max(round(share * LOTS), 1)

    def keeping(self, table: str, share: float) -> str:
        """A condition that about this share of the rows pass, which the planner may or may not know."""
        rows, lots = max(round(share * self.rows[table]), 1), self.lots(max(share, 1 / self.rows[table]))
        first = self.random.randint(1, self.rows[table] - rows + 1)
        return self.one_of([
            f"{table}.id BETWEEN {first} AND {first + rows - 1}",
            f"{table}.lot < {lots}",
            f"{table}.lot < {lots}",
            f"{table}.lot < {lots} AND {table}.twin < {lots}",  # the planner expects the square of the share
            f"{table}.lot / {lots} = 0",  # it expects 0.5%
            f"{table}.lot < {(LOTS + lots) // 2} AND {table}.twin >= {(LOTS - lots + 1) // 2}",  # 25% or more
        ])

    def swept(self, table: str) -> str:
        return self.keeping(table, self.share)

    def extra(self, table: str) -> str:
        """Half of the time, a further condition to follow another."""
        if self.random.random() < 0.5:
            return ""
        if table in SPECIAL and self.random.random() < 0.6:
            return f" AND {self.one_of(SPECIAL[table]).format(table)}"
        return f" AND {self.keeping(table, self.one_of([0.01, 0.1, 0.5, 0.95]))}"

    def link(self, *tables: str) -> Link:
        """Any foreign key, or one that involves one of these tables."""
        return self.one_of([link for link in LINKS if not tables or {link.child, link.parent} & {*tables}])

    def pair(self, *tables: str) -> tuple[str, str, Link]:
        """The two tables of a link, in either order."""
        link = self.link(*tables)
        return self.one_of([(link.child, link.parent, link), (link.parent, link.child, link)])

    def join(self, count: int, start: str = "", kinds: Sequence[str] = ("JOIN",)) -> tuple[list[str], str]:
        """Linked tables, and their FROM and WHERE.  The first table has the swept condition."""
        tables = [start or self.one_of(list(self.rows))]
        text = f"FROM {tables[0]}"
        parents: set[str] = set()
        while len(tables) < count:
            links = [link for link in LINKS if (link.child in tables) != (link.parent in tables)]
            # Two children of one parent multiply each other's rows, so that is the last resort.
            link = self.one_of([link for link in links if link.parent not in parents] or links)
            parents.add(link.parent)
            tables.append(link.parent if link.child in tables else link.child)
            text += f" {self.one_of(kinds)} {tables[-1]} ON {link}{self.extra(tables[-1])}"
        return tables, f"{text} WHERE {self.swept(tables[0])}"
