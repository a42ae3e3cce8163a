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
            const forest::Query* query, uint64_t ingested_tag)
      : tree_(*tree),
        query_(*query),
        ingested_tag_(ingested_tag),
        cursor_(&reader.column(0), source) {}

  bool Valid() const { return hit_ < hit_count_; }
  const absl::Status& status() const { return cursor_.status(); }

  // Must come before each seek, and only then may the query have changed.
  void Reset() {
    cursor_.ClearError();
    hit_count_ = 0;
    if (searched_ != query_.serial) {
      searched_ = query_.serial;
      tree_.Search(query_, &ranges_);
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
    if (++hit_ == hit_count_) {
      FindFrom(chunk_.end);
    }
  }
  void Prev() {
    if (hit_-- == 0) {
      FindBefore(chunk_.begin);
    }
  }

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

  // The key has the constructor's `ingested_tag`. Both last until it moves.
  const std::string_view& InternalKey(uint64_t /*ingested_tag*/,
                                      block::Buffer* /*unused*/) const {
    return hits_[hit_].key;
  }
  const std::string_view& value() const { return hits_[hit_].value; }

 private:
  static constexpr uint64_t kChunkRows = 32;

  struct Hit {
    std::string_view key;
    std::string_view value;
  };

  // Lists the hits in `chunk_`, which is of the cursor's block. The keys are
  // all put together first, since the processor stalls on reading what it has
  // only just written. Returns false on failure.
  [[gnu::noinline, gnu::flatten]] bool TestChunk() {
    const layer::RowBlock& rows = cursor_.rows();
    const size_t first = chunk_.begin - cursor_.rows_in_block().begin;
    const size_t end = first + chunk_.size();
    const size_t slot_size = slot_size_;
    char* const keys = keys_.Reserve(kChunkRows * slot_size + block::kSlack);
    const forest::Shape shape = query_.shape;
    std::array<uint16_t, kChunkRows> sizes;
    bool all_fit = true;
    const auto note = [&](size_t at, std::string_view key) {
      sizes[at - first] = key.size();
      all_fit &= shape.Fits(key);
    };
    if (rows.ForEachKey(first, end, {keys, slot_size}, note) != end || !all_fit)
        [[unlikely]] {
      cursor_.Fail(block::Damaged(cursor_.block_offset(),
                                  "row that the pivot tree misplaces"));
      return false;
    }
    uint32_t matches =
        query_.MatchesAmong(keys + shape.box_start(), slot_size, end - first);
    hit_count_ = rows.values().WithRows([&](const auto& values) {
      const block::IntegerColumn tags = rows.tags();
      const uint64_t ingested_tag = ingested_tag_;
      Hit* hit = hits_.data();
      for (; matches != 0; matches &= matches - 1) {
        const size_t at = std::countr_zero(matches);
        char* const key = keys + at * slot_size;
        const size_t size = sizes[at];
        *hit++ = {{key, size + sizeof(uint64_t)}, values[first + at]};
        block::Store(key + size, tags[first + at] | ingested_tag);
      }
      return hit - hits_.data();
    });
    return true;
  }

  [[gnu::noinline]] void FindFrom(uint64_t start) {
    hit_ = hit_count_ = 0;
    for (; range_ < ranges_.size(); ++range_) {
      const layer::RowRange range = ranges_[range_];
      for (uint64_t row = std::max(start, range.begin); row < range.end;
           row = chunk_.end) {
        cursor_.SeekToRow(row);
        chunk_ = {row, std::min({row + kChunkRows, range.end,
                                 cursor_.rows_in_block().end})};
        if (!cursor_.Valid() || !TestChunk() || hit_count_ != 0) {
          return;
        }
      }
    }
  }

  // Before the first range, range_ wraps around.
  [[gnu::noinline]] void FindBefore(uint64_t stop) {
    hit_count_ = 0;
    for (; range_ < ranges_.size(); --range_) {
      const layer::RowRange range = ranges_[range_];
      for (uint64_t end = std::min(stop, range.end); end > range.begin;
           end = chunk_.begin) {
        cursor_.SeekToRow(end - 1);
        chunk_ = {std::max({end - std::min(end, kChunkRows), range.begin,
                            cursor_.rows_in_block().begin}),
                  end};
        if (!cursor_.Valid() || !TestChunk() || hit_count_ != 0) {
          hit_ = hit_count_ - 1;
          return;
        }
      }
    }
  }

  const forest::PivotTree& tree_;
  const forest::Query& query_;
  const uint64_t ingested_tag_;
  std::optional<uint64_t> searched_;  // The serial of the query of `ranges_`.
  layer::Cursor cursor_;
  forest::RowRanges ranges_;
  size_t range_ = 0;  // That of the chunk.

  layer::RowRange chunk_;
  block::Buffer keys_;  // A slot for each of its rows, with room for a tag.
  const size_t slot_size_ = query_.shape.longest_key() + sizeof(uint64_t);
  size_t hit_ = 0;
  size_t hit_count_ = 0;
  std::array<Hit, kChunkRows> hits_;
};

}  // namespace strata::table

#endif  // STRATA_PLUGINS_TABLE_BOX_CURSOR_H_
