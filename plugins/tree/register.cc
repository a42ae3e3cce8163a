#include <memory>
#include <string>

#include "comparators/tree/tree_path.h"
#include "rocksdb/comparator.h"
#include "rocksdb/utilities/object_registry.h"

namespace strata::tree {
namespace {

bool Register() {
  rocksdb::ObjectLibrary::Default()->AddFactory<const rocksdb::Comparator>(
      kTreePathName,
      [](const std::string& /*name*/,
         std::unique_ptr<const rocksdb::Comparator>* /*owner*/,
         std::string* /*error*/) { return TreePathComparator(); });
  return true;
}

[[maybe_unused]] const bool kIsRegistered = Register();

}  // namespace
}  // namespace strata::tree
