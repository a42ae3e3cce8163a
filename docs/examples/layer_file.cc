// A program adopts LayerFile, tunes it, and leaves it again.

#include <rocksdb/filter_policy.h>
#include <strata/layer_file.h>
#include <strata/maintenance.h>

#include "example.h"

int main(int argc, char** argv) {
  const std::string path = Scratch(argc, argv) + "/db";
  rocksdb::Options options;
  options.table_factory.reset(strata::NewLayerFileFactory());

  std::unique_ptr<rocksdb::DB> db = OpenDb(options, path);
  Check(db->Put({}, "key", "value"));
  Check(db->Flush({}));
  const bool adopted = HasOnlyLayerFiles(db.get());
  db.reset();

  rocksdb::BlockBasedTableOptions yours;
  yours.block_cache = rocksdb::NewLRUCache(64 << 20);
  yours.filter_policy.reset(rocksdb::NewBloomFilterPolicy(10));
  const strata::LayerFileOptions table = strata::LayerFileOptionsLike(yours);
  options.table_factory.reset(strata::NewLayerFileFactory(table));

  db = OpenDb(options, path);
  Check(strata::MigrateTables(db.get(), {db->DefaultColumnFamily()},
                              strata::TableFormat::kBlockBased));
  db.reset();

  std::string value;
  Check(OpenDb(rocksdb::Options(), path)->Get({}, "key", &value));
  return adopted && value == "value" ? EXIT_SUCCESS : EXIT_FAILURE;
}
