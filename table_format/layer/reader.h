// An open layer file. Cursors (cursor.h) read its rows.
//
//   absl::StatusOr<Reader> reader = Reader::Open(&file, size);
//   FileSource source(&*reader, &file);
//   Cursor cursor(&reader->column(0), &source);
//   for (cursor.Seek({"pear"}); cursor.Valid(); cursor.Next()) { ... }

#ifndef STRATA_TABLE_FORMAT_LAYER_READER_H_
#define STRATA_TABLE_FORMAT_LAYER_READER_H_

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <string_view>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "table_format/block/codec.h"
#include "table_format/layer/block.h"
#include "table_format/layer/block_source.h"
#include "table_format/layer/metadata.h"
#include "table_format/layer/row.h"

namespace strata::layer {

class File {
 public:
  virtual ~File() = default;

  // Points `result` to the bytes at `offset`, fewer than `size` only at the end
  // of the file. They may be in `scratch`, and are valid until the next call.
  virtual absl::Status Read(uint64_t offset, size_t size, char* scratch,
                            std::string_view* result) = 0;

  // The same, where fewer bytes are damage.
  absl::Status ReadExactly(uint64_t offset, size_t size, char* scratch,
                           std::string_view* result);
};

// One of a column's trees, and what its blocks are.
struct Index {
  Tree tree;
  block::BlockType node_type = block::BlockType::kRowIndex;
  block::BlockType leaf_type = block::BlockType::kData;
  uint64_t rows = 0;

  bool exists() const { return tree.exists(); }
};

struct Column {
  uint64_t rows = 0;
  bool is_last = false;
  const KeyOrder* order = nullptr;
  Index value_index;
  Index row_index;
  Index filter;

  // The value index has row numbers too. A reader that keeps it in memory sets
  // this, and then has no use for the row index.
  bool finds_rows_by_value_index = false;

  const Index& index_of_rows() const {
    return finds_rows_by_value_index ? value_index : row_index;
  }
};

// Its const methods are safe for any number of threads.
class Reader {
 public:
  // Reads the header and trailer of a layer file that takes the first `size`
  // bytes of `file`. Damage is DataLoss, with its offset, here and everywhere.
  static absl::StatusOr<Reader> Open(File* file, uint64_t size);

  uint64_t size() const { return size_; }
  const Header& header() const { return header_; }
  uint64_t blocks() const { return blocks_; }

  // Of the header, the dictionary and the trailer.
  uint64_t metadata_bytes() const { return metadata_bytes_; }
  uint64_t dictionary_bytes() const { return dictionary_.size; }

  const Column& column(size_t index) const { return columns_[index]; }

  // For setting each column's order, before any cursor is made.
  Column& column(size_t index) { return columns_[index]; }

  bool Contains(const block::BlockHandle& handle) const {
    return handle.offset <= size_ && handle.size <= size_ - handle.offset;
  }

  // Reads, checks, decompresses and parses a block.
  absl::Status ReadBlock(File* file, const block::BlockHandle& handle,
                         block::BlockType type, Block::Owner* result,
                         const Allocator& allocator = {},
                         bool verify_checksum = true) const;

  // Whether the bytes of a data block could be used where they are.
  bool CanOpenInPlace(const char* stored) const {
    return header_.codec == block::Codec::kNone &&
           reinterpret_cast<uintptr_t>(stored) % header_.alignment == 0;
  }

  // Like ReadBlock(), but the result points into `stored`.
  // REQUIRES: CanOpenInPlace(), and kSlack readable bytes follow it.
  static absl::Status OpenInPlace(std::string_view stored, uint64_t offset,
                                  Block::Owner* result);

  size_t memory_usage() const { return decompressor_.memory_usage(); }

 private:
  Reader() = default;

  absl::Status ReadHeader(File* file);
  absl::Status ReadTrailer(File* file);

  std::array<Column, kMostColumns> columns_;
  uint64_t size_ = 0;
  uint64_t blocks_ = 0;
  uint64_t metadata_bytes_ = 0;
  Header header_;
  block::BlockHandle dictionary_;
  block::Decompressor decompressor_;
};

// Reads straight from a file, and remembers a few index and filter blocks.
class FileSource final : public BlockSource {
 public:
  FileSource(const Reader* reader, File* file) : reader_(reader), file_(file) {}

 private:
  struct Recent {
    uint64_t offset = 0;
    std::shared_ptr<Block> block;
  };

  absl::Status Load(const BlockRequest& request, BlockRef* ref) override;

  const Reader* reader_;
  File* file_;
  std::array<Recent, 32> recent_;  // The latest first.
};

}  // namespace strata::layer

#endif  // STRATA_TABLE_FORMAT_LAYER_READER_H_
