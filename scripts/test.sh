#!/usr/bin/env bash
# Builds with warnings as errors and runs every test, then the parsers' and the storage's again under the sanitizers.
# With --sanitize, every test runs under the sanitizers instead, which takes much longer.
set -euo pipefail
cd "$(dirname "$0")/.."
scripts/install-packages.sh build test
jobs=$(nproc)
if [[ ${1:-} == --sanitize ]]; then
  cmake --preset sanitize
  cmake --build --preset sanitize --parallel "$jobs"
  exec ctest --preset sanitize --parallel "$jobs"
fi
cmake --preset release -DQUIRE_BUILD_TESTS=ON -DQUIRE_WERROR=ON
cmake --build --preset release --parallel "$jobs"
ctest --preset release --parallel "$jobs"
cmake --preset sanitize
cmake --build --preset sanitize --parallel "$jobs" --target formats_tests colmap_tests storage_tests
QUIRE_TEST_DATA=none ctest --preset sanitize --parallel "$jobs" -R '^(formats|colmap|storage)$'
