// IntervalForest: LayerFile, with a tree over the boxes in each file's keys.
//
//   rocksdb::Options options;
//   options.table_factory.reset(strata::NewIntervalForestFactory());
//   options.memtable_factory.reset(strata::NewIntervalStagingFactory());
//
// or by name: "table_factory={id=IntervalForest;block_cache=1G};
// memtable_factory=strata.IntervalStaging". IntervalFamilyOptions() in
// intervals.h sets both, and IntervalIndex writes and queries the boxes. Any
// other key is stored and read as in a layer file.

#ifndef STRATA_INTERVAL_FOREST_H_
#define STRATA_INTERVAL_FOREST_H_

#include "rocksdb/memtablerep.h"
#include "rocksdb/table.h"
#include "strata/layer_file.h"

namespace strata {

// Each file records these, so they may differ from one open to the next. Both
// also change through DB::SetOptions, as "table_factory.NAME".
struct IntervalForestOptions {
  static const char* kName() { return "IntervalForestOptions"; }

  // The buckets of each node of the tree: 2, 3, 5, 9, 17, 33 or 65. A node has
  // 2 * branch_factor - 3 pivots.
  int branch_factor = 5;

  // A data block has one bounding box for each run of at most this many rows,
  // from 1 to 65,535. With fewer, a query tests fewer keys, and the tree, which
  // stays in memory while the file is open, is larger.
  int leaf_rows = 32;
};

// The caller owns the result. It reads what the LayerFile factory reads, and
// the reverse. `table.columns` must be 1. In an option string, the fields of
// both structs stand side by side.
rocksdb::TableFactory* NewIntervalForestFactory(
    const LayerFileOptions& table = LayerFileOptions(),
    const IntervalForestOptions& forest = IntervalForestOptions());

// A memtable that keeps boxes in a tree which queries can search, and other
// keys in RocksDB's skip list, behind a Bloom filter that grows with them. The
// tree takes about 40 bytes a record, which count towards write_buffer_size,
// and one writer at a time. The caller owns the result.
rocksdb::MemTableRepFactory* NewIntervalStagingFactory();

}  // namespace strata

#endif  // STRATA_INTERVAL_FOREST_H_
