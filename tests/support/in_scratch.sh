#!/usr/bin/env bash
# Runs a program with a new, empty directory as its last argument.
set -euo pipefail
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
"$@" "$scratch"
