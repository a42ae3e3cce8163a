// The four comparators, by name.

#include <memory>
#include <string>

#include "comparators/datoms/key.h"
#include "rocksdb/utilities/object_registry.h"
#include "strata/datom.h"

namespace strata::datoms {
namespace {

bool Register() {
  for (const DatomIndex index : kIndexes) {
    const rocksdb::Comparator* const comparator = DatomComparator(index);
    rocksdb::ObjectLibrary::Default()->AddFactory<const rocksdb::Comparator>(
        comparator->Name(),
        [comparator](const std::string& /*name*/,
                     std::unique_ptr<const rocksdb::Comparator>* /*owner*/,
                     std::string* /*error*/) { return comparator; });
  }
  return true;
}

[[maybe_unused]] const bool kRegistered = Register();

}  // namespace
}  // namespace strata::datoms
