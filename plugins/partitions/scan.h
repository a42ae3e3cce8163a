// Scans in key order.
//
// The heads are ordered by partition, so a scan of some partitions merges one
// iterator for each. That would cost a scan of all of them a seek for each
// before its first item. It follows the directory instead, with a look-up for
// each item, and turns to merging once it has run long enough to pay for that.

#ifndef STRATA_PLUGINS_PARTITIONS_SCAN_H_
#define STRATA_PLUGINS_PARTITIONS_SCAN_H_

#include <memory>

#include "plugins/partitions/view.h"

namespace strata::partitions {

std::unique_ptr<PartitionIterator> NewScan(std::shared_ptr<const View> view,
                                           const PartitionScanOptions& options);

}  // namespace strata::partitions

#endif  // STRATA_PLUGINS_PARTITIONS_SCAN_H_
