// A partition's changes in sequence order, and where a consumer may resume.

#ifndef STRATA_PLUGINS_PARTITIONS_FEED_H_
#define STRATA_PLUGINS_PARTITIONS_FEED_H_

#include <memory>

#include "plugins/partitions/view.h"

namespace strata::partitions {

std::unique_ptr<PartitionFeed> NewFeed(std::shared_ptr<const View> view,
                                       PartitionId partition,
                                       const FeedCursor& since);

// Has nothing but that status. It serves as a failed scan too.
std::unique_ptr<PartitionFeed> NewFailedFeed(const rocksdb::Status& failure,
                                             const FeedCursor& since);

}  // namespace strata::partitions

#endif  // STRATA_PLUGINS_PARTITIONS_FEED_H_
