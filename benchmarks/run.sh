#!/usr/bin/env bash
# Compares LayerFile with the best-tuned BlockBasedTable, on a release RocksDB.
# Prints the results, and draws them in build/release/speed.svg. Arguments go to
# compare.py; see --help. Run nothing else meanwhile.
set -euo pipefail
here=$(realpath "$(dirname "$0")")

"$here/build_release.sh"
exec /usr/bin/python3 "$here/compare.py" --build "$here/../build/release" "$@"
