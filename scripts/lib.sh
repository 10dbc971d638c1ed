# shellcheck shell=bash
#
# Set-up shared by the scripts: packages, a private copy of PostgreSQL with this tree's build in
# it, and a throw-away server.  Nothing is written to the checkout or to PostgreSQL's directories.
#
#   . scripts/lib.sh
#   need_postgres; make_temp_workspace; build_extension; start_server -c work_mem=64MB
#   psql -c 'CREATE EXTENSION islist_ext'
#
# Read from the environment:
#   PG_CONFIG       the installation to copy (default: pg_config in PATH, else Debian's)
#   COPT            more compiler and linker flags for the extension
#   SERVER_WRAPPER  a command to run every server under, such as valgrind
#   ISLIST_RELEASE  a tar file of the source of 1.0.0, for a checkout without that commit

set -euo pipefail

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

# The commit of 1.0.0, from which upgrades are tested.
RELEASE_COMMIT=30c660cd1bd90531263b2dcdaf4c27a618d3e338

# The caller's libpq settings could lead to another server, and the locale to other results.
unset "${!LC_@}" LANGUAGE
for variable in "${!PG@}"; do
	[[ $variable == PG_* ]] || unset "$variable"
done
export LANG=C.UTF-8

# Prefixes for a command: PostgreSQL refuses to run as root, and apt as anyone else.
if ((EUID == 0)); then
	AS_ROOT=()
	UNPRIVILEGED=(setpriv --reuid=nobody --regid="$(id -g nobody)" --clear-groups)
else
	AS_ROOT=(sudo)
	UNPRIVILEGED=()
fi

say() {
	printf '%s\n' "$*" >&2
}

die() {
	say "${0##*/}: $*"
	exit 1
}

# usage STATUS: prints the comment at the head of the calling script, and exits.
usage() {
	sed -n '2,/^$/s/^# \?//p' "$0"
	exit "$1"
}

# quietly COMMAND...: shows the command's output only if it fails.
quietly() {
	local output
	output=$("$@" 2>&1) || {
		say "$output"
		return 1
	}
}

# apt_get ARGUMENT...: apt-get as root, with no questions.
apt_get() {
	quietly "${AS_ROOT[@]}" env DEBIAN_FRONTEND=noninteractive \
		apt-get -y -o DPkg::Lock::Timeout=300 "$@" </dev/null
}

# One unreachable source fails the update, though the others may have all that is needed.
update_package_lists() {
	[[ -n ${lists_updated:-} ]] || apt_get update || say "Going on with the package lists at hand"
	lists_updated=yes
}

is_installed() {
	[[ $(dpkg-query -Wf '${db:Status-Abbrev}' "$1" 2>&1) == ?i* ]]
}

