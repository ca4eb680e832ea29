#!/usr/bin/env bash
# Checks that each source file compiles by itself. The unity build lets a file lean on its neighbours' includes.
#
#   scripts/check-files.sh [FILE.cpp...]      default: all, which takes about three seconds each
set -euo pipefail
cd "$(dirname "$0")/.."
scripts/python-environment.sh
cmake -B build/files -G Ninja -DQUIRE_UNITY=OFF -DQUIRE_BUILD_TESTS=ON -DCMAKE_BUILD_TYPE=Syntax \
  -DCMAKE_CXX_FLAGS_SYNTAX=-fsyntax-only -DQUIRE_PYTHON=ON -DPython_EXECUTABLE="$PWD/build/venv/bin/python" >/dev/null
(($# > 0)) || mapfile -t files < <(find cli engine kernels storage tests -name '*.cpp')
# To Ninja, FILE^ is what FILE compiles to.
realpath "${@:-${files[@]}}" | sed 's/$/^/' | xargs -d '\n' ninja -C build/files -k 0 -j "${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}"
