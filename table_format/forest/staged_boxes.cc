#include "table_format/forest/staged_boxes.h"

#include <algorithm>
#include <array>
#include <iterator>
#include <utility>
#include <vector>

namespace strata::forest {
namespace {

constexpr size_t kFull = 32;
constexpr size_t kLeastAfterSplit = 4;

}  // namespace

struct StagedBoxes::Entry {
  uint64_t head = 0;  // What follows the prefix; it settles most comparisons.
  std::string_view key;

  layer::Target target() const {
    return {key, block::Load<uint64_t>(key.data() + key.size())};
  }
  bool IsBefore(const Entry& other) const {
    return head != other.head
               ? head < other.head
               : layer::IsBefore(nullptr, target(), other.target());
  }
};

struct StagedBoxes::Node {
  size_t count = 0;

  // Both are empty in a leaf.
  std::vector<std::unique_ptr<Node>> children;
  std::vector<Extent> boxes;

  // A leaf's keys, or the first under each child. That of the first child may
  // be out of date, and is not searched.
  std::array<Entry, kFull> entries;

  bool is_leaf() const { return children.empty(); }

  // The first position whose entry is not `before`; in a parent, the child that
  // it follows.
  template <typename Before>
  size_t Find(Before before) const {
    const Entry* const first = entries.data() + (is_leaf() ? 0 : 1);
    return std::partition_point(first, entries.data() + count, before) - first;
  }

  void InsertEntry(size_t at, const Entry& entry) {
    std::copy_backward(entries.begin() + at, entries.begin() + count,
                       entries.begin() + count + 1);
    entries[at] = entry;
    ++count;
  }
};

struct StagedBoxes::Scan {
  const Query& query;
  bool forward;
  size_t limit;
  Keys* keys;

  void Visit(const Node& node, const layer::Target* start) const {
    size_t begin = 0;
    size_t end = node.count;
    size_t found = 0;
    if (start != nullptr) {
      found = node.Find([&](const Entry& entry) {
        return forward ? layer::IsBefore(nullptr, entry.target(), *start)
                       : !layer::IsBefore(nullptr, *start, entry.target());
      });
      begin = forward ? found : 0;
      end = forward ? end : found + (node.is_leaf() ? 0 : 1);
    }
    if (node.is_leaf()) {
      for (size_t at = begin; at < end; ++at) {
        __builtin_prefetch(query.shape.BoxIn(node.entries[at].key));
      }
    }
    for (size_t step = 0; step < end - begin && keys->size() < limit; ++step) {
      const size_t at = forward ? begin + step : end - 1 - step;
      if (node.is_leaf()) {
        if (query.Matches(node.entries[at].key)) {
          keys->push_back(node.entries[at].key);
        }
      } else if (query.MayMatchIn(&node.boxes[at * query.shape.dimensions()])) {
        Visit(*node.children[at], at == found ? start : nullptr);
      }
    }
  }
};

StagedBoxes::StagedBoxes() = default;
StagedBoxes::~StagedBoxes() = default;

void StagedBoxes::Add(std::string_view key) {
  const Shape shape = Shape::Of(key);
  if (!shape.exists() || !Covers(shape)) {
    return;
  }
  Box box;
  shape.ReadBox(shape.BoxIn(key), box.data());

  const std::lock_guard gate(gate_);
  const std::lock_guard lock(mutex_);
  if (root_ == nullptr) {
    shape_ = shape;
    root_ = NewNode(/*is_leaf=*/true);
    has_shape_.store(true, std::memory_order_release);
  } else if (shape_ != shape) {
    return;
  }
  if (std::unique_ptr<Node> sibling = Insert(
          {block::HeadOf(key, Shape::kPrefixSize), key}, box, root_.get())) {
    std::unique_ptr<Node> first =
        std::exchange(root_, NewNode(/*is_leaf=*/false));
    Adopt(std::move(first), 0, root_.get());
    Adopt(std::move(sibling), 1, root_.get());
  }
}

void StagedBoxes::Collect(const Query& query, const layer::Target* start,
                          bool forward, size_t limit, Keys* keys) const {
  keys->clear();
  if (is_empty() || shape_ != query.shape) {
    return;
  }
  std::unique_lock gate(gate_);
  const std::shared_lock lock(mutex_);
  gate.unlock();
  Scan{query, forward, limit, keys}.Visit(*root_, start);
}

std::unique_ptr<StagedBoxes::Node> StagedBoxes::NewNode(bool is_leaf) {
  auto node = std::make_unique<Node>();
  if (!is_leaf) {
    node->children.reserve(kFull);
    node->boxes.reserve(kFull * shape_.dimensions());
  }
  memory_usage_.fetch_add(sizeof(Node) +
                              node->children.capacity() * sizeof(node) +
                              node->boxes.capacity() * sizeof(Extent),
                          std::memory_order_relaxed);
  return node;
}

Box StagedBoxes::BoundsOf(const Node& node) const {
  const size_t dimensions = shape_.dimensions();
  Box bounds;
  Box box;
  for (size_t at = 0; at < node.count; ++at) {
    if (node.is_leaf()) {
      shape_.ReadBox(shape_.BoxIn(node.entries[at].key), box.data());
    }
    Cover(node.is_leaf() ? box.data() : &node.boxes[at * dimensions],
          dimensions, bounds.data());
  }
  return bounds;
}

void StagedBoxes::Adopt(std::unique_ptr<Node> child, size_t at,
                        Node* parent) const {
  const size_t dimensions = shape_.dimensions();
  const Box bounds = BoundsOf(*child);
  parent->boxes.insert(parent->boxes.begin() + at * dimensions, bounds.begin(),
                       bounds.begin() + dimensions);
  parent->InsertEntry(at, child->entries[0]);
  parent->children.insert(parent->children.begin() + at, std::move(child));
}

// Returns the node's new next sibling, if it had to split.
std::unique_ptr<StagedBoxes::Node> StagedBoxes::Insert(const Entry& entry,
                                                       const Box& box,
                                                       Node* node) {
  const size_t dimensions = shape_.dimensions();
  const size_t at =
      node->Find([&](const Entry& other) { return other.IsBefore(entry); });
  if (node->is_leaf()) {
    node->InsertEntry(at, entry);
  } else if (std::unique_ptr<Node> sibling =
                 Insert(entry, box, node->children[at].get())) {
    std::copy_n(BoundsOf(*node->children[at]).begin(), dimensions,
                &node->boxes[at * dimensions]);
    Adopt(std::move(sibling), at + 1, node);
  } else {
    Cover(box.data(), dimensions, &node->boxes[at * dimensions]);
  }
  return node->count == kFull ? Split(node) : nullptr;
}

std::unique_ptr<StagedBoxes::Node> StagedBoxes::Split(Node* node) {
  const size_t cut =
      BestCut(kLeastAfterSplit, kFull - kLeastAfterSplit, [&](size_t at) {
        return SharedBits(node->entries[at - 1].key, node->entries[at].key);
      });
  std::unique_ptr<Node> sibling = NewNode(node->is_leaf());
  std::copy(node->entries.begin() + cut, node->entries.end(),
            sibling->entries.begin());
  sibling->count = kFull - cut;
  node->count = cut;
  if (!node->is_leaf()) {
    std::move(node->children.begin() + cut, node->children.end(),
              std::back_inserter(sibling->children));
    node->children.resize(cut);
    sibling->boxes.assign(node->boxes.begin() + cut * shape_.dimensions(),
                          node->boxes.end());
    node->boxes.resize(cut * shape_.dimensions());
  }
  return sibling;
}

}  // namespace strata::forest
