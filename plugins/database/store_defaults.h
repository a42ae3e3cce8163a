// What a store of many column families chooses where its user has not.

#ifndef STRATA_PLUGINS_DATABASE_STORE_DEFAULTS_H_
#define STRATA_PLUGINS_DATABASE_STORE_DEFAULTS_H_

#include <cstdint>
#include <memory>
#include <string>

#include "strata/database.h"
#include "strata/layer_file.h"

namespace strata::database {

// Gives `table` one cache of 256 MB for all the families, unless it has one.
void ShareDefaultCache(LayerFileOptions* table);

// DatabaseHandle::Open(). A family that fills slowly would keep gigabytes of
// write-ahead log alive, so a new database gets `log_limit`, unless it has one
// or `options.db` is given.
rocksdb::Status OpenForStore(const DatabaseOptions& options,
                             const std::string& path, uint64_t log_limit,
                             std::unique_ptr<DatabaseHandle>* database);

}  // namespace strata::database

#endif  // STRATA_PLUGINS_DATABASE_STORE_DEFAULTS_H_
