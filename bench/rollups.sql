CREATE UNLOGGED TABLE visits AS
SELECT date '2025-01-01' + day AS day, segment, (hashint4((day * 5 + segment) * 100000 + n) & 2147483647) % :capacity AS visitor
FROM generate_series(0, 179) day, generate_series(1, 5) segment, generate_series(1, :visitors) n;

CREATE INDEX ON visits (day);

CREATE UNLOGGED TABLE daily_visitors AS
SELECT day, segment, bloom_agg(visitor, 0.01, :capacity) AS visitors FROM visits GROUP BY day, segment;

VACUUM (FREEZE, ANALYZE) visits, daily_visitors
