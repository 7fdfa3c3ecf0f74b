-- Users and pages again, with other keys.  Needs workload.sql.

CREATE UNLOGGED TABLE uuid_users AS SELECT md5(name)::uuid AS id, age FROM users;
CREATE UNLOGGED TABLE uuid_pages AS SELECT md5(user_name)::uuid AS user_id, url FROM pages;

-- Keys from all over bigint's range.  Two users of the same age share each.
CREATE FUNCTION sparse_key(id int) RETURNS bigint
LANGUAGE sql IMMUTABLE AS 'SELECT hashint8extended(id / 140 * 70 + id % 70, 3)';
CREATE UNLOGGED TABLE sparse_users AS SELECT sparse_key(id) AS id, age FROM users;
CREATE UNLOGGED TABLE sparse_pages AS SELECT sparse_key(user_id) AS user_id, url FROM pages;

VACUUM (FREEZE, ANALYZE) uuid_users, uuid_pages, sparse_users, sparse_pages;
