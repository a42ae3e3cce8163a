#ifndef STRATA_PLUGINS_TABLE_BOX_CURSOR_H_
#define STRATA_PLUGINS_TABLE_BOX_CURSOR_H_

#include <algorithm>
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
    cursor_.AppendKey(out);
  }
  uint64_t tag() const { return cursor_.tag(); }
  std::string_view value() const { return cursor_.value(); }

 private:
  // A failure ends the search too.
  bool StopsAt(uint64_t row) {
    cursor_.SeekToRow(row);
    if (!cursor_.Valid()) {
      return true;
    }
    CopyUserKey(&key_);
    return query_.Matches(key_.view());
  }

  void FindFrom(uint64_t start) {
    for (; range_ < ranges_.size(); ++range_) {
      const layer::RowRange range = ranges_[range_];
      for (uint64_t row = std::max(start, range.begin); row < range.end;
           ++row) {
        if (StopsAt(row)) {
          return;
        }
      }
    }
    cursor_.Invalidate();
  }

  // Before the first range, range_ wraps around.
  void FindBefore(uint64_t end) {
    for (; range_ < ranges_.size(); --range_) {
      const layer::RowRange range = ranges_[range_];
      for (uint64_t row = std::min(end, range.end); row-- > range.begin;) {
        if (StopsAt(row)) {
          return;
        }
      }
    }
    cursor_.Invalidate();
  }

  const forest::Query& query_;
  layer::Cursor cursor_;
  forest::RowRanges ranges_;
  size_t range_ = 0;  // That of the cursor's row.
  block::Buffer key_;
};

}  // namespace strata::table

#endif  // STRATA_PLUGINS_TABLE_BOX_CURSOR_H_
