# shellcheck shell=bash
# A private PostgreSQL with the extension in it, removed when the script ends.
#
# The server finds its libraries and extensions relative to its own binary.  So
# a copy of that binary, among links to the rest, has an extension directory of
# its own, and nothing is installed into the system.

project=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
# shellcheck source=scripts/lib/packages.sh
source "$project/scripts/lib/packages.sh"

# PostgreSQL refuses to run as root.
as_owner() {
	if ((EUID == 0)); then
		setpriv --reuid=nobody --regid="$(id -g nobody)" --clear-groups env HOME="$sandbox" USER=nobody LOGNAME=nobody "$@"
	else
		"$@"
	fi
}

# quietly COMMAND...: shows its output only if it fails.
quietly() {
	"$@" >"$sandbox/last.log" 2>&1 && return
	cat "$sandbox/last.log" >&2
	return 1
}

sandbox_remove() {
	local file
	trap '' INT TERM HUP
	cd /
	while IFS= read -r -d '' file; do
		as_owner "$sandbox_bin/pg_ctl" stop --mode=immediate --pgdata="${file%/*}" &>/dev/null || true
	done < <(find "$sandbox" -name postmaster.pid -print0)
	rm -rf "$sandbox"
}

link_postgres() {
	local option directory bindir
	bindir=$("$PG_CONFIG" --bindir)
	mkdir -p "$sandbox_bin"
	cp "$bindir"/{postgres,initdb,pg_ctl} "$sandbox_bin"
	for option in --bindir --sharedir --pkglibdir; do
		directory=$("$PG_CONFIG" "$option")
		mkdir -p "$sandbox/root$directory"
		# Some versions of cp count a file that they keep as a failure.
		cp -Rsn "$directory/." "$sandbox/root$directory" 2>/dev/null || true
	done
}

# An empty sandbox, with no extension yet.
sandbox_create() {
	unset "${!PG@}" 2>/dev/null || true
	export PG_CONFIG=$1
	sandbox=$(mktemp -d "${TMPDIR:-/tmp}/bloomfilter.XXXXXX")
	sandbox_bin=$sandbox/root$("$PG_CONFIG" --bindir)
	trap sandbox_remove EXIT
	trap 'exit 130' INT
	trap 'exit 143' TERM HUP
	export PATH=$sandbox_bin:$PATH
}

sandbox_open() {
	link_postgres
	if ((EUID == 0)); then chown -Rh nobody "$sandbox"; fi
}

# Build a copy of the project, install it in a new sandbox, and work from it.
sandbox_build() {
	sandbox_create "$PG_CONFIG"
	say "Building for $("$PG_CONFIG" --version)..."
	mkdir "$sandbox/project"
	tar -C "$project" --exclude=.git --exclude='*.o' --exclude='*.so' --exclude=./build -cf - . | tar -C "$sandbox/project" -xf -
	cd "$sandbox/project" || exit
	quietly make -j"$(getconf _NPROCESSORS_ONLN)" install DESTDIR="$sandbox/root"
	sandbox_open
}

# server_start NAME [SETTING...]: makes it the server that clients connect to.
server_start() {
	local data=$sandbox/$1
	quietly as_owner initdb --pgdata="$data" --username=postgres --auth=trust --encoding=UTF8 --no-locale --no-sync
	printf '%s\n' "listen_addresses = ''" "unix_socket_directories = '$data'" "fsync = off" "${@:2}" >>"$data/postgresql.conf"
	as_owner pg_ctl start --pgdata="$data" --log="$data/server.log" >/dev/null ||
		die "the server did not start: $(cat "$data/server.log")"
	export PGHOST=$data PGUSER=postgres PGDATABASE=postgres
}
