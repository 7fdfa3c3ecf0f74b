-- Banned passwords, without keeping the list.  The list never changes, so it
-- gets the smallest kind.  One good password in a million is refused too.

-- Whatever is done to a key before a probe must be done before the build too:
-- here both go through lower().
CREATE TEMP TABLE banned AS
SELECT bloom_agg(lower(word || year), bloom_empty(fpr => 1e-6, kind => 'fuse')) AS f
FROM unnest(ARRAY['password', 'summer', 'winter', 'QWERTY', 'Dragon']) word,
     generate_series(0, 9999) year;

SELECT password, f @> lower(password) AS banned
FROM banned, unnest(ARRAY['Summer2024', 'plum-kettle-orbit-9']) password;

SELECT round(bits::numeric / cardinality) AS bits_a_password FROM banned, bloom_info(f);
