// A model of a partition store: each partition is the list of its writes, a
// rewind cuts the list short, and each commit is a copy of everything.

#ifndef STRATA_TESTS_PLUGINS_PARTITIONS_MODEL_H_
#define STRATA_TESTS_PLUGINS_PARTITIONS_MODEL_H_

#include <gtest/gtest.h>

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "strata/partitions.h"
#include "tests/support/random.h"

namespace strata::test {

// With small memtables and files, and few background threads.
PartitionStoreOptions SmallStoreOptions(bool block_based = false);

// Items as "partition/key@sequence=value", with no value for a deletion, and
// then any failure.
using Lines = std::vector<std::string>;
Lines Drain(PartitionIterator& items);
Lines Drain(PartitionFeed& feed);

// An item in that form, or the status.
std::string Lookup(const PartitionReader& collection, PartitionId partition,
                   const std::string& key);

struct ModelWrite {
  std::string key;
  uint64_t sequence = 0;
  std::optional<std::string> value;
  bool follows_forgotten_deletion = false;
};

struct ModelPartition {
  std::vector<ModelWrite> writes;
  uint64_t horizon = 0;
  uint64_t branch = 0;

  uint64_t high() const { return writes.empty() ? 0 : writes.back().sequence; }
  std::map<std::string, ModelWrite> Latest() const;
  PartitionStats Stats() const;
};

struct ModelCollection {
  std::map<PartitionId, ModelPartition> partitions;
  std::optional<uint64_t> window;
};

using Model = std::map<std::string, ModelCollection>;

// Checks every kind of read. An earlier commit is read with today's horizons,
// so with `later_horizons` the collection's own are taken on trust.
void ExpectAgreement(const PartitionReader& collection, ModelCollection model,
                     Random& random, bool later_horizons = false);
void ExpectAgreement(const PartitionSnapshot& snapshot, const Model& model,
                     Random& random, bool later_horizons = false);

// Makes the same random changes to a store and to its model.
class Workload {
 public:
  // Adds the collections: "up", which is bytewise, and "down", which is not.
  Workload(uint64_t seed, PartitionStore* store);

  // After the store has been opened again.
  void Use(PartitionStore* store);

  void Change();
  void Commit(const rocksdb::WriteOptions& options = {});
  void Abort();

  // Flushes or compacts one family, or a range of it.
  static void Churn(const PartitionStore& store, Random& random);

  void ExpectAgreement();

  // By number, from 0.
  const std::vector<Model>& commits() const { return commits_; }

  // The last commit that may have moved a horizon.
  uint64_t last_horizon_move() const { return last_horizon_move_; }

 private:
  void Write(PartitionCollection& collection, PartitionId id,
             ModelPartition& partition);
  void Rewind(PartitionCollection& collection, PartitionId id,
              ModelPartition& partition);

  Random random_;
  PartitionStore* store_;
  Model pending_;
  std::vector<Model> commits_;
  bool moves_horizon_ = false;
  uint64_t last_horizon_move_ = 0;
};

}  // namespace strata::test

#endif  // STRATA_TESTS_PLUGINS_PARTITIONS_MODEL_H_
