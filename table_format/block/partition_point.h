// The first row in [begin, end) for which `before` is false, or `end`.

#ifndef STRATA_TABLE_FORMAT_BLOCK_PARTITION_POINT_H_
#define STRATA_TABLE_FORMAT_BLOCK_PARTITION_POINT_H_

#include <cstddef>

namespace strata::block {

template <typename Row, typename Before>
Row PartitionPoint(Row begin, Row end, Before before) {
  while (begin < end) {
    const Row middle = begin + (end - begin) / 2;
    if (before(middle)) {
      begin = middle + 1;
    } else {
      end = middle;
    }
  }
  return begin;
}

// For a `before` that is cheap and has no branch. Each round asks it about
// three rows at once, so that their waits for memory overlap, and no answer has
// to be predicted. REQUIRES: begin < end
template <typename Before>
size_t PartitionPointByQuarters(size_t begin, size_t end, Before before) {
  const auto passes = [&](size_t row) -> size_t { return before(row) ? 1 : 0; };
  size_t count = end - begin;
  while (count >= 4) {
    const size_t step = count / 4;
    begin += step * (passes(begin + step) + passes(begin + 2 * step) +
                     passes(begin + 3 * step));
    count -= 3 * step;
  }
  size_t passed = 0;
  for (size_t row = begin; row < begin + count; ++row) {
    passed += passes(row);
  }
  return begin + passed;
}

}  // namespace strata::block

#endif  // STRATA_TABLE_FORMAT_BLOCK_PARTITION_POINT_H_
