#ifndef STRATA_PLUGINS_INTERVALS_HIT_ITERATOR_H_
#define STRATA_PLUGINS_INTERVALS_HIT_ITERATOR_H_

#include <memory>

#include "absl/functional/function_ref.h"
#include "plugins/intervals/schema.h"
#include "rocksdb/iterator.h"
#include "rocksdb/options.h"
#include "strata/intervals.h"

namespace strata::intervals {

// Makes an iterator over the index's column family.
using OpenIterator =
    absl::FunctionRef<rocksdb::Iterator*(const rocksdb::ReadOptions&)>;

// See IntervalIndex::Query. `schema` must outlive the result.
std::unique_ptr<IntervalIterator> NewHitIterator(
    const Schema& schema, const rocksdb::ReadOptions& options,
    const BoxQuery& query, OpenIterator open);
std::unique_ptr<IntervalCursor> NewHitCursor(
    const Schema& schema, const rocksdb::ReadOptions& options,
    OpenIterator open);

}  // namespace strata::intervals

#endif  // STRATA_PLUGINS_INTERVALS_HIT_ITERATOR_H_
