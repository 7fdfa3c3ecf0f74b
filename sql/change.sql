-- Adding and removing keys.

SELECT kind, found(f, 1, 101), (bloom_info(f)).parts
FROM kinds,
     bloom_add(bloom_add_all(bloom_empty(0.01, 200, kind), ARRAY(SELECT generate_series(1, 100))), 101) f;

-- Adding to a fixed filter is building it.
SELECT bloom_add_all(bloom_empty(0.01, 9), '{{1,NULL},{2,3}}'::int[]) = filter_of(1, 3, bloom_empty(0.01, 9));

-- NULL keys change nothing; a NULL filter stays NULL.
SELECT bloom_add(f, NULL::int) = f, bloom_add_all(f, NULL::int[]) = f, bloom_add_all(f, '{NULL}'::int[]) = f,
       bloom_remove(f, NULL::int) = f, bloom_remove_all(f, '{}'::int[]) = f, bloom_add(NULL, 1) IS NULL
FROM bloom_empty(0.01, 9, 'counting') f;

-- An elastic filter grows, and stays under twice its target.
CREATE FUNCTION add_each(f bloom, low int, high int) RETURNS bloom LANGUAGE plpgsql AS $$
BEGIN
    FOR i IN low .. high LOOP
        f := bloom_add(f, i);
    END LOOP;
    RETURN f;
END $$;
SELECT found(f, 1, 20000), found(f, 100001, 200000) < 2000 AS rate, parts BETWEEN 5 AND 10 AS parts,
       cardinality BETWEEN 20000 AND 20600 AS cardinality, kind, capacity, target_fpr
FROM add_each(bloom_empty(), 1, 20000) f, bloom_info(f);
SELECT bloom_add(f, 5) = f AS known_key_changes_nothing FROM filter_of(1, 10) f;

-- A fixed one only fills.
SELECT found(f, 1, 1000), bits, parts, fpr > 0.5 AS overloaded
FROM add_each(bloom_empty(0.01, 100), 1, 1000) f, bloom_info(f);

-- Every add counts.
SELECT kind, twice @> 1 AS twice, once @> 1 AS once, bloom_remove(once, 1) @> 1 AS never,
       bloom_remove(once, 1) @> 2 AS other, bloom_remove(once, 99) = once AS absent,
       bloom_remove(shape, 1) = shape AS empty
FROM kinds, bloom_empty(0.0001, 100, CASE WHEN removes THEN kind END) shape,
     bloom_add_all(shape, ARRAY[1, 1, 2]) twice,
     LATERAL (SELECT bloom_remove(twice, 1) once WHERE removes) removed;

-- A union of one shape stays removable.
SELECT kind, found(f, 51, 200) AS kept, found(f, 1, 50) AS removed
FROM (SELECT kind, bloom_empty(1e-6, 300, kind) shape FROM kinds WHERE removes) shapes,
     bloom_remove_all(filter_of(1, 100, shape) | filter_of(51, 200, shape),
                      ARRAY(SELECT generate_series(1, 100))) f;

-- A full counter stays full.
SELECT kind, bloom_remove_all(bloom_add_all(bloom_empty(0.01, 100, kind), array_fill(7, ARRAY[40])),
                              array_fill(7, ARRAY[39])) @> 7 AS found
FROM unnest(ARRAY['counting', 'dleft']) kind;

SELECT bloom_remove(filter_of(1, 9), 1);
SELECT bloom_remove(filter_of(1, 9, bloom_empty(0.01, 10, 'dleft')) | filter_of(1, 9, bloom_empty(0.01, 99, 'dleft')), 1);
SELECT bloom_remove(filter_of(1, 9, bloom_empty(0.01, 10, 'dleft')), 'a'::text);
SELECT bloom_add_all(bloom_empty(0.01, 100, 'cuckoo'), array_fill(7, ARRAY[9]));
SELECT error_of(format('SELECT filter_of(1, 1000, bloom_empty(0.001, 100, %L))', kind))
FROM unnest(ARRAY['cuckoo', 'dleft']) kind;

-- Kinds built once take duplicates, and any number of keys.
SELECT kind, bool_and(found(f, 1, n) = n AND bloom_cardinality(f) = n)
FROM kinds, generate_series(0, 70) n,
     LATERAL (SELECT bloom_agg(i, bloom_empty(1e-9, kind => kind)) f
              FROM generate_series(1, n) i, generate_series(1, 3) WHERE built_once) built
WHERE built_once GROUP BY kind ORDER BY kind;

DROP FUNCTION add_each;
