#!/usr/bin/env bash
# Runs each libFuzzer target, under ASan and UBSan, side by side. Corpora and
# any failing input are kept in build/fuzz.
#
#   run.sh [MINUTES]   10 by default
set -euo pipefail
# shellcheck source=tools/setup.sh
source "$(dirname "$0")/../../tools/setup.sh"

targets=(block layer_file sst tree_row tree)
install_test_packages clang libclang-rt-dev
cmake --preset fuzz --log-level=WARNING
build build/fuzz "${targets[@]/%/_fuzzer}"

# A block may be 1,024 times its stored size, so no input of 16 kB justifies
# an allocation of more than 16 MB.
runs=()
for target in "${targets[@]}"; do
  mkdir -p "build/fuzz/corpus/$target"
  "build/fuzz/${target}_fuzzer" "build/fuzz/corpus/$target" -max_len=16384 -malloc_limit_mb=17 \
    -timeout=30 -max_total_time=$((${1:-10} * 60)) -artifact_prefix="build/fuzz/$target-" \
    >"build/fuzz/$target.log" 2>&1 &
  runs+=($!)
done
status=0
for i in "${!targets[@]}"; do
  wait "${runs[i]}" || status=1
  echo "${targets[i]}: $(tail -n 1 "build/fuzz/${targets[i]}.log")"
done
exit "$status"
