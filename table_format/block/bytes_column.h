// A column of byte strings, any of which is used in place.
//
//   varint extra | integer column of rows + 1 offsets | blob
//
// Row i is blob[offset[i], offset[i + 1] + extra). Ordinarily extra is 0. When
// all rows are equal, the offsets are 0, the blob is that one string and extra
// is its length; so a constant needs no case of its own in the reader.

#ifndef STRATA_TABLE_FORMAT_BLOCK_BYTES_COLUMN_H_
#define STRATA_TABLE_FORMAT_BLOCK_BYTES_COLUMN_H_

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <string_view>
#include <vector>

#include "table_format/block/buffer.h"
#include "table_format/block/bytes.h"
#include "table_format/block/integer_column.h"

namespace strata::block {

// Appends a column whose every row is `value`.
void AppendConstantBytesColumn(std::string_view value, Buffer* out);

class BytesColumnBuilder {
 public:
  void Add(std::string_view value) {
    blob_.Append(value);
    offsets_.push_back(blob_.size());
    shortest_ = std::min(shortest_, value.size());
    longest_ = std::max(longest_, value.size());
  }

  size_t rows() const { return offsets_.size() - 1; }
  size_t bytes() const { return blob_.size(); }
  size_t shortest() const { return shortest_; }
  size_t longest() const { return longest_; }

  std::string_view operator[](size_t row) const {
    return {blob_.view().data() + offsets_[row],
            offsets_[row + 1] - offsets_[row]};
  }

  // The most bytes that Finish() would append after adding `size` more.
  size_t BoundWith(size_t size) const {
    const bool uniform = size <= shortest_ && size >= longest_;
    const size_t total = bytes() + size;
    return 1 + IntegerColumnBound(rows() + 2, uniform ? 0 : total) + total;
  }

  // Appends the column, and starts a new one.
  void Finish(Buffer* out);
  void Clear();

 private:
  Buffer blob_;
  std::vector<uint64_t> offsets_ = {0};
  size_t shortest_ = SIZE_MAX;
  size_t longest_ = 0;
};

// A view of an encoded column.
class BytesColumn {
 public:
  // Reads a column of `count` rows, or fails `input`.
  // REQUIRES: kSlack readable bytes follow the input.
  void Parse(size_t count, ByteReader* input);

  [[gnu::always_inline]] std::string_view operator[](size_t row) const {
    const auto [begin, end] = offsets_.Pair(row);
    return {blob_ + begin, end - begin + extra_};
  }

 private:
  IntegerColumn offsets_;
  const char* blob_ = nullptr;
  uint64_t extra_ = 0;
};

}  // namespace strata::block

#endif  // STRATA_TABLE_FORMAT_BLOCK_BYTES_COLUMN_H_
