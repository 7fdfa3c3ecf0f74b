# shellcheck shell=bash
# Finding PostgreSQL and the tools that a script needs, and installing them on
# Debian and Ubuntu.

say() { printf '%s\n' "$*" >&2; }
die() { say "${0##*/}: $*"; exit 1; }

have_apt() { command -v apt-get >/dev/null && command -v dpkg-query >/dev/null; }

as_root() {
	if ((EUID == 0)); then
		"$@"
	elif command -v sudo >/dev/null; then
		sudo "$@"
	else
		die "this needs root, and there is no sudo: $*"
	fi
}

installed_version() {
	dpkg-query --show --showformat='${db:Status-Status} ${Version}\n' "$1" 2>/dev/null |
		sed -n 's/^installed //p' | head -n 1
}

apt_update() {
	[[ -n ${apt_is_fresh:-} ]] && return
	as_root apt-get update -qq >&2 || say "Some package lists could not be updated."
	apt_is_fresh=yes
}

apt_install() {
	local log
	log=$(as_root env DEBIAN_FRONTEND=noninteractive \
		apt-get install -y -qq --no-install-recommends -o DPkg::Lock::Timeout=120 "$@" 2>&1) && return
	say "$log"
	return 1
}

upgrades_server() {
	local plan
	plan=$(apt-get install --simulate --no-install-recommends "$@" 2>/dev/null)
	grep -qE '^Inst postgresql-[0-9]+ \[' <<<"$plan"
}

# A new server package would create and start a cluster, unless told not to.
install_without_cluster() {
	local settings=/etc/postgresql-common/createcluster.d status=0
	apt_install postgresql-common || return
	as_root mkdir -p "$settings"
	as_root tee "$settings/bloomfilter.conf" <<<'create_main_cluster = false' >/dev/null
	apt_install "$@" || status=$?
	as_root rm -f "$settings/bloomfilter.conf"
	return "$status"
}

install_packages() {
	local server=postgresql-${pg_major:-} pinned
	say "Installing missing packages: $*"
	apt_update

	# The newest headers pull in the newest server, and that restarts clusters.
	if upgrades_server "$@"; then
		pinned=("${@/#postgresql-server-dev-*/postgresql-server-dev-${pg_major:-}=$(installed_version "$server")}")
		if ! upgrades_server "${pinned[@]}" && apt_install "${pinned[@]}" 2>/dev/null; then
			return
		fi
		if [[ $(pg_lsclusters --no-header) == *online* ]]; then
			die "that would upgrade PostgreSQL and restart a running cluster; install them when it suits you"
		fi
	fi

	if [[ " $* " == *" $server "* ]]; then
		install_without_cluster "$@"
	else
		apt_install "$@"
	fi || die "could not install: $*"
}

has_header() { "${CC:-cc}" -E -include "$1" -x c /dev/null &>/dev/null; }

# Where there is no dpkg to ask, look for what the Debian package provides.
is_provided() {
	case $1 in
		gcc | libc6-dev) has_header stdio.h ;;
		libxxhash-dev) has_header xxhash.h ;;
		libbloom-dev) has_header bloom.h ;;
		libclang-rt-dev) command -v clang ;;
		libipc-run-perl) perl -MIPC::Run -e 1 ;;
		python3-*) "$python" -c "import ${1#python3-}" ;;
		wamerican) [[ -r /usr/share/dict/words ]] ;;
		*) command -v "$1" ;;
	esac &>/dev/null
}

# require PACKAGE...: by their Debian names.
require() {
	local package missing=()
	for package in "$@"; do
		if have_apt; then
			[[ -n $(installed_version "$package") ]] || missing+=("$package")
		else
			is_provided "$package" || missing+=("$package")
		fi
	done
	((${#missing[@]} == 0)) && return
	have_apt || die "please install what Debian calls: ${missing[*]}"
	install_packages "${missing[@]}"
}

# The newest server that is installed, or else the distribution's.
debian_pg_major() {
	local major
	major=$(printf '%s\n' /usr/lib/postgresql/*/bin/postgres | cut -d/ -f5 | sort -n | tail -n 1)
	if [[ $major == '*' ]] || ((major < 15)); then
		apt_update
		major=$(apt-cache depends postgresql | sed -n 's/.*Depends: postgresql-\([0-9]*\)$/\1/p' | head -n 1)
	fi
	echo "${major:-0}"
}

# require_postgres [PACKAGE...]: all that building needs.  Sets PG_CONFIG.
require_postgres() {
	local tools=(make gcc libc6-dev libxxhash-dev "$@")
	if [[ -z ${PG_CONFIG:-} ]] && have_apt; then
		pg_major=$(debian_pg_major)
		((pg_major >= 15)) || die "this distribution has no PostgreSQL 15 or later; install one and set PG_CONFIG"
		tools+=("postgresql-$pg_major" "postgresql-server-dev-$pg_major")
		PG_CONFIG=/usr/lib/postgresql/$pg_major/bin/pg_config
	fi
	require "${tools[@]}"

	PG_CONFIG=$(command -v "${PG_CONFIG:-pg_config}") ||
		die "please install PostgreSQL 15 or later with its headers, or set PG_CONFIG"
	[[ -x $("$PG_CONFIG" --bindir)/postgres ]] || die "please install the PostgreSQL server that $PG_CONFIG belongs to"
	[[ -r $("$PG_CONFIG" --includedir-server)/postgres.h ]] || die "please install the server headers for $PG_CONFIG"
	export PG_CONFIG
}

# Debian's Python modules belong to Debian's Python, whatever is on the PATH.
python=python3
if have_apt; then python=/usr/bin/python3; fi
