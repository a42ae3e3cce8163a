// What compaction may drop from a collection's families.
//
// Only entries that are no newer than their partition's floor are judged, and
// only by what the floor's state has. That state is durable and never changes,
// so no later write, rewind or crash can overturn a verdict. Whatever cannot be
// read or decoded is kept.

#ifndef STRATA_PLUGINS_PARTITIONS_JUDGES_H_
#define STRATA_PLUGINS_PARTITIONS_JUDGES_H_

#include "plugins/partitions/partition_table.h"
#include "plugins/partitions/reclaimer.h"
#include "plugins/partitions/versions.h"

namespace strata::partitions {

// REQUIRES: no reader has, or can come to have, a lower floor than `table`.
Judge NewJudge(Role role, const Versions& versions,
               const PartitionTable& table);

}  // namespace strata::partitions

#endif  // STRATA_PLUGINS_PARTITIONS_JUDGES_H_
