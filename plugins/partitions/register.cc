// The names that a partition store's OPTIONS file holds.

#include <memory>
#include <string>

#include "comparators/partitions/keys.h"
#include "comparators/partitions/rewinds.h"
#include "plugins/partitions/reclaimer.h"
#include "rocksdb/compaction_filter.h"
#include "rocksdb/merge_operator.h"
#include "rocksdb/utilities/object_registry.h"

namespace strata::partitions {
namespace {

template <typename T>
void AddOwned(const char* name, std::unique_ptr<T> (*make)()) {
  rocksdb::ObjectLibrary::Default()->AddFactory<T>(
      name, [make](const std::string& /*name*/, std::unique_ptr<T>* owner,
                   std::string* /*error*/) {
        *owner = make();
        return owner->get();
      });
}

bool Register() {
  AddOwned(kRewindOperatorName, NewRewindOperator);
  AddOwned(kReclaimFilterName, NewReclaimFilterFactory);
  rocksdb::ObjectLibrary::Default()->AddFactory<const rocksdb::Comparator>(
      rocksdb::ObjectLibrary::PatternEntry(kComparatorPrefix).AddSeparator("."),
      [](const std::string& name,
         std::unique_ptr<const rocksdb::Comparator>* /*owner*/,
         std::string* error) {
        const rocksdb::Comparator* const found = FamilyComparatorNamed(name);
        if (found == nullptr) {
          *error = "it wraps a comparator that is not registered";
        }
        return found;
      });
  return true;
}

[[maybe_unused]] const bool kRegistered = Register();

}  // namespace
}  // namespace strata::partitions
