#!/usr/bin/env bash
# Installs what is missing, builds everything into build/, and runs the tests.
# Arguments go to ctest.
set -euo pipefail
# shellcheck source=tools/setup.sh
source "$(dirname "$0")/setup.sh"

# shellcheck disable=SC2119  # The arguments are for ctest.
install_test_packages
configure build -DSTRATA_TESTS=ON -DSTRATA_BENCHMARKS=ON -DSTRATA_WERROR=ON
build build
ctest --test-dir build --parallel "$(nproc)" --output-on-failure --no-tests=error "$@"
