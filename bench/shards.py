"""The main query with pages on two other servers, through postgres_fdw."""

import os
from collections.abc import Iterator
from pathlib import Path

from prefilter import KEYS, SPEEDUP, main_query, workload
from timing import Bench, Row, Session, nodes, speedup, table


def distribute(coordinator: Session) -> None:
    coordinator.run("CREATE EXTENSION postgres_fdw; CREATE TABLE remote (LIKE pages) PARTITION BY HASH (url)")
    for i in range(2):
        host = Path(os.environ["PGHOST"]).with_name(f"shard{i}")
        shard = Session(coordinator.bench, f"host={host}")
        shard.run("CREATE UNLOGGED TABLE pages (user_id int NOT NULL, user_name text NOT NULL, url text NOT NULL)")
        own = f"SELECT * FROM pages WHERE satisfies_hash_partition('remote'::regclass, 2, {i}, url)"
        with (coordinator.connection.cursor().copy(f"COPY ({own}) TO STDOUT") as source,
              shard.connection.cursor().copy("COPY pages FROM STDIN") as target):
            for data in source:
                target.write(data)
        shard.run("VACUUM (FREEZE, ANALYZE) pages")
        shard.prewarm()
        coordinator.run(f"""
            CREATE SERVER shard{i} FOREIGN DATA WRAPPER postgres_fdw
                OPTIONS (host '{host}', dbname 'postgres', extensions 'bloomfilter', fetch_size '10000');
            CREATE USER MAPPING FOR CURRENT_USER SERVER shard{i};
            CREATE FOREIGN TABLE remote{i} PARTITION OF remote FOR VALUES WITH (MODULUS 2, REMAINDER {i})
                SERVER shard{i} OPTIONS (table_name 'pages')""")
    coordinator.run("ANALYZE remote")


def shards(bench: Bench) -> None:
    session = workload(bench)
    distribute(session)

    def rows() -> Iterator[Row]:
        for label, ages in (("ages 18..25", "18 AND 25"), ("age 18", "18 AND 18")):
            for key in KEYS:
                queries = [main_query(key, filtered, ages, "remote") for filtered in (False, True)]
                plan = list(nodes(session.plan(queries[1])))
                sent = sum(node["Actual Rows"] for node in plan if node["Node Type"] == "Foreign Scan")
                matches = next(node["Actual Rows"] for node in plan if "Join Type" in node)
                yield [*speedup(f"{label}, {key}", *session.times(*queries)), f"{sent:,.0f}",
                       f"{(sent - matches) / (bench.scaled(10_000_000) - matches):.2%}"]

    table("Pages on two shards", [*SPEEDUP, "rows sent", "of those without a match"], rows())
