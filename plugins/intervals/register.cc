// The table factory and the memtable, by name.

#include <memory>
#include <string>

#include "plugins/table/sst.h"
#include "rocksdb/utilities/object_registry.h"
#include "strata/interval_forest.h"

namespace strata {
namespace {

bool Register() {
  rocksdb::ObjectLibrary& library = *rocksdb::ObjectLibrary::Default();
  library.AddFactory<rocksdb::TableFactory>(
      table::kIntervalForestName,
      [](const std::string& /*name*/,
         std::unique_ptr<rocksdb::TableFactory>* owner,
         std::string* /*error*/) {
        owner->reset(NewIntervalForestFactory());
        return owner->get();
      });
  library.AddFactory<rocksdb::MemTableRepFactory>(
      table::kStagingName,
      [](const std::string& /*name*/,
         std::unique_ptr<rocksdb::MemTableRepFactory>* owner,
         std::string* /*error*/) {
        owner->reset(NewIntervalStagingFactory());
        return owner->get();
      });
  return true;
}

[[maybe_unused]] const bool kRegistered = Register();

}  // namespace
}  // namespace strata
