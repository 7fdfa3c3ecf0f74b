# shellcheck shell=bash
# The database drivers that test/t/drivers.pl runs.  Needs sandbox.sh.

node_pg_cache=${XDG_CACHE_HOME:-${HOME:-/var}/.cache}/bloomfilter/node-pg

# Debian's node-pg cannot be installed beside a Node.js from elsewhere.  It is
# plain JavaScript, so there it is unpacked instead, once.
unpack_node_pg() {
	local cache=$node_pg_cache target=${sandbox:?}/node package
	if [[ ! -d $cache/modules ]]; then
		mkdir -p "$cache"
		(cd "$cache" && apt-get download -qq -o APT::Sandbox::User="$(id -un)" node-pg node-split2 node-xtend) ||
			die "could not download node-pg"
		for package in "$cache"/*.deb; do dpkg-deb --extract "$package" "$cache"; done
		mv "$cache/usr/share/nodejs" "$cache/modules"
	fi
	cp -R "$cache/modules" "$target"
	NODE_PATH=$target
}

# Sets NODE_PATH and JDBC_JAR, unless they already lead to the drivers.
require_drivers() {
	export NODE_PATH=${NODE_PATH:+$NODE_PATH:}/usr/share/nodejs JDBC_JAR=${JDBC_JAR:-/usr/share/java/postgresql.jar}
	command -v javac >/dev/null || require default-jdk-headless
	command -v node >/dev/null || require nodejs
	[[ -r $JDBC_JAR ]] || require libpostgresql-jdbc-java

	as_owner node -e 'require("pg")' &>/dev/null && return
	if [[ -d $node_pg_cache/modules ]] || { have_apt && apt_update && ! apt-get install --simulate --no-remove node-pg &>/dev/null; }; then
		unpack_node_pg
	else
		require node-pg
	fi
}
