#include "plugins/partitions/lineage.h"

#include <algorithm>

namespace strata::partitions {
namespace {

// The ancestor nearest the root that is late enough, as `branch` must be.
template <typename Predicate>
const Branch* Earliest(const Branch* branch, const Predicate& is_late) {
  while (branch->parent != nullptr && is_late(*branch->parent)) {
    branch = is_late(*branch->jump) ? branch->jump : branch->parent;
  }
  return branch;
}

// Two jumps of one length make one of twice that and a step, as the digits of a
// skew-binary number carry.
const Branch* JumpFromChildOf(const Branch& parent) {
  const Branch* const first = parent.jump;
  const Branch* const second = first != nullptr ? first->jump : nullptr;
  const bool carries = second != nullptr && parent.depth - first->depth ==
                                                first->depth - second->depth;
  return carries ? second : &parent;
}

}  // namespace

const Branch* Lineage::FirstAfter(uint32_t branch) const {
  return Earliest(branch_,
                  [&](const Branch& other) { return other.number > branch; });
}

Stamp Lineage::LatestBefore(Stamp unseen) const {
  if (unseen.branch >= branch()) {
    return tip();
  }
  const Branch* const next = FirstAfter(unseen.branch);
  return next->parent != nullptr ? Stamp{next->parent->number, next->fork}
                                 : Stamp{};
}

Lineage Lineage::UpTo(uint64_t sequence) const {
  const auto forks_above = [&](const Branch& other) {
    return other.fork > sequence;
  };
  if (!forks_above(*branch_)) {
    return {branch_, std::min(sequence, high_)};
  }
  return {Earliest(branch_, forks_above)->parent, sequence};
}

Lineage Lineage::Forked(uint64_t fork, Branches* branches) const {
  Branch child{.number = branch() + 1, .fork = fork, .previous = branch_};
  if (fork > 0) {
    child.parent = UpTo(fork - 1).branch_;
    child.depth = child.parent->depth + 1;
    child.jump = JumpFromChildOf(*child.parent);
  }
  return {&branches->emplace_back(child), fork};
}

Lineage Lineage::Earlier(Stamp tip) const {
  const Branch* branch = branch_;
  while (branch->number > tip.branch) {
    branch = branch->previous;
  }
  return {branch, tip.sequence};
}

std::vector<Stamp> Lineage::ForksAfter(uint32_t branch) const {
  std::vector<Stamp> forks;
  for (const Branch* later = branch_; later->number > branch;
       later = later->previous) {
    forks.push_back({later->number, later->fork});
  }
  std::ranges::reverse(forks);
  return forks;
}

}  // namespace strata::partitions
