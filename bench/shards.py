"""Joins to tables on other servers, through postgres_fdw."""

import os
from collections.abc import Iterator
from pathlib import Path

from forms import describe
from prefilter import KEYS, RUNTIME, SPEEDUP, main_query, workload
from runtime import OFF_ON, off_and_on
from timing import Bench, Plan, Query, Row, Session, nodes, speedup, table


def host_of(shard: int) -> Path:
    return Path(os.environ["PGHOST"]).with_name(f"shard{shard}")


def create_server(coordinator: Session, name: str, shard: int, options: str = "") -> None:
    coordinator.run(f"""
        CREATE EXTENSION IF NOT EXISTS postgres_fdw;
        CREATE SERVER {name} FOREIGN DATA WRAPPER postgres_fdw
            OPTIONS (host '{host_of(shard)}', dbname 'postgres' {options});
        CREATE USER MAPPING FOR CURRENT_USER SERVER {name}""")


def fill(coordinator: Session, parent: str, i: int) -> None:
    shard = Session(coordinator.bench, f"host={host_of(i)}")
    if shard.has_table("pages"):
        return
    shard.run("CREATE UNLOGGED TABLE pages (user_id int NOT NULL, user_name text NOT NULL, url text NOT NULL)")
    own = f"SELECT * FROM pages WHERE satisfies_hash_partition('{parent}'::regclass, 2, {i}, url)"
    with (coordinator.connection.cursor().copy(f"COPY ({own}) TO STDOUT") as source,
          shard.connection.cursor().copy("COPY pages FROM STDIN") as target):
        for data in source:
            target.write(data)
    shard.run("VACUUM (FREEZE, ANALYZE) pages")
    shard.prewarm()


def distribute(coordinator: Session, parent: str, options: str = "") -> None:
    """Make a table of the pages on the shards.  The options are those of its servers."""
    if coordinator.has_table(parent):
        return
    coordinator.run(f"CREATE TABLE {parent} (LIKE pages) PARTITION BY HASH (url)")
    for i in range(2):
        fill(coordinator, parent, i)
        create_server(coordinator, f"{parent}{i}", i, f", extensions 'bloomfilter' {options}")
        coordinator.run(f"""
            CREATE FOREIGN TABLE {parent}{i} PARTITION OF {parent} FOR VALUES WITH (MODULUS 2, REMAINDER {i})
                SERVER {parent}{i} OPTIONS (table_name 'pages')""")
    coordinator.run(f"ANALYZE {parent}")


def rows_fetched(plan: Plan) -> float:
    return float(sum(node["Actual Rows"] * node["Actual Loops"]
                     for node in nodes(plan) if node["Node Type"] == "Foreign Scan"))


def with_keys_sent(session: Session, label: str, query: Query) -> Row:
    plan = session.plan(query.under(RUNTIME))
    return [*speedup(label, *off_and_on(session, query)), describe(plan), f"{rows_fetched(plan):,.0f}"]


def shards(bench: Bench) -> None:
    session = workload(bench)
    distribute(session, "remote", ", fetch_size '10000'")

    def rows() -> Iterator[Row]:
        for label, ages in (("ages 18..25", "18 AND 25"), ("age 18", "18 AND 18")):
            for key in KEYS:
                queries = [main_query(key, filtered, ages, "remote") for filtered in (False, True)]
                plan = session.plan(queries[1])
                sent = rows_fetched(plan)
                matches = next(node["Actual Rows"] for node in nodes(plan) if "Join Type" in node)
                yield [*speedup(f"{label}, {key}", *session.times(*queries)), f"{sent:,.0f}",
                       f"{(sent - matches) / (bench.scaled(10_000_000) - matches):.2%}"]

    table("Pages on two shards", [*SPEEDUP, "rows sent", "of those without a match"], rows())


def sending(bench: Bench) -> None:
    session = workload(bench)
    distribute(session, "sharded")
    cases = (("18 AND 25", "integer"), ("18 AND 18", "integer"), ("18 AND 25", "text"))
    table("Pages on two shards, with no probe written and the default `fetch_size`", [*OFF_ON, "rows fetched"], (
        with_keys_sent(session, f"ages {ages.replace(' AND ', '..')}, {key}", main_query(key, False, ages, "sharded"))
        for ages, key in cases))


def foreign(bench: Bench) -> None:
    session = Session(bench)
    if not session.has_table("near"):
        rows = bench.scaled(1_000_000)
        shard = Session(bench, f"host={host_of(0)}")
        shard.run(f"""CREATE UNLOGGED TABLE far AS SELECT i AS id, md5(i::text) FROM generate_series(1, {rows}) i;
                      ALTER TABLE far ADD PRIMARY KEY (id)""")
        shard.run("VACUUM (FREEZE, ANALYZE) far")
        create_server(session, "plain", 0)
        session.run(f"""
            CREATE FOREIGN TABLE far (id int, md5 text) SERVER plain;
            CREATE UNLOGGED TABLE near AS SELECT i * {max(rows // 200, 1)} AS id FROM generate_series(1, 200) i;
            ANALYZE far, near""")
    table("An indexed foreign table, with default options", [*OFF_ON, "rows fetched"],
          [with_keys_sent(session, "200 local keys", Query("SELECT count(*), max(md5) FROM far JOIN near USING (id)"))])
