#include "table_format/layer/block.h"

#include <cstring>
#include <new>

#include "table_format/layer/filter_block.h"

namespace strata::layer {

Block::Owner Block::Allocate(size_t size, const Allocator& allocator) {
  const size_t total = sizeof(Block) + size + block::kSlack;
  void* const memory = allocator.allocate != nullptr
                           ? allocator.allocate(allocator.context, total)
                           : ::operator new(total);
  Owner block(new (memory) Block);
  block->allocator_ = allocator;
  block->memory_usage_ = total;
  std::memset(block->bytes() + size, 0, block::kSlack);
  return block;
}

void Block::Deleter::operator()(const Block* block) const {
  const Allocator allocator = block->allocator_;
  void* const memory = const_cast<Block*>(block);
  block->~Block();
  if (allocator.free != nullptr) {
    allocator.free(allocator.context, memory);
  } else {
    ::operator delete(memory);
  }
}

bool Block::Parse(block::BlockType type, std::string_view payload) {
  type_ = type;
  payload_ = payload;
  switch (type) {
    case block::BlockType::kData:
      return rows_.ParseData(payload, &covered_);
    case block::BlockType::kValueIndex:
    case block::BlockType::kRowIndex:
    case block::BlockType::kFilterIndex:
      return rows_.ParseIndex(payload, &covered_);
    case block::BlockType::kFilter:
      return ParseFilterBlock(payload, &covered_, &filter_);
    case block::BlockType::kHeader:
    case block::BlockType::kDictionary:
    case block::BlockType::kTrailer:
      break;
  }
  return true;
}

}  // namespace strata::layer
