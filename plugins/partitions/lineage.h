// Which of a partition's writes belong to one of its states.
//
// Each rewind starts a branch, which forks from the write that it went back to.
// Here 3 is current, and the writes in brackets are abandoned:
//
//   branch 0   1  2  3  [4  5]
//   branch 1            [4  5  6]       fork 3
//   branch 2             4  5  [6]      fork 3
//   branch 3                    6  7    fork 5
//
// A write counts if no later branch forks below it. Only the forks on the path
// from the current branch to its root can decide that: here 3, 2 and 0.

#ifndef STRATA_PLUGINS_PARTITIONS_LINEAGE_H_
#define STRATA_PLUGINS_PARTITIONS_LINEAGE_H_

#include <cstdint>
#include <deque>
#include <vector>

#include "comparators/partitions/keys.h"

namespace strata::partitions {

// Never changes once it is made, so any thread may follow its pointers.
struct Branch {
  uint32_t number = 0;
  uint32_t depth = 0;                // On its path.
  uint64_t fork = 0;                 // Its own writes are above this.
  const Branch* previous = nullptr;  // By number.
  const Branch* parent = nullptr;  // Has the write at `fork`, unless that's 0.
  const Branch* jump = nullptr;    // An ancestor, for logarithmic search.
};

// Owns a collection's branches.
using Branches = std::deque<Branch>;

// A state of a partition: a branch, up to a sequence number.
class Lineage {
 public:
  Lineage() = default;

  uint32_t branch() const { return branch_->number; }
  uint64_t high() const { return high_; }
  Stamp tip() const { return {branch_->number, high_}; }

  // Tells apart two branches of one number, of which one was aborted.
  const Branch* identity() const { return branch_; }

  // The sequence number up to which `branch` agrees with this state; 0 for a
  // branch that came later.
  uint64_t End(uint32_t branch) const {
    if (branch >= branch_->number) {
      return branch == branch_->number ? high_ : 0;
    }
    return FirstAfter(branch)->fork;
  }

  // Whether the write is part of this state, even if another replaced it.
  bool Sees(Stamp write) const { return write.sequence <= End(write.branch); }

  // The greatest stamp before `unseen` that this state could see.
  Stamp LatestBefore(Stamp unseen) const;

  // This state as it was on reaching `sequence` for the last time.
  Lineage UpTo(uint64_t sequence) const;

  // Where the writes of the last branch begin.
  uint64_t fork() const { return branch_->fork; }

  // The same branch, after more writes.
  Lineage WithHigh(uint64_t high) const { return {branch_, high}; }

  // The state after a rewind.
  // REQUIRES: `fork` is 0, or a write that this sees; branch() < UINT32_MAX
  Lineage Forked(uint64_t fork, Branches* branches) const;

  // The state that had this tip, whether or not it has been abandoned.
  // REQUIRES: tip.branch <= branch()
  Lineage Earlier(Stamp tip) const;

  // The rewinds since `branch` was current, oldest first.
  std::vector<Stamp> ForksAfter(uint32_t branch) const;

 private:
  static constexpr Branch kFirstBranch{};

  Lineage(const Branch* branch, uint64_t high) : branch_(branch), high_(high) {}

  // The first branch on the path that has a greater number.
  const Branch* FirstAfter(uint32_t branch) const;

  const Branch* branch_ = &kFirstBranch;
  uint64_t high_ = 0;
};

}  // namespace strata::partitions

#endif  // STRATA_PLUGINS_PARTITIONS_LINEAGE_H_
