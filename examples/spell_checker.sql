-- A spell checker at one byte a word.  Needs a word list (Debian: wamerican).

CREATE TEMP TABLE words (word text);
\copy words FROM '/usr/share/dict/words'

CREATE TEMP TABLE dictionary AS
SELECT bloom_agg(word, bloom_of_size(8 * (SELECT count(*) FROM words), hashes => 6)) AS f
FROM words;

SELECT word AS misspelled
FROM dictionary, string_to_table('teh quick brown fox jumsp over the lazy dog', ' ') word
WHERE NOT f @> word;

-- Of the typos that swap a word's second and third letters, how many are caught?
SELECT round(100 * avg((NOT f @> typo)::int)) AS percent_caught
FROM dictionary,
     (SELECT regexp_replace(word, '^(.)(.)(.)', '\1\3\2') FROM words
      EXCEPT TABLE words) typos (typo);
