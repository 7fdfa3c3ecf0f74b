# shellcheck shell=bash
# Running Perl tests that start servers of their own.  Needs sandbox.sh.
#
# They use PostgreSQL's TAP modules, which a server built without
# --enable-tap-tests lacks.  TAP_MODULES then names their directory, which is
# src/test/perl in PostgreSQL's source.

# The scripts go on to work from the sandbox, where a relative path would fail.
if [[ -n ${TAP_MODULES:-} && $TAP_MODULES != /* ]]; then TAP_MODULES=$PWD/$TAP_MODULES; fi

# run_tap FILE...: prints TAP.  The logs stay in $sandbox/tap until the next call.
# shellcheck disable=SC2154 # sandbox.sh sets $sandbox and $python
run_tap() {
	local tests modules tap=$sandbox/tap
	tests=$(dirname "$("$PG_CONFIG" --pgxs)")/../test
	modules=${TAP_MODULES:-$tests/perl}
	if [[ ! -r $modules/PostgreSQL/Test/Cluster.pm ]]; then
		say "There are no TAP modules in $modules.  Set TAP_MODULES to src/test/perl in PostgreSQL's source."
		return 1
	fi
	rm -rf "$tap"
	as_owner mkdir "$tap"
	as_owner env -u PGHOST -u PGUSER -u PGDATABASE PG_REGRESS="$tests/regress/pg_regress" \
		TESTDIR="$tap" TESTDATADIR="$tap" TESTLOGDIR="$tap/log" TMPDIR="$tap" \
		PYTHON="$python" PARQUET_FILES="$sandbox/parquet" \
		prove --verbose --jobs 2 -I "$modules" -I test/lib "$@" && return
	# A test that dies says why only in its log.
	grep -h -A 5 -E '^(error running SQL|.* at test/.* line [0-9]+\.$)' -r --include="regress_log_*" "$tap" | cut -c 1-500
	return 1
}
