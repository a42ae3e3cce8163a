#ifndef STRATA_PLUGINS_DATABASE_SECONDARY_H_
#define STRATA_PLUGINS_DATABASE_SECONDARY_H_

#include <memory>
#include <string>
#include <vector>

#include "rocksdb/db.h"

namespace strata::database {

// Opens a secondary instance that writes no file and never catches up. Unlike a
// plain one, it takes snapshots, which are all of the one state that it has.
// TryAgain if the primary dropped a log meanwhile, which could leave a gap.
rocksdb::Status OpenSecondary(
    rocksdb::DBOptions options, const std::string& path,
    const std::vector<rocksdb::ColumnFamilyDescriptor>& families,
    std::vector<rocksdb::ColumnFamilyHandle*>* handles,
    std::unique_ptr<rocksdb::DB>* db);

}  // namespace strata::database

#endif  // STRATA_PLUGINS_DATABASE_SECONDARY_H_
