#!/usr/bin/env bash
# Builds and runs the tests.
#
#   scripts/test.sh [--strict] [--sanitize | --sanitize-quickly] [FOLDER...] [CTEST OPTION...]
#
# --strict makes warnings errors. --sanitize uses the address and undefined-behaviour sanitizers, and takes much longer.
# --sanitize-quickly leaves out their tests at each use of a pointer.
# With folders of tests/, such as `formats storage`, only those are built and run.
set -euo pipefail
cd "$(dirname "$0")/.."
scripts/install-packages.sh build test
preset=release
options=(-DQUIRE_BUILD_TESTS=ON)
folders=()
while (($# > 0)); do
  case $1 in
    --strict) options+=(-DQUIRE_WERROR=ON) ;;
    --sanitize) preset=sanitize options+=(-DQUIRE_SANITIZE_QUICKLY=OFF) ;;
    --sanitize-quickly) preset=sanitize options+=(-DQUIRE_SANITIZE_QUICKLY=ON) ;;
    -*) break ;;
    *) folders+=("$1") ;;
  esac
  shift
done
# The Python package has no build with the sanitizers.
if [[ $preset == release && (${#folders[@]} == 0 || " ${folders[*]} " == *" python "*) ]]; then
  scripts/python-environment.sh
  options+=(-DQUIRE_PYTHON=ON -DPython_EXECUTABLE="$PWD/build/venv/bin/python")
fi
targets=(all)
if ((${#folders[@]} > 0)); then
  targets=(quire_cli "${folders[@]/%/_tests}")
  set -- -R "^($(IFS='|' && echo "${folders[*]}"))(:|$)" "$@"
fi
cmake --preset "$preset" "${options[@]}"
cmake --build --preset "$preset" --parallel "$(nproc)" --target "${targets[@]}"
# ctest shows one line for all of pytest's tests, so those that it has skipped are listed after that.
skipped=build/$preset/tests/python_skipped.txt
rm -f "$skipped"
ctest --preset "$preset" --parallel "$(nproc)" --no-tests=error "$@"
[[ ! -e $skipped ]] || cat "$skipped"
