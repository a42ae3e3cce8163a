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
  IndexWriter(block::BlockType type, const BlockLimits& limits,
              BlockWriter* blocks)
      : type_(type), limits_(limits), blocks_(blocks) {}

  // REQUIRES: the leaf's rows follow those of the leaf before.
  void Add(const Child& leaf) { Add(0, leaf); }

  Tree Finish();

 private:
  void Add(size_t level, const Child& child);
  block::BlockHandle Write(size_t level);
  void WriteAndAddToParent(size_t level);

  block::BlockType type_;
  BlockLimits limits_;
  BlockWriter* blocks_;
  std::vector<std::unique_ptr<IndexBlockBuilder>> levels_;
};

}  // namespace strata::layer

#endif  // STRATA_TABLE_FORMAT_LAYER_INDEX_WRITER_H_
