// The two sides of the benchmark, behind one interface.

#ifndef STRATA_BENCHMARKS_PLUGINS_PARTITIONS_STORES_H_
#define STRATA_BENCHMARKS_PLUGINS_PARTITIONS_STORES_H_

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "rocksdb/write_batch.h"
#include "strata/partitions.h"

namespace strata::bench {

// Reads give a digest of their sequence numbers and values, for comparison.
class Side {
 public:
  virtual ~Side() = default;

  // With the partition's next sequence number.
  virtual void Set(PartitionId partition, const rocksdb::Slice& key,
                   const rocksdb::Slice& value) = 0;
  virtual void Commit(bool sync) = 0;

  // Undoes the partition's last writes, and commits.
  virtual void Undo(PartitionId partition, uint64_t writes, bool sync) = 0;

  virtual uint64_t Get(PartitionId partition, const rocksdb::Slice& key) = 0;
  virtual uint64_t Scan(PartitionId partition) = 0;
  virtual uint64_t LastChanges(PartitionId partition, uint64_t writes) = 0;

  virtual const DatabaseHandle& database() const = 0;

  // Flushes, and waits for the compactions that follow.
  void Settle() const;

  void Compact() const;
};

uint64_t Digest(PartitionIterator& items, uint64_t limit = UINT64_MAX);

class Ours final : public Side {
 public:
  explicit Ours(const std::string& path);

  void Set(PartitionId partition, const rocksdb::Slice& key,
           const rocksdb::Slice& value) override;
  void Commit(bool sync) override;
  void Undo(PartitionId partition, uint64_t writes, bool sync) override;
  uint64_t Get(PartitionId partition, const rocksdb::Slice& key) override;
  uint64_t Scan(PartitionId partition) override;
  uint64_t LastChanges(PartitionId partition, uint64_t writes) override;
  const DatabaseHandle& database() const override { return store_->database(); }

  PartitionCollection& items() const { return *items_; }
  uint64_t High(PartitionId partition) const {
    return items_->Stats(partition).high_sequence;
  }

 private:
  std::unique_ptr<PartitionStore> store_;
  PartitionCollection* items_ = nullptr;
};

// Block-based RocksDB with the same two indexes, and no history:
//
//   by key        partition key        ->   sequence value
//   by sequence   partition sequence   ->   key
//
// A write looks up its key, to delete the old entry by sequence. Keys must not
// repeat within a commit, and Undo() can take back only new keys.
class Plain final : public Side {
 public:
  // If `is_blind`, it takes every key to be new, and does not look.
  explicit Plain(const std::string& path, bool is_blind = false);

  void Set(PartitionId partition, const rocksdb::Slice& key,
           const rocksdb::Slice& value) override;
  void Commit(bool sync) override;
  void Undo(PartitionId partition, uint64_t writes, bool sync) override;
  uint64_t Get(PartitionId partition, const rocksdb::Slice& key) override;
  uint64_t Scan(PartitionId partition) override;
  uint64_t LastChanges(PartitionId partition, uint64_t writes) override;
  const DatabaseHandle& database() const override { return *database_; }

 private:
  // Shows `use` the entries of a partition from `start` on.
  template <typename Use>
  void ForEach(rocksdb::ColumnFamilyHandle* family, PartitionId partition,
               const std::string& start, const Use& use);

  // The result lasts until the next call.
  rocksdb::Slice ByKey(PartitionId partition, const rocksdb::Slice& key);

  bool is_blind_;
  std::unique_ptr<DatabaseHandle> database_;
  rocksdb::ColumnFamilyHandle* by_key_ = nullptr;
  rocksdb::ColumnFamilyHandle* by_sequence_ = nullptr;
  std::vector<uint64_t> high_ = std::vector<uint64_t>(UINT16_MAX + 1);
  rocksdb::WriteBatch batch_;
  std::string key_;
  std::string value_;
};

}  // namespace strata::bench

#endif  // STRATA_BENCHMARKS_PLUGINS_PARTITIONS_STORES_H_
