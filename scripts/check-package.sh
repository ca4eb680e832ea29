#!/bin/bash
# Proves outside the checkout that each way to get quire can run an adjustment.
#
#   scripts/check-package.sh [deb] [installed] [fetched]      default: all three
#
# `deb` and `installed` take the build in $QUIRE_BUILD (default build/release). `fetched` compiles the library afresh from
# the last commit, which takes minutes unless that build went through ccache with CCACHE_BASEDIR set to the checkout.
set -euo pipefail

checkout=$(cd "$(dirname "$0")/.." && pwd)
build=$(realpath "${QUIRE_BUILD:-$checkout/build/release}")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

fail() {
  echo "check-package: $*" >&2
  exit 1
}

quietly() {
  "$@" >log 2>&1 || { cat log >&2; fail "failed: $*"; }
}

# The results in the folder must be complete, and equal those of the program in the build.
check_results() {
  grep -q '"status": "converged"' "$1/summary.json" || fail "$1 did not converge"
  grep -q '</html>' "$1/report.html" || fail "$1 has no report"
  [ "$(grep -m1 '^  Sigma0' "$1/report.txt")" = "$(grep -m1 '^  Sigma0' expected/report.txt)" ] ||
    fail "$1 has another sigma0"
}

# Builds and runs the consumer in the folder $1. The other arguments go to CMake.
run_consumer() {
  quietly cmake -S consumer -B "$1" -G Ninja -DCMAKE_EXPORT_COMPILE_COMMANDS=ON "${@:2}"
  quietly cmake --build "$1" --parallel "${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}"
  quietly "$1/consumer" block "$1-out"
  check_results "$1-out"
  local command
  command=$(grep '"command".*consumer/main.cpp' "$1/compile_commands.json")
  if grep -Eq -- ' -(W|O|f|D)|eigen3' <<<"$command"; then fail "quire's flags reach its user: $command"; fi
}

check_deb() {
  quietly cpack --config "$build/CPackConfig.cmake" -B packages
  dpkg -x packages/quire_*.deb root
  local depends library owners
  depends=$(dpkg -f packages/quire_*.deb Depends)
  for library in $(objdump -p root/usr/bin/quire | awk '$1 == "NEEDED" {print $2}'); do
    # Debian's OpenBLAS has one name for its threading variants.
    owners=$(dpkg -S "*/$library" | cut -d: -f1 | sed 's/-pthread$//')
    grep -qwF -- "$owners" <<<"$depends" || fail "Depends lacks the package of $library: $depends"
  done
  grep -q libproj <<<"$depends" || fail "Depends lacks PROJ"
  if grep -q -- 'pocl\|-dev' <<<"$depends"; then fail "Depends asks for too much: $depends"; fi
  gzip -dc root/usr/share/man/man1/quire.1.gz | grep 'quire adjust' >/dev/null || fail "there is no man page"
  bash -n root/usr/share/bash-completion/completions/quire
  quietly root/usr/bin/quire adjust block -o deb-out
  check_results deb-out
  dpkg -x packages/libquire-dev_*.deb root
  run_consumer deb-library -DCMAKE_PREFIX_PATH="$scratch/root/usr"
  echo "Depends: $depends"
}

check_installed() {
  quietly cmake --install "$build" --prefix "$scratch/first"
  mv first prefix
  diff -r "$checkout/engine/include" prefix/include || fail "the installed headers are not the public ones"
  if grep -rF "$checkout" prefix/lib*/ --include='*.cmake'; then fail "the CMake package points into the checkout"; fi
  quietly prefix/bin/quire --version
  run_consumer installed -DCMAKE_PREFIX_PATH="$scratch/prefix"
}

check_fetched() {
  local clone=$scratch/quire fetch
  fetch="GIT_REPOSITORY;file://$checkout;GIT_TAG;$(git -C "$checkout" rev-parse HEAD)"
  # The clone is laid out like a checkout and compiled from the same place in it, so ccache knows its files already.
  fetch+=";SOURCE_DIR;$clone;BINARY_DIR;$clone/build/release;PATCH_COMMAND;mkdir;-p;build/release"
  touch launcher.cmake
  if command -v ccache >/dev/null; then
    echo "set(CMAKE_CXX_COMPILER_LAUNCHER env -C $clone/build/release CCACHE_BASEDIR=$clone CCACHE_NOHASHDIR=1 ccache)" \
      >launcher.cmake
  fi
  run_consumer fetched -DQUIRE_FETCH="$fetch" -DCMAKE_PROJECT_quire_INCLUDE="$scratch/launcher.cmake" \
    "-D$(grep '^QUIRE_WERROR:' "$build/CMakeCache.txt")"
  if grep '"command".*quire_engine' fetched/compile_commands.json | grep -v -- ' -O[12]'; then
    fail "without a build type, quire is not optimised"
  fi
  if grep -q doctest fetched/build.ninja; then fail "quire builds its tests inside another project"; fi
  grep -q '^CMAKE_BUILD_TYPE:STRING=$' fetched/CMakeCache.txt || fail "quire changed its user's build type"
}

[ $# -gt 0 ] || set -- deb installed fetched
for way in "$@"; do
  declare -F "check_$way" >/dev/null && [ "$way" != results ] || fail "'$way' is none of deb, installed and fetched"
done
quietly cmake --build "$build" --target quire_manual quire_library
cp -r "$checkout/scripts/package/consumer" .
quietly "$build/quire" simulate block -o block
quietly "$build/quire" adjust block -o expected
for way in "$@"; do
  "check_$way"
  echo "$way: passed"
done
