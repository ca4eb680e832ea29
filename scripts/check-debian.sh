#!/usr/bin/env bash
# Runs the README's two commands and `cmake --install` on the last commit in a minimal Debian. It needs root,
# debootstrap and git.
#
#   scripts/check-debian.sh [SUITE [ROOT [MIRROR]]]      default: trixie (Debian 13), build/debian-SUITE, debootstrap's
#
# ROOT is kept, and a second run builds only what has changed. Delete it for a run from nothing. The public test data is
# used if QUIRE_TEST_DATA or ../shared/data has it.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
suite=${1:-trixie}
root=$(realpath -m "${2:-$checkout/build/debian-$suite}")
data=${QUIRE_TEST_DATA:-$checkout/../shared/data}
((EUID == 0)) || { echo "check-debian: this needs root" >&2; exit 1; }

if [[ ! -e $root/bootstrapped ]]; then
  debootstrap --variant=minbase "$suite" "$root" ${3:+"$3"}
  touch "$root/bootstrapped"
fi
git init -q "$root/src/quire"
git -C "$root/src/quire" fetch -q "$checkout" HEAD
git -C "$root/src/quire" checkout -q --force --detach FETCH_HEAD

enter() {
  mount -t proc proc "$root/proc"
  mount -t sysfs -o ro sysfs "$root/sys"
  mount -t tmpfs tmpfs "$root/dev/shm"
  if [[ -d $data ]]; then
    mkdir -p "$root/src/shared/data"
    mount --bind -o ro "$data" "$root/src/shared/data"
  fi
  exec chroot "$root" env -u QUIRE_TEST_DATA -u TMPDIR HOME=/root LC_ALL=C.UTF-8 PATH=/usr/sbin:/usr/bin bash -euxc '
    cd /src/quire
    scripts/quickstart.sh
    cmake --install build/release --prefix /opt/quire >/dev/null
    /opt/quire/bin/quire --version
    scripts/test.sh'
}
# In a mount namespace of its own, so that no mount outlives the run and ROOT is safe to delete.
export root data
unshare --mount bash -euc "$(declare -f enter); enter"
echo "$(git -C "$root/src/quire" rev-parse --short HEAD) passed on Debian $(<"$root/etc/debian_version")"
