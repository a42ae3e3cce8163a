#ifndef STRATA_BENCHMARKS_PLUGINS_ZSET_PARTS_H_
#define STRATA_BENCHMARKS_PLUGINS_ZSET_PARTS_H_

#include <cstdint>

#include "benchmarks/support/harness.h"

namespace strata::bench {

// A file of 10 GB: the writer's memory, the blocks that seeks read, and speed
// beside plain I/O. It reads the process's peak memory, so it must run first.
void MeasureLargeFile(const Settings& settings);

// Index height and size for rows of 16 bytes to 64 kB.
void MeasureIndexes(const Settings& settings);

// A Z-set beside Get-then-Put, with its own memtable or with RocksDB's.
void MeasureUpdates(const Settings& settings, bool stock_memtable);

// Scatters consecutive numbers, and maps no two to the same.
inline uint64_t Scatter(uint64_t number) {
  number = (number ^ (number >> 31)) * 0x9E3779B97F4A7C15;
  return (number ^ (number >> 29)) * 0xBF58476D1CE4E5B9;
}

}  // namespace strata::bench

#endif  // STRATA_BENCHMARKS_PLUGINS_ZSET_PARTS_H_
