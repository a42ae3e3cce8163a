// A closed database's options, for commands that will write to it.

#ifndef STRATA_PLUGINS_DATABASE_STORED_OPTIONS_H_
#define STRATA_PLUGINS_DATABASE_STORED_OPTIONS_H_

#include <string>
#include <vector>

#include "rocksdb/db.h"
#include "rocksdb/options.h"
#include "rocksdb/status.h"
#include "strata/layer_file.h"

namespace strata::database {

struct StoredOptions {
  rocksdb::DBOptions db;
  std::vector<rocksdb::ColumnFamilyDescriptor> families;

  // NotSupported where the file names an object that could not be loaded.
  rocksdb::Status db_status;
  std::vector<rocksdb::Status> family_statuses;
};

// Loads as much of the latest OPTIONS file as it can; NotFound if there is
// none.
rocksdb::Status ReadStoredOptions(const std::string& path,
                                  StoredOptions* options, rocksdb::Env* env);

// The same, but all of it must load. Where the file names an
// object which is not registered, RocksDB would go on without it, and a missing
// merge operator makes recovery drop the log. This refuses, as it does a table
// format other than ours and the block-based one.
rocksdb::Status LoadStoredOptions(const std::string& path,
                                  StoredOptions* options);

// The options of a LayerFile factory, or those like a block-based one's.
LayerFileOptions LayerFileOptionsOf(const rocksdb::TableFactory& factory);

// Fails if another process has the database open. RocksDB finds that out only
// after it has replaced that process's LOG file.
rocksdb::Status CheckNotInUse(const std::string& path,
                              rocksdb::Env* env = rocksdb::Env::Default());

}  // namespace strata::database

#endif  // STRATA_PLUGINS_DATABASE_STORED_OPTIONS_H_
