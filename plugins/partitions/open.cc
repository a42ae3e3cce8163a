// The ways from a path, or from the user's database, to a store.

#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "plugins/database/store_defaults.h"
#include "plugins/partitions/catalog.h"
#include "plugins/partitions/families.h"
#include "plugins/partitions/store.h"
#include "strata/partitions.h"

namespace strata {
namespace {

constexpr uint64_t kDefaultWalBytes = uint64_t{256} << 20;

}  // namespace

rocksdb::Status PartitionStore::Open(const PartitionStoreOptions& given,
                                     const std::string& path,
                                     std::unique_ptr<PartitionStore>* store) {
  using Options = std::optional<rocksdb::ColumnFamilyOptions>;
  const PartitionStoreOptions options = partitions::WithSharedCache(given);
  rocksdb::ColumnFamilyOptions family;
  rocksdb::Status refused =
      FamilyOptions(options, partitions::kCatalogFamily, &family);
  if (!refused.ok()) {
    return refused;
  }
  DatabaseOptions database_options = options.database;
  database_options.family_options = [&](const std::string& name) -> Options {
    const rocksdb::Status status = FamilyOptions(options, name, &family);
    if (status.ok()) {
      return options.keep_stored_options ? Options() : family;
    }
    if (!status.IsNotFound()) {
      refused = status;
    }
    const auto& theirs = options.database.family_options;
    return status.IsNotFound() && theirs != nullptr ? theirs(name)
                                                    : std::nullopt;
  };
  std::unique_ptr<DatabaseHandle> database;
  const rocksdb::Status status = database::OpenForStore(
      database_options, path, kDefaultWalBytes, &database);
  if (!refused.ok() || !status.ok()) {
    return refused.ok() ? status : refused;
  }
  return partitions::NewStore(options, std::move(database),
                              /*owns_db=*/true, store);
}

rocksdb::Status PartitionStore::Attach(
    const PartitionStoreOptions& options, rocksdb::DB* db,
    const std::vector<rocksdb::ColumnFamilyHandle*>& families,
    std::unique_ptr<PartitionStore>* store) {
  return partitions::NewStore(partitions::WithSharedCache(options),
                              DatabaseHandle::Borrow(db, families),
                              /*owns_db=*/false, store);
}

}  // namespace strata
