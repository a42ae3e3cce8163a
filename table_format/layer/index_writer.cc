#include "table_format/layer/index_writer.h"

#include <string>

namespace strata::layer {

void IndexWriter::Add(size_t level, const Child& child) {
  if (level == levels_.size()) {
    levels_.push_back(std::make_unique<IndexBlockBuilder>(limits_, order_));
  }
  if (levels_[level]->IsFullFor(child)) {
    WriteAndAddToParent(level);
  }
  levels_[level]->Add(child);
}

block::BlockHandle IndexWriter::Write(size_t level) {
  levels_[level]->Finish(blocks_->Begin());
  return blocks_->Finish(type_, limits_.size);
}

void IndexWriter::WriteAndAddToParent(size_t level) {
  // What separates a block's last child from the next separates the blocks.
  const std::string key(levels_[level]->last().key);
  const uint64_t tag = levels_[level]->last().tag;
  const RowRange rows = levels_[level]->rows();
  const RowRange leaves = levels_[level]->leaves();
  Add(level + 1, {{key, tag}, rows, Write(level), leaves});
}

Tree IndexWriter::Finish() {
  if (levels_.empty()) {
    return {};
  }
  for (size_t level = 0; level + 1 < levels_.size(); ++level) {
    WriteAndAddToParent(level);
  }
  return {static_cast<uint8_t>(levels_.size()), Write(levels_.size() - 1)};
}

}  // namespace strata::layer
