#ifndef STRATA_PLUGINS_TABLE_BOX_CURSOR_H_
#define STRATA_PLUGINS_TABLE_BOX_CURSOR_H_

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <optional>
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
      : tree_(*tree), query_(*query), cursor_(&reader.column(0), source) {}

  bool Valid() const { return cursor_.Valid(); }
  const absl::Status& status() const { return cursor_.status(); }

  // Must come before each seek, and only then may the query have changed.
  void Reset() {
    cursor_.ClearError();
    cursor_.Invalidate();
    if (searched_ != query_.serial) {
      searched_ = query_.serial;
      tree_.Search(query_, &ranges_);
      chunk_ = {};
    }
  }

  void First() {
    range_ = 0;
    FindFrom(0);
  }
  void Last() {
    range_ = ranges_.size() - 1;
    FindBefore(UINT64_MAX);
  }
  void Next() {
    const uint64_t next = cursor_.row() + 1;
    if (const uint64_t later = uint64_t{matches_} >> (next - chunk_.begin);
        later != 0) {
      cursor_.SeekToRow(next + std::countr_zero(later));
    } else {
      FindFrom(chunk_.end);
    }
  }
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

  // The internal key, with `tag`. It lasts until the cursor moves.
  std::string_view KeyWith(uint64_t tag, block::Buffer* /*unused*/) {
    const size_t at = cursor_.row() - chunk_.begin;
    char* const key = keys_.data() + at * slot_size_;
    block::Store(key + key_sizes_[at], tag);
    return {key, key_sizes_[at] + sizeof(tag)};
  }
  uint64_t tag() const { return cursor_.tag(); }
  std::string_view value() const { return cursor_.value(); }

 private:
  static constexpr size_t kChunkRows = 32;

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
    char* const keys = keys_.Reserve(kChunkRows * slot_size_ + block::kSlack);
    const size_t first = chunk_.begin - block.begin;
    const size_t end = chunk_.end - block.begin;
    const forest::Shape shape = query_.shape;
    bool all_fit = true;
    const auto note = [&](size_t at, std::string_view key) {
      key_sizes_[at - first] = key.size();
      all_fit &= shape.Fits(key);
    };
    if (cursor_.rows().ForEachKey(first, end, {keys, slot_size_}, note) !=
            end ||
        !all_fit) [[unlikely]] {
      chunk_ = {};
      cursor_.Fail(block::Damaged(cursor_.block_offset(),
                                  "row that the pivot tree misplaces"));
      return false;
    }
    matches_ =
        query_.MatchesAmong(keys + shape.box_start(), slot_size_, end - first);
    return true;
  }

  [[gnu::noinline]] void FindFrom(uint64_t start) {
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

  const forest::PivotTree& tree_;
  const forest::Query& query_;
  std::optional<uint64_t> searched_;  // The serial of the query of `ranges_`.
  layer::Cursor cursor_;
  forest::RowRanges ranges_;
  size_t range_ = 0;  // That of the cursor's row.

  layer::RowRange chunk_;
  uint32_t matches_ = 0;  // A bit for each of its rows.
  block::Buffer keys_;    // And a slot, with room for a tag.
  const size_t slot_size_ = query_.shape.longest_key() + sizeof(uint64_t);
  std::array<uint16_t, kChunkRows> key_sizes_;
};

}  // namespace strata::table

#endif  // STRATA_PLUGINS_TABLE_BOX_CURSOR_H_
