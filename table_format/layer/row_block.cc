#include "table_format/layer/row_block.h"

#include <algorithm>
#include <bit>

namespace strata::layer {
namespace {

constexpr size_t kLongestVarint = 10;

// Huge rows close a block at this size, however few they are.
constexpr size_t kLargestSharedBlock = size_t{1} << 30;

}  // namespace

size_t RowBlockBuilder::KeyedBoundWith(const Target& target, size_t shared,
                                       uint64_t group_begin) const {
  // The bound after the last row is not known yet, and may take one more bit.
  const uint64_t group_end = group_begin + (group_begin - first_bound());
  return kLongestVarint + keys_.BoundWith(target.key, shared) +
         tags_.BoundWith(target.tag) + bounds_.BoundWith(group_end) + 8;
}

void RowBlockBuilder::FinishKeyed(uint64_t group_end, block::Buffer* out) {
  out->AppendVarint(count());
  keys_.Finish(out);
  tags_.Finish(out);
  bounds_.Add(group_end);
  bounds_.Finish(out);
  capacity_ = limits_.size;
}

bool RowBlockBuilder::Overflows(size_t bound) {
  const size_t size = block::kFrameSize + bound;
  if (count() == kMostRowsInBlock || size > kLargestSharedBlock) {
    return true;
  }
  if (count() >= limits_.least_rows) {
    return size > capacity_;
  }
  if (limits_.padded) {
    capacity_ = std::max(capacity_, std::bit_ceil(size));
  }
  return false;
}

size_t DataBlockBuilder::BoundWith(const Row& row, size_t shared,
                                   uint64_t group_begin) const {
  return KeyedBoundWith({row.key, row.tag}, shared, group_begin) +
         kLongestVarint + values_.BoundWith(row.value.size());
}

void DataBlockBuilder::Finish(uint64_t first_row, uint64_t group_end,
                              block::Buffer* out) {
  FinishKeyed(group_end, out);
  out->AppendVarint(first_row);
  values_.Finish(out);
}

size_t IndexBlockBuilder::SharedWithLast(const Child& child) const {
  return count() == 0 ? 0
                      : block::SharedLength(last().key, child.separator.key);
}

bool IndexBlockBuilder::IsFullFor(const Child& child) {
  return count() > 0 &&
         Overflows(KeyedBoundWith(child.separator, SharedWithLast(child),
                                  child.rows.begin) +
                   offsets_.BoundWith(child.handle.offset) +
                   numbers_.BoundWith(child.handle.number) +
                   sizes_.BoundWith(child.handle.size));
}

void IndexBlockBuilder::Add(const Child& child) {
  AddKeyed(child.separator, SharedWithLast(child), child.rows.begin);
  rows_end_ = child.rows.end;
  offsets_.Add(child.handle.offset);
  numbers_.Add(child.handle.number);
  sizes_.Add(child.handle.size);
}

void IndexBlockBuilder::Finish(block::Buffer* out) {
  FinishKeyed(rows_end_, out);
  offsets_.Finish(out);
  numbers_.Finish(out);
  sizes_.Finish(out);
}

void RowBlock::ParseKeyed(block::ByteReader* input) {
  count_ = input->Varint();
  if (count_ == 0 || count_ > kMostRowsInBlock) {
    count_ = 0;
    input->Fail();
  }
  keys_.Parse(count_, input);
  tags_.Parse(count_, input);
  bounds_.Parse(count_ + 1, input);
}

bool RowBlock::ParseData(std::string_view payload, RowRange* rows) {
  block::ByteReader input(payload);
  ParseKeyed(&input);
  rows->begin = input.Varint();
  rows->end = rows->begin + count_;
  values_.Parse(count_, &input);
  return input.ok() && input.empty();
}

bool RowBlock::ParseIndex(std::string_view payload, RowRange* rows) {
  block::ByteReader input(payload);
  ParseKeyed(&input);
  offsets_.Parse(count_, &input);
  numbers_.Parse(count_, &input);
  sizes_.Parse(count_, &input);
  *rows = {bounds_[0], bounds_[count_]};
  return input.ok() && input.empty() &&
         bounds_.RisesBy(count_ + 1, 1, UINT64_MAX) &&
         sizes_.AtMost(count_, UINT32_MAX);
}

size_t RowBlock::LowerBoundByCalls(size_t begin, size_t end,
                                   const Target& target,
                                   const KeyOrder& order) const {
  block::Buffer key;
  return block::PartitionPoint(begin, end, [&](size_t at) {
    key.Clear();
    AppendKey(at, &key);
    return IsBefore(&order, {key.view(), tag(at)}, target);
  });
}

}  // namespace strata::layer
