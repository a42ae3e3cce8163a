#include "comparators/zset/sum.h"

#include <algorithm>
#include <sstream>

#include "absl/numeric/int128.h"

namespace strata::zset {

rocksdb::Status Sum::TooLarge() const {
  if (value_ == kLost) {
    return rocksdb::Status::Aborted("a weight has outgrown 128 bits");
  }
  std::ostringstream message;
  message << "the weight " << absl::int128(value_)
          << " does not fit in 64 bits";
  return rocksdb::Status::Aborted(message.str());
}

void Consolidate(uint64_t frontier, History* history) {
  if (!std::ranges::is_sorted(*history, {}, &TimedSum::time)) {
    std::ranges::sort(*history, {}, &TimedSum::time);
  }
  size_t kept = 0;
  for (size_t next = 0; next < history->size();) {
    TimedSum total{std::max((*history)[next].time, frontier)};
    for (; next < history->size() && (*history)[next].time <= total.time;
         ++next) {
      total.sum += (*history)[next].sum;
    }
    if (!total.sum.is_zero()) {
      (*history)[kept++] = total;
    }
  }
  history->resize(kept);
}

}  // namespace strata::zset
