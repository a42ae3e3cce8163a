#ifndef STRATA_COMPARATORS_REGISTERED_H_
#define STRATA_COMPARATORS_REGISTERED_H_

#include <algorithm>
#include <span>
#include <string>

#include "rocksdb/comparator.h"
#include "rocksdb/convenience.h"

namespace strata {

// Null unless RocksDB knows a comparator of exactly this name.
inline const rocksdb::Comparator* RegisteredComparator(
    const std::string& name) {
  const rocksdb::Comparator* found = nullptr;
  const bool is_known =
      rocksdb::Comparator::CreateFromString({}, name, &found).ok() &&
      found != nullptr && found->Name() == name;
  return is_known ? found : nullptr;
}

// The same, unless one of `given` has the name. Bytewise order is always
// RocksDB's own object, by which the fast paths know it.
inline const rocksdb::Comparator* GivenOrRegisteredComparator(
    std::span<const rocksdb::Comparator* const> given,
    const std::string& name) {
  const auto found = std::ranges::find_if(given, [&](const auto* comparator) {
    return comparator != nullptr && comparator->Name() == name;
  });
  return found != given.end() && name != rocksdb::BytewiseComparator()->Name()
             ? *found
             : RegisteredComparator(name);
}

}  // namespace strata

#endif  // STRATA_COMPARATORS_REGISTERED_H_
