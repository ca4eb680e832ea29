#!/usr/bin/env bash
# Installs the Debian or Ubuntu packages of the given lists (build, python, test, lint, benchmark) that are missing.
set -euo pipefail
missing=()
for list in "$@"; do
  while read -r package; do
    dpkg-query -W -f='${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
  done <"$(dirname "$0")/packages/$list.txt"
done
((${#missing[@]} > 0)) || exit 0
echo "Installing ${missing[*]}"
as_root=()
((EUID == 0)) || as_root=(sudo)
"${as_root[@]}" apt-get update -qq
"${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}"
