#!/usr/bin/env bash
# Runs a benchmark on a release RocksDB. Run nothing else meanwhile.
#
#   run.sh [ARGUMENT...]         LayerFile against the best-tuned BlockBasedTable;
#                                also draws build/release/speed.svg
#   run.sh SYSTEM [ARGUMENT...]  intervals, partitions, datoms, zset or tree
#
# Each takes --help.
set -euo pipefail
here=$(realpath "$(dirname "$0")")
release=$here/../build/release

if [[ ${1:--} == -* ]]; then
  "$here/build_release.sh"
  exec /usr/bin/python3 "$here/compare.py" --build "$release" "$@"
fi
if [[ ! -d $here/plugins/$1 ]]; then
  echo "$0: there is no benchmark named $1" >&2
  exit 2
fi
"$here/build_release.sh"
exec "$release/strata/$1_benchmark" "${@:2}"
