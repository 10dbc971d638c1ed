# shellcheck shell=bash
#
# Minimal Debian systems to test in, on top of lib.sh.  They are made on first use and kept under
# ISLIST_ROOTS (default /var/cache/islist_ext); delete one to start again from a fresh machine.

# The part of the environment that reaches the tests.
SETTINGS=()
for variable in "${!ISLIST_@}" COPT KEEP_RESULTS TEST_TIMEOUT; do
	[[ ! -v $variable ]] || SETTINGS+=("$variable=${!variable}")
done
((EUID == 0)) || exec sudo env "${SETTINGS[@]}" ${PG_CONFIG:+"PG_CONFIG=$PG_CONFIG"} "$0" "$@"

# shellcheck source=scripts/lib.sh
. "$(dirname "${BASH_SOURCE[0]}")/lib.sh"

ROOTS=${ISLIST_ROOTS:-/var/cache/islist_ext}

# make_root RELEASE: bootstraps it from this machine's mirror, with a user "tester" who may sudo.
make_root() (
	local root=$ROOTS/$1 mirror

	[[ $1 =~ ^[a-z]+$ ]] || die "$1 is not the name of a Debian release"
	# The roots hold set-user-ID programs and a sudo that asks for no password.
	install -d -m700 "$ROOTS"
	exec 9>"$root.lock"
	flock 9
	[[ ! -e $root/etc/sudoers.d/tester ]] || return 0

	say "Bootstrapping $1 in $root"
	need_packages debootstrap
	update_package_lists
	# shellcheck disable=SC2016 # apt expands it
	mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
	[[ -n $mirror ]] || die "apt is not configured with a Debian mirror"
	rm -rf --one-file-system "$root"
	quietly unshare --mount debootstrap --variant=minbase --include=sudo "$1" "$root" "$mirror"

	apt-config dump Acquire::http Acquire::https Acquire::Check-Date Acquire::Check-Valid-Until \
		>"$root/etc/apt/apt.conf.d/50host"
	printf '#!/bin/sh\nexit 101\n' | install -m755 /dev/stdin "$root/usr/sbin/policy-rc.d"
	chroot "$root" useradd --create-home tester
	echo 'tester ALL=(ALL) NOPASSWD: ALL' | install -m440 /dev/stdin "$root/etc/sudoers.d/tester"
)

# make_exchange: sets EXCHANGE to a temporary directory with a copy of the checkout in tree/, and
# the source of 1.0.0 in release.tar.
make_exchange() {
	EXCHANGE=$(mktemp -d -t islist.XXXXXX)
	mkdir "$EXCHANGE/tree"
	pack_tree | tar -x -C "$EXCHANGE/tree"
	pack_release "$EXCHANGE/release.tar"
}

# in_root RELEASE COMMAND...: runs it as "tester" in /mnt/tree, where /mnt is EXCHANGE.  Its mounts,
# its /tmp and any processes that it leaves end with it.
in_root() {
	local root=$ROOTS/$1
	shift

	cp /etc/hosts /etc/resolv.conf "$root/etc"
	chown -R --reference="$root/home/tester" "$EXCHANGE"
	# shellcheck disable=SC2016 # the inner shell expands them
	unshare --mount --ipc --pid --kill-child bash -ec '
		mount --bind "$1" "$1"
		mount --bind "$2" "$1/mnt"
		mount --rbind /dev "$1/dev"
		mount -t proc proc "$1/proc"
		mount -t tmpfs tmpfs "$1/dev/shm"
		mount -t tmpfs tmpfs "$1/tmp"
		chroot "$1" setpriv --reuid=tester --regid=tester --init-groups --reset-env \
			env -C /mnt/tree "${@:3}" &
		wait $!' - "$root" "$EXCHANGE" "${SETTINGS[@]}" ISLIST_RELEASE=/mnt/release.tar "$@"
}
