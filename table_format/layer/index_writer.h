#ifndef STRATA_TABLE_FORMAT_LAYER_INDEX_WRITER_H_
#define STRATA_TABLE_FORMAT_LAYER_INDEX_WRITER_H_

#include <cstddef>
#include <memory>
#include <vector>

#include "table_format/block/frame.h"
#include "table_format/layer/block_writer.h"
#include "table_format/layer/metadata.h"
#include "table_format/layer/row_block.h"

namespace strata::layer {

// Builds a tree from the bottom up, with one open block for each level.
class IndexWriter {
 public:
  // `order` is that of the separators, and may be null.
  IndexWriter(block::BlockType type, const BlockLimits& limits,
              const KeyOrder* order, BlockWriter* blocks)
      : type_(type), limits_(limits), order_(order), blocks_(blocks) {}

  // REQUIRES: the leaf's rows follow those of the leaf before.
  void Add(const Target& separator, const RowRange& rows,
           const block::BlockHandle& leaf) {
    Add(0, {separator, rows, leaf, {leaves_, leaves_ + 1}});
    ++leaves_;
  }

  Tree Finish();

 private:
  void Add(size_t level, const Child& child);
  block::BlockHandle Write(size_t level);
  void WriteAndAddToParent(size_t level);

  block::BlockType type_;
  BlockLimits limits_;
  const KeyOrder* order_;
  BlockWriter* blocks_;
  uint64_t leaves_ = 0;
  std::vector<std::unique_ptr<IndexBlockBuilder>> levels_;
};

}  // namespace strata::layer

#endif  // STRATA_TABLE_FORMAT_LAYER_INDEX_WRITER_H_
