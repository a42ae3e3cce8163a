#!/usr/bin/env bash
# Builds a release RocksDB from Debian's source package in build/release/rocksdb,
# and Strata against it in build/release/strata. Debian's own library has
# assertions on, which slow the block-based table more than ours.
set -euo pipefail
# shellcheck source=tools/setup.sh
source "$(dirname "$0")/../tools/setup.sh"

install_test_packages python3 python3-matplotlib
tools/fetch_rocksdb_source.sh build/rocksdb-source

# RocksDB is tuned for this processor, as is its default; Strata never is.
configure build/release/rocksdb -S build/rocksdb-source -DCMAKE_BUILD_TYPE=Release \
  -DWITH_{SNAPPY,ZLIB,BZ2,LZ4,ZSTD,BENCHMARK_TOOLS}=ON -DUSE_RTTI=ON \
  -DWITH_{TESTS,TOOLS,CORE_TOOLS,LIBURING}=OFF -DFAIL_ON_WARNINGS=OFF
build build/release/rocksdb db_bench

configure build/release/strata -S . -DSTRATA_BENCHMARKS=ON \
  -DSTRATA_ROCKSDB_SOURCE="$PWD/build/rocksdb-source" \
  -DSTRATA_ROCKSDB_LIBRARY="$PWD/build/release/rocksdb/librocksdb.so"
build build/release/strata
