// Finds the stored version of a key, or the totals, that a lineage has.

#ifndef STRATA_PLUGINS_PARTITIONS_VERSIONS_H_
#define STRATA_PLUGINS_PARTITIONS_VERSIONS_H_

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

#include "plugins/partitions/families.h"
#include "plugins/partitions/lineage.h"
#include "plugins/partitions/records.h"

namespace strata::partitions {

// Corruption, naming the family.
rocksdb::Status Malformed(Role role);

// Whether a version that `lineage` does not see proves that it sees none.
inline bool RulesOutOthers(const Version& unseen, const Lineage& lineage) {
  return unseen.previous.sequence == 0 &&
         unseen.stamp.branch <= lineage.branch();
}

// A partition just after one of its writes, or before all of them.
struct Point {
  uint64_t sequence = 0;
  Totals totals;
};

// A lineage must be at or after the floor that compaction is using.
class Versions {
 public:
  // Both must outlive this. Without a snapshot, it reads the latest.
  explicit Versions(const Families& families,
                    const rocksdb::Snapshot* snapshot = nullptr)
      : families_(&families) {
    options_.snapshot = snapshot;
  }

  const Families& families() const { return *families_; }

  // The bounds must outlive the result.
  std::unique_ptr<rocksdb::Iterator> NewIterator(
      Role role, const rocksdb::Slice* lower = nullptr,
      const rocksdb::Slice* upper = nullptr) const;

  // The newest stored version, seen or not. Here and below, `version` points
  // into `bytes`, and its value is their end.
  rocksdb::Status Head(PartitionId partition, std::string_view key,
                       rocksdb::PinnableSlice* bytes, Version* version) const;

  // The newest that `lineage` sees, which may be a deletion, or NotFound. If
  // that is not the head, the head's bytes go to `unseen_head`.
  rocksdb::Status Find(const Lineage& lineage, PartitionId partition,
                       std::string_view key, rocksdb::PinnableSlice* bytes,
                       Version* version,
                       std::string* unseen_head = nullptr) const;

  // The last write that `lineage` sees.
  rocksdb::Status LastWrite(const Lineage& lineage, PartitionId partition,
                            Point* point) const;

 private:
  // These start from the unseen version in `version`.
  rocksdb::Status FindBehindHead(const Lineage& lineage, PartitionId partition,
                                 std::string_view key,
                                 rocksdb::PinnableSlice* bytes,
                                 Version* version) const;
  rocksdb::Status FindInHistory(const Lineage& lineage, PartitionId partition,
                                std::string_view key,
                                rocksdb::PinnableSlice* bytes,
                                Version* version) const;

  rocksdb::Status SeekInHistory(PartitionId partition, std::string_view key,
                                Stamp latest,
                                rocksdb::PinnableSlice* bytes) const;

  const Families* families_;
  rocksdb::ReadOptions options_;
};

}  // namespace strata::partitions

#endif  // STRATA_PLUGINS_PARTITIONS_VERSIONS_H_
