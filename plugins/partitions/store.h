#ifndef STRATA_PLUGINS_PARTITIONS_STORE_H_
#define STRATA_PLUGINS_PARTITIONS_STORE_H_

#include <memory>

#include "strata/partitions.h"

namespace strata::partitions {

// Reads the catalog, or starts one. If it `owns_db`, it may flush on closing.
rocksdb::Status NewStore(const PartitionStoreOptions& options,
                         std::unique_ptr<DatabaseHandle> database, bool owns_db,
                         std::unique_ptr<PartitionStore>* store);

}  // namespace strata::partitions

#endif  // STRATA_PLUGINS_PARTITIONS_STORE_H_
