#ifndef STRATA_PLUGINS_PARTITIONS_COPY_H_
#define STRATA_PLUGINS_PARTITIONS_COPY_H_

#include <cstdint>
#include <string>

#include "plugins/partitions/snapshot.h"

namespace strata::partitions {

// See PartitionStore::CopyTo(). The options are those of the store and of its
// database.
rocksdb::Status CopySnapshot(const Snapshot& snapshot, uint64_t keep_commits,
                             PartitionStoreOptions options,
                             const rocksdb::DBOptions& source,
                             const std::string& path);

}  // namespace strata::partitions

#endif  // STRATA_PLUGINS_PARTITIONS_COPY_H_
