-- Filters that need format 3.  filters.txt has them as 1.2.0 wrote them, in the
-- text form.  Neither file may ever change.

CREATE FUNCTION growing(low int, high int, fpr float8) RETURNS bloom LANGUAGE sql AS $$
    SELECT bloom_agg(i, bloom_empty(fpr, kind => 'cuckoo')) FROM generate_series(low, high) i
$$;

-- Each holds the keys from 1 to "keys".
CREATE TABLE format3 (name, keys, f) AS VALUES
    ('empty', 0, bloom_empty(kind => 'cuckoo')),
    ('one key', 1, growing(1, 1, 0.01)),
    ('one level', 300, growing(1, 300, 0.01)),
    ('tightest', 40, growing(1, 40, 1e-9)),
    ('copies', 40, bloom_add_all(growing(1, 40, 0.5), array_fill(7, ARRAY[20]))),
    ('two levels', 40, bloom_remove_all(bloom_add_all(growing(21, 70000, 0.5), ARRAY(SELECT generate_series(1, 20))),
                                        ARRAY(SELECT generate_series(41, 70000)))),
    ('two rates', 40, growing(1, 20, 0.1) | growing(21, 40, 0.001)),
    ('compound', 40, (growing(1, 30, 0.01) & growing(-30, 30, 0.1)) | (SELECT bloom_agg(i) FROM generate_series(31, 40) i));
