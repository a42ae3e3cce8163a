#include "plugins/database/store_defaults.h"

#include "rocksdb/cache.h"

namespace strata::database {

void ShareDefaultCache(LayerFileOptions* table) {
  if (!table->no_block_cache && table->block_cache == nullptr &&
      table->block_based.block_cache == nullptr) {
    table->block_cache = rocksdb::NewLRUCache(size_t{256} << 20);
  }
}

rocksdb::Status OpenForStore(const DatabaseOptions& options,
                             const std::string& path, uint64_t log_limit,
                             std::unique_ptr<DatabaseHandle>* database) {
  rocksdb::Status status = DatabaseHandle::Open(options, path, database);
  if (!status.ok() || options.read_only || options.db.has_value()) {
    return status;
  }
  rocksdb::DB* const db = (*database)->db();
  const bool needs_limit = db->GetLatestSequenceNumber() == 0 &&
                           db->GetDBOptions().max_total_wal_size == 0;
  return needs_limit ? db->SetDBOptions(
                           {{"max_total_wal_size", std::to_string(log_limit)}})
                     : status;
}

}  // namespace strata::database
