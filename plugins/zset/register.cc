// The Z-set's plugins, by name.

#include <memory>
#include <string>

#include "comparators/zset/encoding.h"
#include "comparators/zset/operators.h"
#include "plugins/table/deferred_list.h"
#include "rocksdb/utilities/object_registry.h"

namespace strata::zset {
namespace {

template <typename Kind, typename Plugin>
void Add(rocksdb::ObjectLibrary* library) {
  library->AddFactory<Kind>(
      Plugin::kName, [](const std::string& /*name*/,
                        std::unique_ptr<Kind>* owner, std::string* /*error*/) {
        *owner = std::make_unique<Plugin>();
        return owner->get();
      });
}

bool Register() {
  rocksdb::ObjectLibrary* const library =
      rocksdb::ObjectLibrary::Default().get();
  Add<rocksdb::MergeOperator, AddHistories>(library);
  Add<rocksdb::CompactionFilterFactory, DropZeros>(library);
  Add<rocksdb::MemTableRepFactory, table::DeferredListFactory>(library);
  library->AddFactory<const rocksdb::Comparator>(
      kComparatorName, [](const std::string& /*name*/,
                          std::unique_ptr<const rocksdb::Comparator>* /*owner*/,
                          std::string* /*error*/) { return RowComparator(); });
  return true;
}

[[maybe_unused]] const bool kRegistered = Register();

}  // namespace
}  // namespace strata::zset
