-- Skipping partitions by stored filters, where the key that is looked for is
-- not the one that the table is partitioned by.
--
-- Each statement stores a filter of its own for the months that it wrote to.  So
-- an empty month needs no filter, and writers never wait for each other.
-- trigger.sql says what triggers do not see; after any of that, rebuild.

CREATE TABLE orders (month int NOT NULL, reference text) PARTITION BY LIST (month);
SELECT format('CREATE TABLE orders_%s PARTITION OF orders FOR VALUES IN (%1$s)', month)
FROM generate_series(1, 12) month \gexec
INSERT INTO orders SELECT 1 + i % 11, md5(i::text) FROM generate_series(1, 60000) i;

CREATE TABLE order_filters (month int NOT NULL, f bloom NOT NULL);

-- Runs as its owner, so writers need no rights on the filters' table.
CREATE FUNCTION track_orders() RETURNS trigger LANGUAGE plpgsql
SECURITY DEFINER SET search_path = public, pg_temp AS $$
BEGIN
    INSERT INTO order_filters SELECT month, bloom_agg(reference, 0.001) FROM new_rows GROUP BY month;
    RETURN NULL;
END $$;
REVOKE EXECUTE ON FUNCTION track_orders FROM PUBLIC;

-- A statement fires only the triggers of the table that it names, so the partitions
-- get them too.  Run this again when you add a partition.
SELECT format('CREATE OR REPLACE TRIGGER track_%s AFTER %1$s ON %s REFERENCING NEW TABLE AS new_rows
               FOR EACH STATEMENT EXECUTE FUNCTION track_orders()', event, relid)
FROM pg_partition_tree('orders'), unnest(ARRAY['insert', 'update']) event \gexec

-- Leaves one filter a month.  Call it now and then, since the filters' rates add up.
-- As one statement it has one snapshot, so it deletes only filters whose rows it reads.
CREATE PROCEDURE rebuild_order_filters() LANGUAGE sql SET row_security = off AS $$
    WITH outdated AS (DELETE FROM order_filters)
    INSERT INTO order_filters SELECT month, bloom_agg(reference, 0.001) FROM orders GROUP BY month
$$;
CALL rebuild_order_filters();

-- The lateral subquery runs only for the months whose filter passes, and
-- reads only that partition.
CREATE FUNCTION find_orders(wanted text) RETURNS SETOF orders LANGUAGE sql STABLE AS $$
    SELECT found.*
    FROM (SELECT DISTINCT month FROM order_filters WHERE f @> wanted) candidates,
         LATERAL (SELECT * FROM orders
                  WHERE month = candidates.month AND reference = wanted OFFSET 0) found
$$;

SELECT * FROM find_orders(md5('100'));
