-- :sales rows in the order of their 2,000 days, and a calendar.

CREATE UNLOGGED TABLE dates AS
SELECT date '2020-01-01' + i AS day, i / 7 AS week, i % 7 AS weekday FROM generate_series(0, 1999) i;
CREATE UNLOGGED TABLE sales AS
SELECT date '2020-01-01' + (i * 2000::bigint / :sales)::int AS day, i % 100 AS amount
FROM (SELECT generate_series(0, :sales - 1) AS i) numbers;
CREATE INDEX ON sales USING brin (day);

VACUUM (FREEZE, ANALYZE) dates, sales;
