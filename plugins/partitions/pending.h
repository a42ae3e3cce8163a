// The changes to one partition that await a commit.

#ifndef STRATA_PLUGINS_PARTITIONS_PENDING_H_
#define STRATA_PLUGINS_PARTITIONS_PENDING_H_

#include <cstdint>
#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "absl/container/btree_map.h"
#include "plugins/partitions/partition_table.h"
#include "plugins/partitions/versions.h"

namespace strata::partitions {

// Never changes once it is pending, so iterators can share it.
struct Write {
  std::string_view key;
  Version version;
  Totals totals;  // Just after it.

  // What it replaces: a pending write, a stored version, or neither.
  const Write* earlier = nullptr;
  const Version* replaced = nullptr;

  // A stored head that a rewind has abandoned. Earlier commits still see it.
  std::string abandoned_head;

  // What the above point into.
  std::string bytes;
  Version stored;
};

struct KeyLess {
  bool operator()(std::string_view a, std::string_view b) const {
    return comparator->Compare(a, b) < 0;
  }

  const rocksdb::Comparator* comparator;
};

// Its writes all come after the stored ones that its lineage sees: a rewind
// takes back pending writes before it reaches any that are stored.
class PendingPartition {
 public:
  using Index = std::map<std::string_view, const Write*, KeyLess>;

  PendingPartition(const PartitionState& committed,
                   const rocksdb::Comparator* comparator)
      : state_(committed), latest_(KeyLess{comparator}) {}

  const PartitionState& state() const { return state_; }

  // In sequence order.
  const std::vector<std::shared_ptr<const Write>>& writes() const {
    return writes_;
  }

  // The last write of each key.
  const Index& latest() const { return latest_; }
  const Write* Find(std::string_view key) const;

  // How many of the writes are at or below `sequence`.
  size_t CountUpTo(uint64_t sequence) const;

  // Whether the horizon was moved other than by the window.
  bool horizon_was_set() const { return horizon_was_set_; }

  void Add(std::shared_ptr<const Write> write);
  void Rewind(const Point& point, Branches* branches);
  void SetHorizon(uint64_t sequence);

  // Adds the entries that one family gets from the writes.
  rocksdb::Status AddTo(Role role, const Families& families,
                        PartitionId partition,
                        rocksdb::WriteBatch* batch) const;

 private:
  PartitionState state_;
  std::vector<std::shared_ptr<const Write>> writes_;
  Index latest_;  // Its keys point into the first write of each.
  bool horizon_was_set_ = false;
};

// Shared with iterators; see Unshare().
using PendingPartitions =
    absl::btree_map<PartitionId, std::shared_ptr<PendingPartition>>;

// Null if the partition has no pending changes.
inline const PendingPartition* FindPending(const PendingPartitions& pending,
                                           PartitionId partition) {
  const auto found = pending.find(partition);
  return found != pending.end() ? found->second.get() : nullptr;
}

inline const PartitionState& StateOf(const PartitionTable& table,
                                     const PendingPartitions& pending,
                                     PartitionId partition) {
  const PendingPartition* const changed = FindPending(pending, partition);
  return changed != nullptr ? changed->state() : table[partition];
}

// In order.
std::vector<PartitionId> UsedPartitions(const PartitionTable& table,
                                        const PendingPartitions& pending);

// As Versions::LastWrite(), with the writes of `pending`, which may be null.
rocksdb::Status LastWrite(const Versions& versions,
                          const PendingPartition* pending,
                          const Lineage& lineage, PartitionId partition,
                          Point* point);

}  // namespace strata::partitions

#endif  // STRATA_PLUGINS_PARTITIONS_PENDING_H_
