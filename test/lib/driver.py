"""Use filters through psycopg, as an application would.  See t/clients.pl."""

import datetime
import decimal
import sys
import uuid

import psycopg

KEYS = [5, 2**40, decimal.Decimal("1.50"), 0.25, "café", b"\0\xff", uuid.uuid4(),
        datetime.date(2020, 2, 29), datetime.datetime(2020, 1, 1, 12), True]

with psycopg.connect(sys.argv[1]) as connection:
    def value_of(query, *parameters, binary=False):
        return connection.execute(query, parameters, binary=binary).fetchone()[0]

    for key in KEYS:
        as_text = value_of("SELECT bloom_agg(%s)", key)
        as_bytes = value_of("SELECT bloom_agg(%s)", key, binary=True)
        # Often enough for the driver to prepare the statements.
        for _ in range(7):
            assert value_of("SELECT bloom_contains(%s, %s)", as_text, key)
            assert value_of("SELECT %s <@ %s::bloom", key, as_text)
            assert value_of("SELECT %s::bloom @> %s", as_bytes, key)

    connection.execute("CREATE TEMP TABLE stored (f bloom)")
    words = value_of("SELECT bloom_add_all(bloom_empty(1e-6), %s::text[])", ["a", "b"], binary=True)
    connection.execute("INSERT INTO stored VALUES (%s)", [words])
    assert [value_of("SELECT f @> %s FROM stored", key) for key in "abc"] == [True, True, False]

print("done")