# need_packages NAME...: installs those of the Debian packages that are missing.
need_packages() {
	local name missing=() status=0
	local setting=/etc/postgresql-common/createcluster.d/islist_ext.conf

	command -v dpkg-query >/dev/null || return 0
	for name; do
		is_installed "$name" || missing+=("$name")
	done
	((${#missing[@]})) || return 0

	((EUID == 0)) || command -v sudo >/dev/null || die "as root, run: apt-get install ${missing[*]}"
	say "Installing ${missing[*]}"
	update_package_lists
	# Without this setting, the server's package would create and start a cluster.
	if [[ ${missing[*]} == *postgresql* ]]; then
		echo 'create_main_cluster = false' | "${AS_ROOT[@]}" install -Dm644 /dev/stdin "$setting"
	fi
	apt_get install --no-install-recommends --no-upgrade "${missing[@]}" || status=$?
	[[ ! -e $setting ]] || "${AS_ROOT[@]}" rm "$setting"
	((status == 0)) || die "could not install ${missing[*]}"
}

# need_idle_daemon NAME: need_packages for a package with a service of that name.  If it has to be
# installed, the service does not run, now or after a boot.
need_idle_daemon() (
	local policy=/usr/sbin/policy-rc.d

	command -v dpkg-query >/dev/null && ! is_installed "$1" || return 0
	((EUID == 0)) || command -v sudo >/dev/null || die "as root, run: apt-get install $1"
	if [[ ! -e $policy ]]; then
		trap '"${AS_ROOT[@]}" rm -f /usr/sbin/policy-rc.d' EXIT
		printf '#!/bin/sh\nexit 101\n' | "${AS_ROOT[@]}" install -m755 /dev/stdin "$policy"
	fi
	need_packages "$1"
	quietly "${AS_ROOT[@]}" /usr/sbin/update-rc.d "$1" disable
	# A policy of the machine's own may have let it start.
	quietly "${AS_ROOT[@]}" /usr/sbin/invoke-rc.d "$1" stop
)

# need_postgres [MODULE...]: installs a compiler, the server, its headers and the packages
# postgresql-N-MODULE, unless PG_CONFIG is not Debian's.  Sets PG_CONFIG to a full path.
# shellcheck disable=SC2120 # the modules are optional
need_postgres() {
	local bindir major packages=(gcc libc6-dev libicu-dev libkrb5-dev make)

	if ! bindir=$("${PG_CONFIG:-pg_config}" --bindir 2>/dev/null); then
		[[ -z ${PG_CONFIG:-} ]] || die "cannot run $PG_CONFIG"
		update_package_lists
		[[ $(apt-cache depends postgresql) =~ Depends:\ postgresql-([0-9]+) ]] ||
			die "install PostgreSQL with its server headers, and set PG_CONFIG"
		bindir=/usr/lib/postgresql/${BASH_REMATCH[1]}/bin
	fi
	if [[ $bindir =~ ^/usr/lib/postgresql/([0-9]+)/bin$ ]]; then
		major=${BASH_REMATCH[1]}
		packages+=("postgresql-$major" "postgresql-server-dev-$major" "${@/#/postgresql-$major-}")
	fi
	need_packages "${packages[@]}"
	export PG_CONFIG=$bindir/pg_config
}

# want_module MODULE: after need_postgres, installs postgresql-N-MODULE if this Debian has it.
want_module() {
	[[ $PG_CONFIG =~ ^/usr/lib/postgresql/([0-9]+)/bin/ ]] || return 0
	local package=postgresql-${BASH_REMATCH[1]}-$1

	[[ -z $(apt-cache madison "$package" 2>/dev/null) ]] || need_packages "$package"
}

# use_workspace DIRECTORY: sets WORK (the directory), TREE (the copy of the checkout in it) and
# AS_SERVER_USER, and points PATH and libpq at its installation and server.
use_workspace() {
	WORK=$(realpath "$1")
	TREE=$WORK/tree
	BINDIR=$WORK/install$("$PG_CONFIG" --bindir)
	AS_SERVER_USER=("${UNPRIVILEGED[@]}"
		env -C "$TREE" HOME="$WORK" TMPDIR="$WORK/tmp" LOCPATH="$WORK/locale")
	export PATH=$BINDIR:$PATH PGHOST=$WORK PGPORT=5432 PGUSER=postgres PGDATABASE=postgres
}

# as_server_user COMMAND...: runs it in TREE, as the user who owns the workspace and its servers.
as_server_user() {
	"${AS_SERVER_USER[@]}" "$@"
}

# make_workspace DIRECTORY: use_workspace, and fills the empty directory with a copy of PostgreSQL.
make_workspace() {
	local directory

	use_workspace "$1"
	chmod 700 "$WORK"
	((EUID != 0)) || chown nobody: "$WORK"
	"${UNPRIVILEGED[@]}" mkdir "$TREE" "$WORK/tmp" "$WORK/locale" ||
		die "the server's user cannot reach $WORK"

	# The programs find their files relative to themselves, so only they need to be real copies.
	as_server_user mkdir "$WORK/install"
	as_server_user cp -rL --parents "$("$PG_CONFIG" --bindir)" "$WORK/install"
	for directory in $("$PG_CONFIG" --pkglibdir --sharedir --includedir-server); do
		as_server_user cp -rsf --parents "$directory" "$WORK/install"
	done
	find "$WORK/install" -type l -name 'islist_ext*' -delete
	[[ -z ${SERVER_WRAPPER:-} ]] || wrap_server
}

# Puts SERVER_WRAPPER before the server, except in the short runs that initdb and pg_ctl make.
wrap_server() {
	mv "$BINDIR/postgres" "$BINDIR/postgres.real"
	install -m755 /dev/stdin "$BINDIR/postgres" <<-END
		#!/bin/sh
		case \$1 in --boot | --check | --single | -C | -V) exec "\$0.real" "\$@" ;; esac
		exec $SERVER_WRAPPER "\$0.real" "\$@"
	END

	# On a restart, pg_ctl would run what the server says it is, and so go round the wrapper.
	# pg_upgrade asks for its version, which it gives only when nothing precedes the option.
	mv "$BINDIR/pg_ctl" "$BINDIR/pg_ctl.real"
	install -m755 /dev/stdin "$BINDIR/pg_ctl" <<-END
		#!/bin/sh
		case \$1 in -V | --version) exec "\$0.real" "\$@" ;; esac
		exec "\$0.real" -p "\${0%/*}/postgres" "\$@"
	END
}

# make_temp_workspace: make_workspace in a temporary directory that goes when the script ends.
make_temp_workspace() {
	WORK=$(mktemp -d -t islist.XXXXXX)
	trap remove_workspace EXIT
	make_workspace "$WORK"
}

# remove_workspace: ends the script's background jobs and every server in WORK, and deletes it.
remove_workspace() {
	local file data

	jobs -rp | xargs -r kill 2>/dev/null || true
	wait
	while IFS= read -r file; do
		data=${file%/*}
		# A crashed server's file may name a process that is no longer that server.
		if as_server_user test "/proc/$(head -1 "$file")/cwd" -ef "$data"; then
			quietly as_server_user pg_ctl stop -D "$data" -m immediate || true
		fi
	done < <(find "$WORK" -name postmaster.pid)
	rm -rf "$WORK"
}

# pack_tree: writes the checkout, less history and build products, as a tar stream.
pack_tree() {
	# Status 1 only says that a file was being edited meanwhile.
	tar -c -C "$ROOT" --exclude=./.git --exclude=./test-results --exclude=./results \
		--exclude='*.o' --exclude='*.so' --exclude='islist_ext-[0-9]*' . || (($? == 1))
}

# pack_release FILE: writes the source of 1.0.0 there as a tar file, or nothing if it is not at hand.
pack_release() {
	local git=(git -c "safe.directory=$ROOT" -C "$ROOT")

	if [[ -s ${ISLIST_RELEASE:-} ]]; then
		install -m644 "$ISLIST_RELEASE" "$1"
	elif [[ -e $ROOT/.git ]]; then
		command -v git >/dev/null || need_packages git
		if "${git[@]}" cat-file -e "$RELEASE_COMMIT" 2>/dev/null; then
			"${git[@]}" archive "$RELEASE_COMMIT" | install -m644 /dev/stdin "$1"
		fi
	fi
}

# copy_tree: makes TREE a fresh copy of the checkout.
copy_tree() {
	find "$TREE" -mindepth 1 -delete
	pack_tree | as_server_user tar -x
}

# use_assertions: turns on the Asserts of later builds, which needs no such build of the server.
# COPT=-UUSE_ASSERT_CHECKING overrides it.
use_assertions() {
	export COPT="-DUSE_ASSERT_CHECKING ${COPT:-}"
}

# build_extension: copy_tree, builds there, and installs into the private copy of PostgreSQL.
build_extension() {
	say "Building for $("$PG_CONFIG" --version)"
	copy_tree
	as_server_user make -s -j"$(nproc)" install DESTDIR="$WORK/install" >&2
}

# make_locale: gives the workspace's servers en_US.UTF-8.  pg_collation does not list it, so name
# it in CREATE COLLATION, CREATE DATABASE or initdb.
make_locale() {
	need_packages locales
	as_server_user localedef -i en_US -f UTF-8 "$WORK/locale/en_US.utf8"
}

# start_server [POSTGRES_OPTION...]: starts the workspace's server, on a socket in WORK alone and
# with its log in WORK/server.log.  The first call creates the cluster.
# shellcheck disable=SC2120 # the options are optional
start_server() {
	if [[ ! -d $WORK/data ]]; then
		quietly as_server_user initdb -D "$WORK/data" -U postgres -A trust --no-sync
		cat >>"$WORK/data/postgresql.conf" <<-END
			listen_addresses = ''
			unix_socket_directories = '$WORK'
			fsync = off
		END
	fi
	quietly as_server_user pg_ctl start -D "$WORK/data" -l "$WORK/server.log" -o "${*@Q}" ||
		die "the server did not start: $(tail "$WORK/server.log")"
}

# stop_server: shuts the workspace's server down cleanly, and keeps its data.
stop_server() {
	quietly as_server_user pg_ctl stop -D "$WORK/data" -m fast
}

# make_results_directory: sets RESULTS to a new directory under test-results/, or to a temporary
# one if the checkout is read-only.
make_results_directory() {
	local parent=$ROOT/test-results

	mkdir -p "$parent" 2>/dev/null && [[ -w $parent ]] || parent=${TMPDIR:-/tmp}
	RESULTS=$(mktemp -d "$parent/$(date +%Y%m%d-%H%M%S).XXX")
	chmod 755 "$RESULTS"
}
