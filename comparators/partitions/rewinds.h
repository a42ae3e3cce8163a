// A partition's rewinds and horizon, and the merge operator that gathers them.
//
//   horizon: stamp   then for each rewind: stamp
//
// A rewind's stamp is the branch that it starts and the sequence number that it
// went back to. An operand has the same layout, with only the rewinds of its
// commit, so its size does not depend on how many came before. Merging keeps
// the latest horizon, and each rewind once.

#ifndef STRATA_COMPARATORS_PARTITIONS_REWINDS_H_
#define STRATA_COMPARATORS_PARTITIONS_REWINDS_H_

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "comparators/partitions/keys.h"

namespace rocksdb {
class MergeOperator;
}  // namespace rocksdb

namespace strata::partitions {

struct Rewinds {
  Stamp horizon;
  std::vector<Stamp> forks;  // Oldest first.

  std::string Encode() const;

  // Merges a stored value or operand into this. False if it is malformed.
  bool Absorb(std::string_view bytes);
};

inline constexpr char kRewindOperatorName[] = "strata.Rewind";

std::unique_ptr<rocksdb::MergeOperator> NewRewindOperator();

}  // namespace strata::partitions

#endif  // STRATA_COMPARATORS_PARTITIONS_REWINDS_H_
