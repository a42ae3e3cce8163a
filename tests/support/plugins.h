// Comparators and merge operators for tests.

#ifndef STRATA_TESTS_SUPPORT_PLUGINS_H_
#define STRATA_TESTS_SUPPORT_PLUGINS_H_

#include <memory>

#include "rocksdb/comparator.h"
#include "rocksdb/merge_operator.h"

namespace strata::test {

// Finds keys equal that differ in case or in trailing zeros.
const rocksdb::Comparator* LenientComparator();

// RocksDB's own, which it knows by name: bytewise with 8-byte timestamps, and
// an operator that joins operands with commas.
const rocksdb::Comparator* TimestampComparator();
std::shared_ptr<rocksdb::MergeOperator> StringAppend();

// The same as StringAppend(), under a name that nothing knows.
std::shared_ptr<rocksdb::MergeOperator> PrivateMergeOperator();

}  // namespace strata::test

#endif  // STRATA_TESTS_SUPPORT_PLUGINS_H_
