#!/usr/bin/env bash
# Installs a wheel in a minimal Debian that has only Python, and runs the command and tests/python there. It needs root
# and debootstrap.
#
#   scripts/check-wheel.sh WHEEL [SUITE [ROOT]]      default: bookworm (Debian 12), build/python-SUITE
#
# ROOT is kept; delete it afterwards. The public test data is used if QUIRE_TEST_DATA or ../shared/data has it.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
wheel=$(realpath "$1")
suite=${2:-bookworm}
root=$(realpath -m "${3:-$checkout/build/python-$suite}")
data=${QUIRE_TEST_DATA:-$checkout/../shared/data}
((EUID == 0)) || { echo "check-wheel: this needs root" >&2; exit 1; }

[[ -x $root/usr/bin/python3 ]] || debootstrap --variant=minbase --include=python3,python3-venv "$suite" "$root"
rm -rf "$root/src/quire" "$root/venv"
mkdir -p "$root/src/quire/wheels" "$root/src/shared/data"
(cd "$checkout" && cp -r --parents tests/python docs/python.md pyproject.toml "$root/src/quire")
# The wheels are fetched from outside, so the root needs no network.
version=$(chroot "$root" /usr/bin/python3 -c 'import platform; print(platform.python_version())')
"$checkout/scripts/python-environment.sh"
"$checkout/build/venv/bin/pip" download --quiet --only-binary :all: --python-version "$version" \
  --dest "$root/src/quire/wheels" "$wheel" pandas pytest scipy threadpoolctl tqdm pycolmap

enter() {
  mount -t proc proc "$root/proc"
  mount -t sysfs -o ro sysfs "$root/sys"
  mount -t tmpfs tmpfs "$root/dev/shm"
  [[ ! -d $data ]] || mount --bind -o ro "$data" "$root/src/shared/data"
  exec chroot "$root" env -i HOME=/root LC_ALL=C.UTF-8 PATH=/venv/bin:/usr/bin bash -euxc '
    cd /src/quire
    if command -v c++; then exit 1; fi
    python3 -m venv /venv
    pip install --quiet --no-index wheels/*.whl
    quire simulate block -o block
    quire adjust block -o out
    pytest'
}
# In a mount namespace of its own, so that no mount outlives the run and ROOT is safe to delete.
export root data
unshare --mount bash -euc "$(declare -f enter); enter"
echo "$(basename "$wheel") passed on Debian $(<"$root/etc/debian_version")"
