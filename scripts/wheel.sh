#!/usr/bin/env bash
# Builds a wheel that brings its own libraries, into build/wheels.
#
#   scripts/wheel.sh [PYTHON]      default: the system's
set -euo pipefail
cd "$(dirname "$0")/.."
scripts/install-packages.sh build python
tools=$(mktemp -d)
trap 'rm -rf "$tools"' EXIT
"${1:-/usr/bin/python3}" -m venv "$tools"
"$tools/bin/pip" install --quiet auditwheel patchelf
"$tools/bin/pip" wheel --no-deps --wheel-dir "$tools/plain" .
PATH=$tools/bin:$PATH auditwheel repair --wheel-dir build/wheels "$tools"/plain/*.whl
