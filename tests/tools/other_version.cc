// Preloaded, this makes RocksDB claim a version that Strata was not built for.

#include "rocksdb/version.h"

std::string rocksdb::GetRocksVersionAsString(bool /*with_patch*/) {
  return "6.29.5";
}
