// A program that names LayerFile in its configuration, and calls nothing of
// Strata's. Linking or preloading the library is enough.

#include <rocksdb/convenience.h>

#include "example.h"

int main(int argc, char** argv) {
  const std::string path = Scratch(argc, argv) + "/db";
  rocksdb::ConfigOptions strict;
  strict.ignore_unsupported_options = false;
  rocksdb::Options options;
  Check(rocksdb::GetOptionsFromString(
      strict, options, "table_factory={id=LayerFile;block_cache=1G}",
      &options));

  const std::unique_ptr<rocksdb::DB> db = OpenDb(options, path);
  Check(db->Put({}, "key", "value"));
  Check(db->Flush({}));
  std::string value;
  Check(db->Get({}, "key", &value));
  return value == "value" && HasOnlyLayerFiles(db.get()) ? EXIT_SUCCESS
                                                         : EXIT_FAILURE;
}
