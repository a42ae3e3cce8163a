#ifndef STRATA_PLUGINS_TABLE_BOX_CURSOR_H_
#define STRATA_PLUGINS_TABLE_BOX_CURSOR_H_

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "absl/status/status.h"
#include "plugins/table/key_schema.h"
#include "table_format/block/buffer.h"
#include "table_format/forest/pivot_tree.h"
#include "table_format/layer/cursor.h"

namespace strata::table {

// Like an EntryCursor on a file of one column, but it sees only the entries
// that match a query, and reads only the blocks that the tree leads to.
class BoxCursor {
 public:
  // All must outlive this. REQUIRES: tree->Covers(query->shape)
  BoxCursor(const layer::Reader& reader, const KeySchema& /*schema*/,
            layer::BlockSource* source, const forest::PivotTree* tree,
            const forest::Query* query)
      : query_(*query), cursor_(&reader.column(0), source) {
    tree->Search(query_, &ranges_);
  }

  bool Valid() const { return cursor_.Valid(); }
  const absl::Status& status() const { return cursor_.status(); }

  void Reset() {
    cursor_.ClearError();
    cursor_.Invalidate();
  }

  void First() {
    range_ = 0;
    FindFrom(0);
  }
  void Last() {
    range_ = ranges_.size() - 1;
    FindBefore(UINT64_MAX);
  }
  void Next() { FindFrom(cursor_.row() + 1); }
  void Prev() { FindBefore(cursor_.row()); }

  void Seek(const layer::Target& target) {
    if (ranges_.empty() || !cursor_.Aim(target)) {
      return;
    }
    const layer::RowRange block = cursor_.aim().rows();
    range_ = std::ranges::upper_bound(ranges_, block.begin, {},
                                      &layer::RowRange::end) -
             ranges_.begin();
    if (range_ == ranges_.size() || ranges_[range_].begin >= block.end) {
      FindFrom(block.end);
      return;
    }
    cursor_.Land(target);
    if (cursor_.Valid()) {
      FindFrom(cursor_.row());
    }
  }

  void CopyUserKey(block::Buffer* out) const {
    out->Clear();
    out->Append(KeyAt(cursor_.row() - chunk_.begin));
  }
  uint64_t tag() const { return cursor_.tag(); }
  std::string_view value() const { return cursor_.value(); }

 private:
  static constexpr size_t kChunkRows = 32;

  std::string_view KeyAt(size_t at) const {
    return {keys_.view().data() + key_ends_[at],
            key_ends_[at + 1] - key_ends_[at]};
  }

  // Tests some rows around `row`, all of its range and its block. Their keys
  // are put together first, since the processor stalls on reading what it has
  // only just written. Returns false on failure.
  [[gnu::noinline, gnu::flatten]] bool TestChunk(uint64_t row) {
    cursor_.SeekToRow(row);
    if (!cursor_.Valid()) {
      return false;
    }
    const layer::RowRange range = ranges_[range_];
    const layer::RowRange block = cursor_.rows_in_block();
    chunk_.begin =
        row - (row - std::max(range.begin, block.begin)) % kChunkRows;
    chunk_.end = std::min({chunk_.begin + kChunkRows, range.end, block.end});
    keys_.Clear();
    keys_.Reserve(kChunkRows * query_.shape.longest_key());
    for (size_t at = 0; at < chunk_.size(); ++at) {
      cursor_.SeekToRow(chunk_.begin + at);
      cursor_.AppendKey(&keys_);
      key_ends_[at + 1] = keys_.size();
    }
    uint32_t matches = 0;
    for (size_t at = 0; at < chunk_.size(); ++at) {
      matches |= static_cast<uint32_t>(query_.Matches(KeyAt(at))) << at;
    }
    matches_ = matches;
    return true;
  }

  void FindFrom(uint64_t start) {
    for (; range_ < ranges_.size(); ++range_) {
      const layer::RowRange range = ranges_[range_];
      for (uint64_t row = std::max(start, range.begin); row < range.end;
           row = chunk_.end) {
        if (!chunk_.Contains(row) && !TestChunk(row)) {
          return;
        }
        if (const uint32_t later = matches_ >> (row - chunk_.begin);
            later != 0) {
          return cursor_.SeekToRow(row + std::countr_zero(later));
        }
      }
    }
    cursor_.Invalidate();
  }

  // Before the first range, range_ wraps around.
  void FindBefore(uint64_t end) {
    for (; range_ < ranges_.size(); --range_) {
      const layer::RowRange range = ranges_[range_];
      for (uint64_t row = std::min(end, range.end); row-- > range.begin;
           row = chunk_.begin) {
        if (!chunk_.Contains(row) && !TestChunk(row)) {
          return;
        }
        const uint32_t earlier = matches_
                                 << (kChunkRows - 1 - (row - chunk_.begin));
        if (earlier != 0) {
          return cursor_.SeekToRow(row - std::countl_zero(earlier));
        }
      }
    }
    cursor_.Invalidate();
  }

  const forest::Query& query_;
  layer::Cursor cursor_;
  forest::RowRanges ranges_;
  size_t range_ = 0;  // That of the cursor's row.

  layer::RowRange chunk_;
  uint32_t matches_ = 0;  // A bit for each of its rows.
  block::Buffer keys_;
  std::array<size_t, kChunkRows + 1> key_ends_{};
};

}  // namespace strata::table

#endif  // STRATA_PLUGINS_TABLE_BOX_CURSOR_H_
