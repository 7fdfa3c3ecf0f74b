-- A join's few keys go to a BRIN index of a Bloom operator class, one by one.
LOAD 'bloomfilter';
SET max_parallel_workers_per_gather = 0;
SET jit = off;
CALL use_joins('hashjoin');
CREATE TABLE history AS
SELECT k::int8 AS wide, k AS narrow, 'k' || k AS word, k::numeric AS number FROM generate_series(0, 59999) i, hashint4(i / 5) k;
SELECT format('CREATE INDEX by_%s ON history USING brin (%1$s %s_bloom_ops) WITH (pages_per_range = 16)', name, type)
FROM (VALUES ('wide', 'int8'), ('narrow', 'int4'), ('word', 'text'), ('number', 'numeric')) indexes (name, type) \gexec
CREATE TABLE items AS
SELECT i, k AS narrow, k + (i = 2)::int * 4294967296 AS wide, 'k' || k AS word, round(k, 2) AS number FROM generate_series(1, 1000) i, hashint4(i * 11) k;
ANALYZE history, items;

-- Integers of either width, and equal numbers that differ in their bytes.  Many keys are not worth asking for.
SELECT own, other, most, same, rows, values_in(plan, 'Pages Found By Index') AS index, buffers_in(plan) * 2 < buffers_in(stock) AS reads_half
FROM (VALUES ('wide', 'wide', 3), ('wide', 'narrow', 3), ('narrow', 'wide', 3), ('word', 'word', 3), ('number', 'number', 3),
             ('wide', 'wide', 200)) cases (own, other, most),
     both_ways(format('SELECT i FROM history h JOIN items ON h.%s = items.%s WHERE i <= %s', own, other, most), 'on');

DROP TABLE history, items;
