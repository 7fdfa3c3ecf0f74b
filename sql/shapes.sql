-- Shapes, and bloom_info() as a sizing calculator.

SELECT * FROM bloom_info(bloom_empty());
SELECT info.kind, capacity, round(bits / 1e7, 2) AS bits_a_key, hashes
FROM kinds, bloom_info(bloom_empty(1 / 256.0, 10000000, kind)) info;

-- The default kind depends on the rate.
SELECT fpr, (bloom_info(bloom_empty(fpr))).kind FROM unnest(ARRAY[0.5, 1e-4, 9e-5, 1e-9]) fpr;
SELECT (bloom_info(bloom_empty(kind => 'Classic'))).kind;

-- A size is rounded up to what the kind can lay out.
SELECT info.kind, capacity, target_fpr, bits, hashes, found(filter_of(1, 50, f), 1, 50)
FROM (SELECT bloom_of_size(1001, kind => kind) f FROM kinds WHERE NOT built_once) sized, bloom_info(f) info;
SELECT bits, hashes, fpr FROM bloom_info(filter_of(1, 9, bloom_of_size(1, 1)));

-- An empty filter is only a header, however large its table.
SELECT length(f::bytea), (bloom_info(f)).bits FROM bloom_of_size(4294967296) f;

SELECT call, error_of('SELECT bloom_' || call) FROM unnest(ARRAY[
    'empty(0)', 'empty(0.51)', 'empty(9e-10)', $$empty('NaN')$$, 'empty(NULL)',
    'empty(0.01, 0)', 'empty(0.01, -1)', 'empty(0.01, 500000000)', 'empty(0.5, 9223372036854775807)',
    $$empty(kind => 'dleft')$$, 'of_size(0)', 'of_size(NULL)', 'of_size(4294967297)',
    'of_size(100, 0)', 'of_size(100, 65)', $$of_size(100, 4, 'blocked')$$, $$of_size(100, NULL, 'xor')$$]) call;
SELECT bloom_empty(kind => 'quotient');
