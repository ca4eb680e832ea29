#!/usr/bin/env bash
# Makes build/venv, with what building, checking and testing the Python package take from PyPI.
set -euo pipefail
cd "$(dirname "$0")/.."
scripts/install-packages.sh python
cmp -s scripts/packages/pypi.txt build/venv/installed.txt && exit 0
/usr/bin/python3 -m venv build/venv
build/venv/bin/pip install --quiet --only-binary :all: --requirement scripts/packages/pypi.txt
cp scripts/packages/pypi.txt build/venv/installed.txt
