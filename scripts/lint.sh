#!/usr/bin/env bash
# The direction of includes, clang-format and clang-tidy on all C++, flake8 on all Python, and mypy on all but its tests.
set -euo pipefail
cd "$(dirname "$0")/.."
scripts/install-packages.sh build test lint
scripts/python-environment.sh
scripts/check_includes.py
git ls-files -z '*.cpp' '*.h' | xargs -0 clang-format --dry-run --Werror
git ls-files -z '*.py' | xargs -0 /usr/bin/python3 -m flake8 --max-line-length 120
# A folder at a time, since modules of different folders share names.
git ls-files 'scripts/*.py' | xargs dirname | sort -u | while read -r folder; do
  /usr/bin/python3 -m mypy --strict --cache-dir "build/mypy/$folder" "$folder"/*.py
done
build/venv/bin/mypy --strict --cache-dir build/mypy/package engine/python/quire engine/python/*.py

# Large units, so that the headers are parsed least often.
cmake -B build/lint -G Ninja -DCMAKE_BUILD_TYPE=Debug -DQUIRE_BUILD_TESTS=ON -DQUIRE_LARGE_UNITS=ON \
  -DQUIRE_PYTHON=ON -DPython_EXECUTABLE="$PWD/build/venv/bin/python" >/dev/null
sed -n 's/^ *"file": "\(.*\)",\?$/\1/p' build/lint/compile_commands.json | grep -v /build/venv/ | sort -u |
  xargs -d '\n' -n 1 -P "$(nproc)" clang-tidy -p build/lint --quiet --config-file=.clang-tidy \
    --extra-arg=-Wno-unknown-warning-option --extra-arg=-Wno-error 2> >(grep -v 'warnings\? generated' >&2)
