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

# Whether a copy of PostgreSQL's programs looks for its files beside itself.
is_relocatable() {
	local copy=$sandbox_bin/moved_pg_config
	cp "$("$PG_CONFIG" --bindir)/pg_config" "$copy"
	[[ $("$copy" --sharedir) != "$("$PG_CONFIG" --sharedir)" ]]
}

# redirect_server DIRECTORY: makes our copy of the server use the sandbox's.
#
# Conda's builds are not relocatable.  Its installer writes the paths into the
# binary, where it has left room for longer ones, so we can do the same.
redirect_server() {
	# shellcheck disable=SC2016 # the dollar signs are Perl's
	OLD=$1 ROOT=$sandbox/root perl -0777 -pi -e '
		my $room = length($ENV{ROOT}) + 1;
		s/\Q$ENV{OLD}\E\0{$room}/$ENV{ROOT}$ENV{OLD}\0/g or die "no room\n"' "$sandbox_bin/postgres" ||
		die "this PostgreSQL cannot be moved: it always uses $1"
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
	if ! is_relocatable; then
		redirect_server "$("$PG_CONFIG" --sharedir)"
		redirect_server "$("$PG_CONFIG" --pkglibdir)"
	fi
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
