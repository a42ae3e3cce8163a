#ifndef STRATA_PLUGINS_PARTITIONS_SNAPSHOT_H_
#define STRATA_PLUGINS_PARTITIONS_SNAPSHOT_H_

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "plugins/partitions/catalog.h"
#include "plugins/partitions/view.h"

namespace strata::partitions {

class Snapshot final : public PartitionSnapshot {
 public:
  struct Member {
    CollectionRecord record;
    std::shared_ptr<const View> view;
  };

  // By collection, the lineages that partitions had, where they have changed.
  using Past = std::map<uint32_t, std::map<PartitionId, Lineage>>;

  using CommitVisitor = std::function<rocksdb::Status(
      uint64_t commit, const std::vector<StepBack>& steps)>;

  // `members` are by the collection's id.
  Snapshot(const Catalog& catalog, uint64_t commit,
           std::map<uint32_t, Member> members)
      : catalog_(catalog), commit_(commit), members_(std::move(members)) {}

  uint64_t commit() const override { return commit_; }
  std::vector<std::string> CollectionNames() const override;
  rocksdb::Status GetCollection(
      const std::string& name,
      const PartitionReader** collection) const override;

  const std::map<uint32_t, Member>& members() const { return members_; }

  // Steps back across that many commits, and shows each to `visit`, if there is
  // one. It is Expired if it gets to one that is not kept, and `past` is then
  // as far as it got. REQUIRES: commits <= commit()
  rocksdb::Status WalkBack(uint64_t commits, const CommitVisitor& visit,
                           Past* past) const;

  // Makes this a snapshot of an earlier commit. On failure it is of no use.
  rocksdb::Status GoBack(uint64_t commits);

 private:
  // Expired if a horizon has passed the state that a step leads to.
  rocksdb::Status CheckKept(const std::vector<StepBack>& steps) const;

  Catalog catalog_;
  uint64_t commit_;
  std::map<uint32_t, Member> members_;
};

}  // namespace strata::partitions

#endif  // STRATA_PLUGINS_PARTITIONS_SNAPSHOT_H_
