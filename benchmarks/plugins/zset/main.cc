// Standalone layer files and Z-sets.
// The parts are file, indexes, updates and skiplist.

#include "benchmarks/plugins/zset/parts.h"

int main(int argc, char** argv) {
  const auto settings = strata::bench::ParseSettings(argc, argv);
  if (settings.Wants("file")) {
    MeasureLargeFile(settings);
  }
  if (settings.Wants("indexes")) {
    MeasureIndexes(settings);
  }
  if (settings.Wants("updates")) {
    MeasureUpdates(settings, /*stock_memtable=*/false);
  }
  if (settings.Wants("skiplist")) {
    MeasureUpdates(settings, /*stock_memtable=*/true);
  }
}
