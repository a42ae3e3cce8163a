// An index of the boxes that are not in a file yet: a B-tree of their keys, in
// which each child has a bounding box.

#ifndef STRATA_TABLE_FORMAT_FOREST_STAGED_BOXES_H_
#define STRATA_TABLE_FORMAT_FOREST_STAGED_BOXES_H_

#include <atomic>
#include <cstddef>
#include <memory>
#include <mutex>
#include <shared_mutex>
#include <string_view>

#include "absl/container/inlined_vector.h"
#include "table_format/forest/box.h"
#include "table_format/layer/row.h"

namespace strata::forest {

// Keys are ordered bytewise, and then by the 64-bit tag that follows each in
// memory, highest first. Safe for any number of threads.
class StagedBoxes {
 public:
  using Keys = absl::InlinedVector<std::string_view, 16>;

  StagedBoxes();
  ~StagedBoxes();

  // Ignores `key`, unless it holds a box of the same shape as the first that
  // did. REQUIRES: it and its tag last as long as this does.
  void Add(std::string_view key);

  // Whether no key of this shape has been ignored.
  bool Covers(const Shape& shape) const {
    return is_empty() || shape_ == shape;
  }

  // Sets `keys` to the first `limit` matches that a scan in this direction
  // meets, from `start` on, or else from the end.
  void Collect(const Query& query, const layer::Target* start, bool forward,
               size_t limit, Keys* keys) const;

  size_t memory_usage() const {
    return memory_usage_.load(std::memory_order_relaxed);
  }

 private:
  struct Entry;
  struct Node;
  struct Scan;

  bool is_empty() const { return !has_shape_.load(std::memory_order_acquire); }

  std::unique_ptr<Node> NewNode(bool is_leaf);
  Box BoundsOf(const Node& node) const;
  void Adopt(std::unique_ptr<Node> child, size_t at, Node* parent) const;
  std::unique_ptr<Node> Insert(const Entry& entry, const Box& box, Node* node);
  std::unique_ptr<Node> Split(Node* node);

  Shape shape_;  // Never changes, once has_shape_.
  std::atomic<bool> has_shape_ = false;
  std::atomic<size_t> memory_usage_ = 0;

  // Readers can keep a shared mutex from a writer for good. So all pass through
  // a gate, which a writer holds while it waits.
  mutable std::mutex gate_;
  mutable std::shared_mutex mutex_;
  std::unique_ptr<Node> root_;
};

}  // namespace strata::forest

#endif  // STRATA_TABLE_FORMAT_FOREST_STAGED_BOXES_H_
