// A block in memory, and a reference that keeps it there.

#ifndef STRATA_TABLE_FORMAT_LAYER_BLOCK_H_
#define STRATA_TABLE_FORMAT_LAYER_BLOCK_H_

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <string_view>
#include <utility>

#include "table_format/block/frame.h"
#include "table_format/layer/ribbon_filter.h"
#include "table_format/layer/row.h"
#include "table_format/layer/row_block.h"

namespace strata::layer {

class BlockDirectory;

// Where blocks get their memory; by default, from operator new.
struct Allocator {
  void* (*allocate)(void* context, size_t size) = nullptr;
  void (*free)(void* context, void* memory) = nullptr;
  void* context = nullptr;
};

// The parsed views and the bytes are one allocation, so that a search waits
// for memory once. Immutable after Parse().
class Block {
 public:
  struct Deleter {
    void operator()(const Block* block) const;
  };
  using Owner = std::unique_ptr<Block, Deleter>;

  // A block with `size` bytes for the caller to fill, and then Parse().
  static Owner Allocate(size_t size, const Allocator& allocator);
  char* bytes() { return reinterpret_cast<char*>(this + 1); }

  // Returns false if it is malformed. REQUIRES: `payload` lies in bytes(), or
  // lasts as long as it is used and has kSlack readable bytes after it.
  bool Parse(block::BlockType type, std::string_view payload);

  block::BlockType type() const { return type_; }
  std::string_view payload() const { return payload_; }
  size_t memory_usage() const { return allocated_ + rows_.memory_usage(); }

  // The rows of its column that the block holds or covers.
  const RowRange& covered() const { return covered_; }

  const RowBlock& rows() const { return rows_; }          // Data or index.
  const RibbonFilter& filter() const { return filter_; }  // Filter.

  // Starts fetching what a search of a data block reads. It does not matter
  // whether `block` still exists.
  static void Prefetch(const Block* block) {
    PrefetchBytes<512>(block, sizeof(Block) - 256);
  }

  // A search of keys that are made of fields reads more than that.
  void PrefetchFields() const {
    if (const block::FieldColumns* const fields = rows_.fields()) {
      PrefetchBytes<sizeof(*fields) + 63>(fields, 0);
      PrefetchBytes<1024>(this, sizeof(Block) + 256);
    }
  }

 private:
  friend class BlockDirectory;

  Block() = default;

  template <size_t kBytes>
  static void PrefetchBytes(const void* object, size_t offset) {
#pragma GCC unroll 16
    for (size_t at = 0; at < kBytes; at += 64) {
      __builtin_prefetch(static_cast<const char*>(object) + offset + at);
    }
  }

  Allocator allocator_;
  size_t allocated_ = 0;
  std::string_view payload_;
  mutable std::shared_ptr<BlockDirectory> directory_;
  mutable std::atomic<std::atomic<uint64_t>*> slot_ = nullptr;
  RibbonFilter filter_;
  RowBlock rows_;
  RowRange covered_;
  mutable std::atomic<uint32_t> epoch_ = 0;
  block::BlockType type_ = block::BlockType::kData;
};

class BlockRef {
 public:
  // How to let go of a block: `function(first, second)`.
  struct Release {
    void (*function)(void*, void*) = nullptr;
    void* first = nullptr;
    void* second = nullptr;
  };

  BlockRef() = default;
  BlockRef(const BlockRef&) = delete;
  BlockRef& operator=(const BlockRef&) = delete;
  ~BlockRef() { LetGo(); }

  void Reset() { Reset(nullptr, {}); }
  void Reset(const Block* block, const Release& release) {
    LetGo();
    block_ = block;
    release_ = release;
  }
  void Reset(Block::Owner block) {
    Block* const owned = block.release();
    Reset(owned, {owned != nullptr ? Delete : nullptr, owned, nullptr});
  }

  // The caller takes over the duty to release the block, if there is one; this
  // goes on pointing to it.
  Release Disown() { return std::exchange(release_, {}); }

  const Block* get() const { return block_; }
  const Block* operator->() const { return block_; }

 private:
  static void Delete(void* block, void* /*unused*/) {
    Block::Deleter()(static_cast<Block*>(block));
  }

  void LetGo() const {
    if (release_.function != nullptr) {
      release_.function(release_.first, release_.second);
    }
  }

  const Block* block_ = nullptr;
  Release release_;
};

}  // namespace strata::layer

#endif  // STRATA_TABLE_FORMAT_LAYER_BLOCK_H_
