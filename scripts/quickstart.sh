#!/usr/bin/env bash
# Installs the packages, builds quire, and adjusts a simulated block.
set -euo pipefail
cd "$(dirname "$0")/.."
scripts/install-packages.sh build
cmake --preset release
cmake --build --preset release --parallel "$(nproc)"
build/release/quire simulate block -o build/demo/block
build/release/quire adjust build/demo/block -o build/demo/out
