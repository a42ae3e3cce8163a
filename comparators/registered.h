#ifndef STRATA_COMPARATORS_REGISTERED_H_
#define STRATA_COMPARATORS_REGISTERED_H_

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

}  // namespace strata

#endif  // STRATA_COMPARATORS_REGISTERED_H_
