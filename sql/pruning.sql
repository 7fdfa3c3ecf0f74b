-- Partitions that can hold no key of the other side are not read.
LOAD 'bloomfilter';
SET max_parallel_workers_per_gather = 0;
SET jit = off;
CALL use_joins('hashjoin');
CREATE FUNCTION partitions_read(plan jsonb) RETURNS text LANGUAGE sql AS $$
    SELECT coalesce(string_agg(DISTINCT substring(node ->> 'Relation Name' FROM '_(.*)'), ' '), 'none')
    FROM nodes_of(plan) node WHERE node -> 'Actual Loops' <> '0'
$$;
CREATE FUNCTION try(query text, OUT same boolean, OUT rows bigint, OUT read text, OUT skipped numeric)
LANGUAGE sql AS $$ SELECT same, rows, partitions_read(plan), sum_in(plan, 'Partitions Skipped') FROM both_ways(query, 'on') $$;

-- Each table has the days 0..99, in 100 rows each.
CREATE TABLE ranged (day int, v int) PARTITION BY RANGE (day);
CREATE TABLE listed (day text, v int) PARTITION BY LIST (day);
CREATE TABLE hashed (day int, v int) PARTITION BY HASH (day);
CREATE TABLE layered (day int, v int) PARTITION BY LIST ((v % 2));
CREATE TABLE paired (day int, v int) PARTITION BY HASH (day, v);
DO $$ BEGIN
    FOR i IN 0..8 LOOP
        EXECUTE format('CREATE TABLE ranged_%s PARTITION OF ranged FOR VALUES FROM (%s) TO (%s)', i, i * 10, i * 10 + 10);
    END LOOP;
    FOR i IN 0..3 LOOP
        EXECUTE format('CREATE TABLE listed_%s PARTITION OF listed FOR VALUES IN (%L, %L)', i, i, i + 50);
        EXECUTE format('CREATE TABLE hashed_%s PARTITION OF hashed FOR VALUES WITH (MODULUS 4, REMAINDER %1$s)', i);
        EXECUTE format('CREATE TABLE paired_%s PARTITION OF paired FOR VALUES WITH (MODULUS 4, REMAINDER %1$s)', i);
    END LOOP;
    FOR i IN 0..1 LOOP
        EXECUTE format('CREATE TABLE layered_%s (v int, day int) PARTITION BY RANGE (day);
                        ALTER TABLE layered ATTACH PARTITION layered_%1$s FOR VALUES IN (%1$s);
                        CREATE TABLE layered_%1$slow PARTITION OF layered_%1$s FOR VALUES FROM (MINVALUE) TO (50);
                        CREATE TABLE layered_%1$shigh PARTITION OF layered_%1$s FOR VALUES FROM (50) TO (MAXVALUE)', i);
    END LOOP;
END $$;
CREATE TABLE ranged_rest PARTITION OF ranged DEFAULT;
CREATE TABLE listed_rest PARTITION OF listed DEFAULT;
INSERT INTO ranged SELECT i / 100, i FROM generate_series(0, 9999) i;
INSERT INTO listed SELECT * FROM ranged;
INSERT INTO hashed SELECT * FROM ranged;
INSERT INTO layered SELECT * FROM ranged;
INSERT INTO paired SELECT * FROM ranged;
CREATE TABLE days AS SELECT i AS id, i AS day, i::int8 AS big, i::int2 AS small, i::text AS word FROM generate_series(0, 99) i;
INSERT INTO days VALUES (100, NULL, 4294967301, NULL, NULL);
ANALYZE ranged, listed, hashed, layered, paired, days;

-- Where the inner side could fail, the join asks the first partition for a row before it.
SELECT label, try.* FROM (VALUES
    ('one range', 'ranged t JOIN days d USING (day) WHERE id BETWEEN 42 AND 44'),
    ('at a bound', 'ranged t JOIN days d USING (day) WHERE id IN (39, 40)'),
    ('scattered', 'ranged t JOIN days d USING (day) WHERE id IN (5, 85)'),
    ('default', 'ranged t JOIN days d USING (day) WHERE id IN (5, 95)'),
    ('int8 key', 'ranged t JOIN days d ON t.day = d.big WHERE id IN (15, 100)'),
    ('int2 key', 'ranged t JOIN days d ON t.day = d.small WHERE id = 25'),
    ('no key', 'ranged t JOIN days d USING (day) WHERE id = 100'),
    ('second key, may fail', 'ranged t JOIN days d ON t.v = d.big * 100 AND t.day = d.day WHERE id = 35'),
    ('list', 'listed t JOIN days d ON t.day = d.word WHERE id IN (1, 53)'),
    ('list, default', 'listed t JOIN days d ON t.day = d.word WHERE id IN (2, 7)'),
    ('hash', 'hashed t JOIN days d USING (day) WHERE id = 1'),
    ('hash, int8 key', 'hashed t JOIN days d ON t.day = d.big WHERE id = 1'),
    ('lower level', 'layered t JOIN days d USING (day) WHERE id = 60'),
    ('nullable side', 'days d LEFT JOIN ranged t USING (day) WHERE id IN (5, 100)'),
    ('no: another column', 'ranged t JOIN days d ON t.v = d.day WHERE id = 55'),
    ('no: an expression', 'ranged t JOIN days d ON t.day / 10 = d.day WHERE id = 5'),
    ('no: half a hash key', 'paired t JOIN days d USING (day) WHERE id = 1'),
    ('no: preserved', 'ranged t LEFT JOIN days d ON t.day = d.day AND id = 5'),
    ('no: anti', 'ranged t WHERE NOT EXISTS (SELECT FROM days d WHERE t.day = d.day AND id = 5)'),
    ('no: limit', '(SELECT * FROM ranged ORDER BY v LIMIT 5000) t JOIN days d USING (day) WHERE id IN (5, 85)')
) cases (label, tables), try('SELECT t.* FROM ' || tables);

-- One table twice under one Append, joined by another column each time.
SELECT same, rows, skipped FROM try('SELECT * FROM (SELECT day AS k FROM ranged UNION ALL SELECT v FROM ranged) t JOIN days d ON t.k = d.day WHERE id = 55');

-- A collation of the join's own does not order the partitions.
SELECT * FROM try('SELECT t.* FROM listed t JOIN days d ON t.day = d.word COLLATE "POSIX" WHERE id = 1');

-- The join reads what the query with the range written out does, and besides
-- only the days and the catalog's list of partitions.
SELECT buffers_in(joined.plan) - buffers_in(written.stock) BETWEEN 1 AND 8 AS few_extra_buffers, buffers_in(joined.stock) > 5 * buffers_in(joined.plan) AS spared
FROM both_ways('SELECT v FROM ranged JOIN days USING (day) WHERE id BETWEEN 40 AND 49', 'on') joined,
     both_ways('SELECT v FROM ranged WHERE day BETWEEN 40 AND 49') written;

-- Each rescan has its own partitions.
SELECT * FROM try('SELECT n, (SELECT sum(v) FROM ranged JOIN days USING (day) WHERE id = n) FROM unnest(ARRAY[5, 75, 100, 15]) n');

-- Keys that stay the same still prune in a later pass, which the server's own pruning changes.
SELECT * FROM try('SELECT n, (SELECT sum(v) FROM ranged r JOIN days USING (day) WHERE id IN (5, 45, 85) AND r.day >= n)
                   FROM unnest(ARRAY[80, 0, 40]) n');

-- A cached plan prunes anew for each run, also where the server prunes at its start.
SET bloomfilter.runtime_filters = on;
SET plan_cache_mode = force_generic_plan;
PREPARE cached(int, int) AS SELECT count(*), min(v) FROM ranged r JOIN days USING (day) WHERE id = $1 AND r.day >= $2;
SELECT arguments, partitions_read(plan_of('EXECUTE cached' || arguments)) FROM unnest(ARRAY['(5, 0)', '(75, 0)', '(75, 30)']) arguments;
EXECUTE cached(5, 0);
EXECUTE cached(75, 30);
RESET plan_cache_mode;

-- Keys that are too many to list prune by their range.
CREATE TABLE crowd AS SELECT 20 + i % 20 AS day, md5(i::text) AS word FROM generate_series(1, 9000) i;
ALTER TABLE ranged ADD word text DEFAULT md5('1');
ANALYZE crowd, ranged;
SET work_mem = '64kB';
SELECT * FROM try('SELECT v FROM ranged JOIN crowd c USING (day, word) WHERE c.day % 1 = 0');
RESET work_mem;

-- A second reading prunes under a merge join's sort.
CALL use_joins('mergejoin');
SELECT same, rows, readings_in(plan) ~ 'days > Scan ranged' AS read_again, sum_in(plan, 'Partitions Skipped') AS skipped
FROM both_ways('SELECT v FROM ranged JOIN days USING (day) WHERE id IN (5, 85)');
CALL use_joins('hashjoin');

-- Workers skip them too; but not for keys that each draws for itself.
CALL use_workers(2);
SET parallel_leader_participation = off;
SELECT same, rows, partitions_read(plan), plan @? '$.**."Prunes By Runtime Filter"' AS prunes,
       plan @? '$.** ? (@."Node Type" == "Append" && @."Parallel Aware" == true)' AS parallel
FROM unnest(ARRAY['', 'TABLESAMPLE BERNOULLI (100)']) sample,
     both_ways(format('SELECT count(*) FROM ranged JOIN days %s USING (day) WHERE id IN (5, 85)', sample), 'on');

DROP TABLE ranged, listed, hashed, layered, paired, days, crowd;
DROP FUNCTION try, partitions_read;
