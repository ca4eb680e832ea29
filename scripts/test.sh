#!/usr/bin/env bash
# Builds with warnings as errors and runs every test. With --sanitize, under the address and undefined-behaviour
# sanitizers, which takes much longer. Further arguments go to ctest, such as -R formats.
set -euo pipefail
cd "$(dirname "$0")/.."
scripts/install-packages.sh build test
preset=release
if [[ ${1:-} == --sanitize ]]; then
  preset=sanitize
  shift
fi
cmake --preset "$preset" -DQUIRE_BUILD_TESTS=ON "-DQUIRE_WERROR=$([[ $preset == release ]] && echo ON || echo OFF)"
cmake --build --preset "$preset" --parallel "$(nproc)"
ctest --preset "$preset" --parallel "$(nproc)" "$@"
