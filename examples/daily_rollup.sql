-- One filter a day, rolled up with | and compared with &.

CREATE TEMP TABLE visits AS
SELECT date '2025-03-03' + day AS day, 2000 * day + visitor AS visitor
FROM generate_series(0, 6) day, generate_series(1, 10000) visitor;

-- All get the capacity of a whole week, so that they merge into one table.
CREATE TEMP TABLE daily AS
SELECT day, bloom_agg(visitor, 0.01, 25000) AS f FROM visits GROUP BY day;

SELECT round(bloom_cardinality(bloom_union_agg(f)), -3) AS visitors_in_the_week FROM daily;

-- Who on Friday had come on both Monday and Tuesday?
SELECT round(count(*), -2) AS regulars
FROM visits
WHERE day = '2025-03-07'
  AND visitor <@ ((SELECT f FROM daily WHERE day = '2025-03-03') &
                  (SELECT f FROM daily WHERE day = '2025-03-04'));
